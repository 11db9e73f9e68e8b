"""Network addresses, as a rig file writes them."""

import re
from dataclasses import dataclass

_SCHEME = re.compile(r"\s*([a-z][a-z0-9]*)://", re.IGNORECASE)
_HOST_AND_PORT = re.compile(r"(?:\[([0-9a-f:.]+(?:%\w+)?)\]|([\w.-]+))(?::([0-9]{1,9}))?/?", re.IGNORECASE)
_HIGHEST_PORT = 65535


@dataclass(frozen=True)
class Address:
    scheme: str  # "udp" or "tcp"
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


def host_and_port(text: str) -> tuple[str, int | None]:
    """From `host` or `host:port`. Raises `ValueError` with the remedy."""
    if not (match := _HOST_AND_PORT.fullmatch(text.strip())):
        raise ValueError("is not a host; write a name or an IP address, with an IPv6 address in [brackets]")
    port = None if match[3] is None else int(match[3])
    if port is not None and not 1 <= port <= _HIGHEST_PORT:
        raise ValueError(f"the port number must be from 1 to {_HIGHEST_PORT}")
    return (match[1] or match[2]).lower(), port


def scheme_of(port: str) -> str:
    """Such as "udp"; empty for the path of a serial port."""
    return match[1].lower() if (match := _SCHEME.match(port)) else ""


def can_address(port: str) -> tuple[str, str] | None:
    """The interface and the channel of `can://interface/channel`. Raises `ValueError` with the remedy."""
    if scheme_of(port) != "can":
        return None
    interface, _, channel = port.strip().partition("://")[2].partition("/")
    if not (interface and channel):
        raise ValueError("write python-can's interface and its channel, as in can://socketcan/can0")
    return interface.lower(), channel


def network_address(port: str) -> Address | None:
    """None unless `port` is a UDP or TCP address. Raises `ValueError` with the remedy."""
    if (scheme := scheme_of(port)) not in ("udp", "tcp"):
        return None
    host, number = host_and_port(port.partition("://")[2])
    if number is None:
        raise ValueError(f"has no port number; write it as in {Address(scheme, host, 4210)}")
    return Address(scheme, host, number)
