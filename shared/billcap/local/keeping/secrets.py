"""The present value of every secret: the template's own, and those that `fetch` logs in with."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from moto.secretsmanager.models import secretsmanager_backends

from billcap.aws.clients import Clients
from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.local.keeping.folder import Change, Entry, Key
from billcap.local.keeping.keeper import differences


class SecretKeeper:
    def __init__(self, clients: Clients) -> None:
        self._clients = clients
        self._secrets: Any = secretsmanager_backends[ACCOUNT][REGION].secrets
        self._kept: dict[Key, Hashable] = {}

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        for (name,), (facts, content) in entries:
            value: Any = (
                {"SecretString": content.decode(errors="surrogatepass")}
                if facts["is_text"]
                else {"SecretBinary": content}
            )
            if name in self._secrets:  # the new stack has made up its own
                self._clients.secrets.put_secret_value(SecretId=name, **value)
            else:
                self._clients.secrets.create_secret(Name=name, **value)
            self._kept[(name,)] = next(iter(value.values()))

    def changes(self) -> Iterator[Change]:
        values: dict[Key, str | bytes] = {
            (secret.name,): value
            for secret in self._secrets.values()
            for version in secret.versions.values()
            if "AWSCURRENT" in version["version_stages"]
            and (value := version.get("secret_string") or version.get("secret_binary"))
        }
        return differences(self._kept, values, lambda key: _entry(values[key]))


def _entry(value: str | bytes) -> Entry:
    content = value.encode(errors="surrogatepass") if isinstance(value, str) else value
    return Entry({"is_text": isinstance(value, str)}, content)
