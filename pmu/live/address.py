"""Where a stream comes from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError

USUAL_PORTS = {"tcp": 4712, "udp": 4713}
_LARGEST = 0xFFFF  # port or ID code

# One slash, or a backslash, is what remains of two in a `Path`.
_URL = re.compile(
    r"(?i)(?P<scheme>tcp|udp):[/\\]{1,2}(?P<listen>@?)"
    r"(?:\[(?P<ipv6>[\da-f:.%\w]+)\]|(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*))(?::(?P<port>\d{1,5}))?/?"
)


@dataclass(frozen=True)
class Address:
    """`listens` is for a UDP sender that takes no commands; `host` is then our own address."""

    scheme: str
    host: str
    port: int
    listens: bool = False
    id_code: int | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{'@' * self.listens}{host}:{self.port}"


def addresses(urls: Sequence[str], id_codes: Sequence[int] = ()) -> list[Address]:
    """The streams of these URLs, with no ID code, one for all, or one for each."""
    if len(id_codes) not in (0, 1, len(urls)):
        raise InputError(f"give --id once, or once for each URL, not {len(id_codes)} times")
    for code in id_codes:
        if not 0 <= code <= _LARGEST:
            raise InputError(f"--id must be from 0 to {_LARGEST}, not {code}")
    found = [
        _parsed(url, id_codes[number % len(id_codes)] if id_codes else None)
        for number, url in enumerate(urls)
    ]
    for address in found:
        if found.count(address) > 1:
            raise InputError(f"{address} is given twice; give each stream once")
    return found


def _parsed(url: str, id_code: int | None) -> Address:
    if parts := _URL.fullmatch(url):
        scheme, listens = parts["scheme"].lower(), bool(parts["listen"])
        port = int(parts["port"] or USUAL_PORTS[scheme])
        if 0 < port <= _LARGEST and not (listens and scheme == "tcp"):
            return Address(scheme, parts["ipv6"] or parts["host"], port, listens, id_code)
    raise InputError(
        f"{url!r} is no stream's URL; give tcp://HOST:PORT or udp://HOST:PORT, "
        f"with a port from 1 to {_LARGEST}"
    )
