"""Errors whose message is written for the user: one or two lines with the place, the cause and what to do."""


class PseqdbError(Exception):
    """The base of every error that pseqdb raises on purpose."""

    exit_status = 1


class InputError(PseqdbError, ValueError):
    """A file, a query or an option is wrong."""

    exit_status = 2


class DatabaseError(PseqdbError):
    """A database is damaged, truncated, busy or in a newer format."""


class ServerError(PseqdbError):
    """The server cannot be reached, or could not finish a request."""


class AccessError(ServerError):
    """The token is missing, wrong, revoked or not for this database."""


class Cancelled(PseqdbError):
    """The caller stopped the work, or its deadline passed."""
