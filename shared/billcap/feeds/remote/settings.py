"""`[feeds.NAME.fetch]`: the server that a feed's files are fetched from."""

import re
from base64 import b64decode, b64encode
from collections.abc import Mapping
from datetime import timedelta
from hashlib import sha256
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from billcap.domain.rulebook.schema import Day, Duration, Many, Name, Schema
from billcap.domain.values.errors import Invalid, shown

TICK = timedelta(minutes=5)  # of the function's schedule

_PORTS = {"sftp": 22, "ftps": 21, "ftps-implicit": 990}
_SECRET_KEYS = ("password", "private_key", "passphrase", "secret")
_KEPT_APART = "is never in the configuration; store it with `billcap feeds set-secret`"
_HOST = r"[a-z0-9]([a-z0-9.-]*[a-z0-9])?"
_PUBLIC_KEY = r"(?:^|\s)((?:ssh|ecdsa)-\S+)\s+(AAAA[A-Za-z0-9+/]+=*)(?:\s|$)"
_CERTIFICATES = r"(\s*-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----)+\s*"


def key_fingerprint(host_key: str) -> str:
    """As `ssh-keygen -l` prints it."""
    if host_key.startswith("SHA256:"):
        return host_key
    digest = sha256(b64decode(host_key.split()[1])).digest()
    return "SHA256:" + b64encode(digest).decode().rstrip("=")


# None of these quotes what it refuses, which may be a secret that was pasted in the wrong place.


def _host(text: str) -> str:
    if not re.fullmatch(_HOST, text.lower()):
        raise Invalid('should be a bare name or IPv4 address, such as "sftp.example.com"')
    return text.lower()


def _host_key(text: str) -> str:
    if re.fullmatch(r"SHA256:[A-Za-z0-9+/]{43}=?", text.strip()):
        return text.strip().rstrip("=")
    found = re.search(_PUBLIC_KEY, text)
    if found and len(found[2]) % 4 == 0 and b64decode(found[2])[4:].startswith(found[1].encode()):
        return f"{found[1]} {found[2]}"
    raise Invalid('should be a public key ("ssh-ed25519 AAAA...") or a fingerprint ("SHA256:...")')


def _certificate_fingerprint(text: str) -> str:
    digits = re.sub(r"[:\s]", "", text.rpartition("=")[2]).upper().removeprefix("SHA256")
    if not re.fullmatch(r"[0-9A-F]{64}", digits):
        raise Invalid("should be a certificate's SHA-256 fingerprint, which is 64 hex digits")
    return ":".join(re.findall("..", digits))


def _authority(text: str) -> str:
    if not re.fullmatch(_CERTIFICATES, text):
        raise Invalid("should be the text of a PEM file that holds only certificates")
    return "\n".join(line.strip() for line in text.strip().splitlines())


def _pattern(text: str) -> str:
    if "/" in text:
        raise Invalid(f"{shown(text)} is matched against a file's name; put its path in folder")
    return text


Patterns = Many[Annotated[Name, AfterValidator(_pattern)]]


class FetchSettings(Schema):
    protocol: Literal["sftp", "ftps", "ftps-implicit"]
    host: Annotated[Name, AfterValidator(_host)]
    port: int | None = None
    user: Name

    host_keys: Many[Annotated[str, AfterValidator(_host_key)]] | None = None
    certificates: Many[Annotated[str, AfterValidator(_certificate_fingerprint)]] | None = None
    authority: Annotated[str, AfterValidator(_authority)] | None = None

    folder: Many[Name] = (".",)
    pattern: Patterns = ("*",)
    ignore: Patterns = ()
    done_suffix: Name | None = None
    since: Day | None = None
    every: Duration = timedelta(minutes=15)
    still_for: Duration = timedelta(minutes=2)

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or _PORTS[self.protocol]

    @property
    def server(self) -> str:
        return f"{self.protocol}://{self.user}@{self.host}:{self.address[1]}"

    @property
    def secret_name(self) -> str:
        """It names the host, so no change of configuration can send a password to another."""
        return f"{self.host}/{re.sub(r'[^A-Za-z0-9+=.@-]', '_', self.user)}"

    @classmethod
    def without_secrets(cls, data: object) -> object:
        """Comes before the usual checks, whose messages would quote the value or miss the point."""
        if isinstance(data, str):
            raise Invalid("should be a table, with a protocol, a host and a user")
        for key in _SECRET_KEYS:
            if isinstance(data, Mapping) and key in data:
                raise Invalid(f"a {key.replace('_', ' ')} {_KEPT_APART}")
        return data

    @model_validator(mode="after")
    def _says_whom_to_trust(self) -> Self:
        if self.protocol != "sftp":
            if self.host_keys is not None:
                raise Invalid("host_keys is for SFTP; FTPS takes certificates or an authority")
            if self.certificates is not None and self.authority:
                raise Invalid("give certificates or an authority, and not both")
        elif self.certificates is not None or self.authority:
            raise Invalid("certificates and authority are for FTPS; SFTP takes host_keys")
        elif self.host_keys is None:
            raise Invalid(
                "host_keys is missing: give the server's key or its fingerprint, or give [] "
                "to trust none until `billcap feeds test` has shown what it offers"
            )
        return self

    @model_validator(mode="after")
    def _can_be_followed(self) -> Self:
        if self.port is not None and not 0 < self.port < 65536:
            raise Invalid(f"port: {self.port} is not between 1 and 65535")
        if not (self.folder and self.pattern):
            raise Invalid("folder and pattern cannot be empty lists")
        if self.every < TICK:
            raise Invalid("every: the shortest is 5min")
        if not self.still_for:
            raise Invalid("still_for: must be longer than nothing")
        return self
