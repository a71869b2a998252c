"""Options to and from their messages. A field has the same name in both, so neither direction lists them."""

from dataclasses import fields
from typing import Any, TypeVar

from google.protobuf.message import Message

from pseqdb.common.errors import InputError

Options = TypeVar("Options")


def write_options(options: Any, message: Message) -> None:
    """Set only what differs from the default, so that a client can talk to a server that has fewer options."""
    for declared in fields(options):
        if (value := getattr(options, declared.name)) == declared.default:
            continue
        try:
            if isinstance(value, tuple):
                getattr(message, declared.name).SetInParent()
                getattr(message, declared.name).values.extend(value)
            else:
                setattr(message, declared.name, value)
        except ValueError:
            raise InputError(f"{declared.name.replace('_', '-')} cannot be {value!r:.60}") from None


def read_options(message: Message, options: type[Options]) -> Options:
    """Raises InputError for a value that breaks its rule, and for a field that only a newer server would know."""
    size = message.ByteSize()
    message.DiscardUnknownFields()
    if message.ByteSize() != size:
        raise InputError("the request has an option that this server does not know; upgrade the server")
    given = {
        declared.name: tuple(value.values) if declared.message_type else value
        for declared, value in message.ListFields()
    }
    return options(**given)
