"""Network addresses, as they are written on a command line."""

import ipaddress
import re
from typing import NamedTuple

from pseqdb.common.errors import InputError

DEFAULT_PORT = 50551

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?", re.ASCII)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, default_port: int | None = None) -> "Address":
        parts = _ADDRESS.fullmatch(text)
        port = int(parts[3]) if parts and parts[3] else default_port
        if not parts or port is None or port > 65535:
            raise InputError(f"{text!r} is not an address; write HOST:PORT, such as 127.0.0.1:{DEFAULT_PORT}")
        return cls(parts[1] or parts[2], port)

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
