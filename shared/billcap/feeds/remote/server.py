"""What SFTP and FTPS have in common. A server is only ever listed and read."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

_LONGEST_PROBLEM = 400


class Trouble(Exception):
    """The server cannot be reached, trusted or logged in to, or has broken off."""


class Denied(Trouble):
    """One file or folder cannot be read. The connection is still good."""


class Stamp(NamedTuple):
    """What shows that a file has changed."""

    size: int
    modified: int | None  # in seconds since 1970, by the server's clock


class Offer(NamedTuple):
    """A host key or a certificate that the server has shown."""

    kind: str
    fingerprint: str
    is_trusted: bool


@dataclass(frozen=True, repr=False)
class Login:
    password: str | None = None
    private_key: str | None = None
    passphrase: str | None = None

    @classmethod
    def read(cls, secret: str) -> Self:
        """A JSON object of these fields, or else a bare key or password."""
        if not re.match(r'\s*\{\s*"', secret):
            if "PRIVATE KEY-----" in secret:
                return cls(private_key=secret)
            return cls(password=secret.rstrip("\r\n"))
        try:
            fields = json.loads(secret, strict=False)
        except ValueError:
            raise Trouble("begins as JSON does, and is not JSON") from None
        given = {name: fields.get(name) or None for name in cls.__dataclass_fields__}
        if not all(isinstance(each, str | None) for each in given.values()):
            raise Trouble("must give its password, private_key and passphrase as text")
        if not (given["password"] or given["private_key"]):
            raise Trouble('has no "password" and no "private_key"')
        return cls(**given)

    def hidden_in(self, problem: str) -> str:
        """A problem can quote the server, and a server can quote what it was sent."""
        for secret in filter(None, (self.password, self.passphrase)):
            problem = problem.replace(secret, "***")
        return legible(" ".join(problem.split()))[:_LONGEST_PROBLEM]


class Server(Protocol):
    offers: list[Offer]

    def identify(self) -> None:
        """Fill `offers`, without logging in."""

    def open(self, login: Login) -> None:
        """Nothing of the login is sent until the server has proved who it is."""

    def close(self) -> None: ...

    def listing(self, folder: str, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Stamp]]:
        """The name of each wanted file. Folders are left out."""

    def stamp(self, path: str) -> Stamp | None:
        """None if the file is no longer there, or the server will not say."""

    def blocks(self, path: str, size: int) -> Iterator[bytes]:
        """A file that has grown past `size` may give more."""


# A name on a server is bytes, which need not be UTF-8 and must go back as they came.


def from_wire(name: bytes) -> str:
    return name.decode(errors="surrogateescape")


def to_wire(name: str) -> bytes:
    return name.encode(errors="surrogateescape")


def legible(text: str) -> str:
    return "".join(char if char.isprintable() else "_" for char in text)


def cause_of(error: BaseException) -> str:
    """In words, and without the numbers that a system error starts with."""
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    if isinstance(error, ConnectionRefusedError):
        return "it refused the connection"
    if isinstance(error, EOFError):
        return "it closed the connection"
    return str(getattr(error, "strerror", None) or error) or type(error).__name__
