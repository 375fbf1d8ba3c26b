"""The store's one error, apart so that catching it does not load SQLAlchemy."""


class UnavailableError(Exception):
    """The database cannot be used just now. The message is for operators, not for callers."""
