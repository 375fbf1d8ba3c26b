"""Refusals that have nothing to do with the core's rules."""

from http import HTTPStatus


class RefusedError(Exception):
    def __init__(self, status: HTTPStatus, detail: str, *, retry_after_seconds: int | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.retry_after_seconds = retry_after_seconds


def not_found(detail: str) -> RefusedError:
    return RefusedError(HTTPStatus.NOT_FOUND, detail)


def forbidden(detail: str) -> RefusedError:
    return RefusedError(HTTPStatus.FORBIDDEN, detail)
