"""The store's errors, apart so that catching them does not load SQLAlchemy."""


class UnavailableError(Exception):
    """The database cannot be used just now. The message is for operators, not for callers."""


class BusyError(Exception):
    """Another writer has the database, and this one was not to wait."""
