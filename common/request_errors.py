"""The failures of a request that a caller can do something about."""

from pseqdb.common.errors import AccessError, Cancelled, InputError, ServerError


class QueryFailed(ServerError):
    """One query killed or hung every worker that tried it. The rest of its batch can still be read."""


class Overloaded(ServerError):
    """The server has too many open requests. The same one may succeed after `retry_after` seconds."""

    retry_after = 0.2


class Unavailable(ServerError):
    """The server is not there, or is shutting down."""


class UnknownDatabase(InputError):
    """The server has no database of that name."""


class Forbidden(AccessError):
    """The token is good, but not for this database."""


class TimedOut(Cancelled):
    """The request's deadline passed."""

    def __init__(self, message: str = "the request did not finish in time; allow a longer timeout") -> None:
        super().__init__(message)
