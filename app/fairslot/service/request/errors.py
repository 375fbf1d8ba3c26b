"""Refusals that are about the caller or the service, such as a missing key, and not about the core's rules."""

from http import HTTPStatus


class RefusedError(Exception):
    """A refusal that carries its own HTTP status."""

    def __init__(self, status: HTTPStatus, detail: str, *, retry_after_seconds: int | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.retry_after_seconds = retry_after_seconds


def not_found(detail: str) -> RefusedError:
    return RefusedError(HTTPStatus.NOT_FOUND, detail)


def forbidden(detail: str) -> RefusedError:
    return RefusedError(HTTPStatus.FORBIDDEN, detail)
