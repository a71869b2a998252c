"""The failures of a request that a caller can do something about."""

from pseqdb.common.errors import Cancelled, InputError, ServerError


class QueryFailed(ServerError):
    """One query killed or hung every worker that tried it. The rest of its batch can still be read."""


class Overloaded(ServerError):
    """The server has too many open requests. The same one may succeed later."""


class Unavailable(ServerError):
    """The server is not there, or is shutting down."""


class UnknownDatabase(InputError):
    """The server has no database of that name."""


class TimedOut(Cancelled):
    """The request's deadline passed."""
