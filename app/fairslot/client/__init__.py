"""A typed client for the service. Bodies and replies are the models of `fairslot.schemas`."""

from .client import Client
from .errors import (
    AccessError,
    ApiError,
    BusyError,
    ConflictError,
    FairslotError,
    InvalidRequestError,
    NotFoundError,
    StaleError,
    UnreachableError,
)

__all__ = [
    "AccessError",
    "ApiError",
    "BusyError",
    "Client",
    "ConflictError",
    "FairslotError",
    "InvalidRequestError",
    "NotFoundError",
    "StaleError",
    "UnreachableError",
]
