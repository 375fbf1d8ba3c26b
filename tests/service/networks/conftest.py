import pytest

from tests.service.networks.airline import LINE, ORD, Day


@pytest.fixture
def empty(manager):
    return Day(manager)


@pytest.fixture
def day(empty):
    empty.line, empty.ord = empty.issue(LINE, ORD)
    return empty
