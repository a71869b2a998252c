"""Which gRPC status each of our errors travels as."""

from grpc import StatusCode

from pseqdb.common.errors import AccessError, Cancelled, DatabaseError, InputError, PseqdbError, ServerError
from pseqdb.common.request_errors import Forbidden, Overloaded, QueryFailed, TimedOut, Unavailable, UnknownDatabase

RETRY_AFTER = "retry-after-ms"

_CODES: dict[type[PseqdbError], StatusCode] = {
    InputError: StatusCode.INVALID_ARGUMENT,
    UnknownDatabase: StatusCode.NOT_FOUND,
    DatabaseError: StatusCode.DATA_LOSS,
    AccessError: StatusCode.UNAUTHENTICATED,
    Forbidden: StatusCode.PERMISSION_DENIED,
    QueryFailed: StatusCode.ABORTED,
    Overloaded: StatusCode.RESOURCE_EXHAUSTED,
    Unavailable: StatusCode.UNAVAILABLE,
    Cancelled: StatusCode.CANCELLED,
    TimedOut: StatusCode.DEADLINE_EXCEEDED,
}
_ERRORS = {code: kind for kind, code in _CODES.items()}


def code_of(error: BaseException) -> StatusCode:
    return next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), StatusCode.INTERNAL)


def error_class(code: StatusCode) -> type[PseqdbError]:
    return _ERRORS.get(code, ServerError)
