"""An SFTP server, through asyncssh."""

import asyncio
import getpass
import os
import warnings
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from threading import Thread
from typing import Any, TypeVar

from billcap.feeds.remote.server import (
    Denied,
    Login,
    Offer,
    Stamp,
    Trouble,
    cause_of,
    from_wire,
    to_wire,
)
from billcap.feeds.remote.settings import FetchSettings, key_fingerprint

with warnings.catch_warnings(action="ignore"):  # of old ciphers that it still knows
    import asyncssh
    from asyncssh.constants import FILEXFER_TYPE_DIRECTORY, FILEXFER_TYPE_REGULAR
    from asyncssh.public_key import get_default_public_key_algs

T = TypeVar("T")

_BLOCK_BYTES = 1024**2
_CLOSING_S = 2

# Left unsaid, each of these is looked for on the machine that this runs on.
_NOTHING_OF_THIS_MACHINES: dict[str, Any] = {
    "config": None,
    "known_hosts": ([], [], []),  # so `_Doorman` is asked; None would let any key in
    "agent_path": None,
    "gss_host": None,
    "x509_trusted_certs": None,
    "x509_trusted_cert_paths": [],
}


class _Doorman(asyncssh.SSHClient):
    def __init__(self, admitted: set[str]) -> None:
        self.shown: asyncssh.SSHKey | None = None
        self._admitted = admitted

    def validate_host_public_key(
        self, host: str, addr: str, port: int, key: asyncssh.SSHKey
    ) -> bool:
        self.shown = key
        return key.get_fingerprint("sha256") in self._admitted


class SftpServer:
    """Its event loop has a thread, so the server is answered while a file goes to the inbox."""

    _sftp: asyncssh.SFTPClient

    def __init__(self, settings: FetchSettings, patience_s: float) -> None:
        try:
            getpass.getuser()
        except (KeyError, OSError):  # asyncssh insists on a local user, which Lambda may lack
            os.environ["LOGNAME"] = "billcap"
        self.offers: list[Offer] = []
        self._settings, self._patience_s = settings, patience_s
        self._pinned = set(map(key_fingerprint, settings.host_keys or ()))
        self._connection: asyncssh.SSHClientConnection | None = None
        self._loop = asyncio.new_event_loop()
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def identify(self) -> None:
        self._connect(set(), None, None)

    def open(self, login: Login) -> None:
        self._connection = connection = self._connect(self._pinned, login.password, key_of(login))
        if connection is None:
            offered = " and ".join(f"{each.fingerprint} ({each.kind})" for each in self.offers)
            raise Trouble(f"no host key of the server's is in host_keys; it offers {offered}")
        self._sftp = self._wait(connection.start_sftp_client(path_encoding=None), "start SFTP")

    def close(self) -> None:
        with suppress(Trouble):
            self._wait(self._hang_up(), "close the connection")
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def listing(self, folder: str, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Stamp]]:
        entries = self._sftp.scandir(to_wire(folder))

        async def some_more() -> list[asyncssh.SFTPName]:
            found = []
            async for entry in entries:
                found.append(entry)
                if len(found) == 500:
                    break
            return found

        while some := self._wait(some_more(), f"list {folder}"):
            for entry in some:
                name, about = from_wire(bytes(entry.filename)), entry.attrs  # type: ignore[arg-type]
                if about.type == FILEXFER_TYPE_DIRECTORY or not wanted(name):
                    continue
                if about.type == FILEXFER_TYPE_REGULAR and about.size is not None:
                    yield name, Stamp(about.size, about.mtime)
                elif stamp := self.stamp(f"{folder}/{name}"):  # a link, or a terse server
                    yield name, stamp

    def stamp(self, path: str) -> Stamp | None:
        try:
            about = self._wait(self._sftp.stat(to_wire(path)), f"look at {path}")
        except Denied:
            return None
        is_file = about.type == FILEXFER_TYPE_REGULAR or not (about.permissions or 0) >> 12
        return Stamp(about.size, about.mtime) if is_file and about.size is not None else None

    def blocks(self, path: str, size: int) -> Iterator[bytes]:
        what, offset = f"read {path}", 0
        file: Any = self._wait(self._sftp.open(to_wire(path), "rb"), what)
        while offset < size:
            reading: Awaitable[bytes] = file.read(min(_BLOCK_BYTES, size - offset), offset)
            block = self._wait(reading, what)
            if not block:
                break
            offset += len(block)
            yield block
        self._wait(file.close(), what)

    def _connect(
        self, admitted: set[str], password: str | None, key: asyncssh.SSHKey | None
    ) -> asyncssh.SSHClientConnection | None:
        """A server shows one key at a time, and a fingerprint does not say which to ask for."""
        untried = self._algorithms()
        while untried:
            doorman = _Doorman(admitted)
            try:
                return self._wait(self._dial(doorman, untried, password, key), "connect")
            except Trouble as trouble:
                if doorman.shown is None:
                    if self.offers:  # it has no key of another kind
                        break
                    raise
                if not isinstance(trouble.__cause__, asyncssh.HostKeyNotVerifiable):
                    raise
                if (others := _without(untried, doorman.shown)) == untried:
                    break
                untried = others
            finally:
                if doorman.shown:
                    fingerprint = doorman.shown.get_fingerprint("sha256")
                    kind = doorman.shown.get_algorithm()
                    self.offers.append(Offer(kind, fingerprint, fingerprint in self._pinned))
        return None

    def _algorithms(self) -> list[str]:
        """Those of keys that are pinned whole come first, which saves asking twice."""
        kinds = {each.split()[0] for each in self._settings.host_keys or ()}
        known = (each.decode() for each in get_default_public_key_algs())
        return sorted(known, key=lambda name: ("ssh-rsa" if "rsa" in name else name) not in kinds)

    async def _dial(
        self,
        doorman: _Doorman,
        algorithms: list[str],
        password: str | None,
        key: asyncssh.SSHKey | None,
    ) -> asyncssh.SSHClientConnection:
        try:
            return await asyncssh.connect(
                *self._settings.address,
                username=self._settings.user,
                password=password,
                client_keys=[key] if key else None,
                client_factory=lambda: doorman,
                server_host_key_algs=algorithms,
                keepalive_interval=60,
                **_NOTHING_OF_THIS_MACHINES,
            )
        except asyncssh.PermissionDenied:
            what = "key" if key else "password"
            raise Trouble(f"the server refused the {what} of {self._settings.user}") from None

    async def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._connection.wait_closed(), _CLOSING_S)
            self._connection.abort()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._loop.shutdown_asyncgens()

    def _wait(self, work: Awaitable[T], what: str) -> T:
        async def patiently() -> T:
            async with asyncio.timeout(self._patience_s):
                return await work

        try:
            return asyncio.run_coroutine_threadsafe(patiently(), self._loop).result()
        except (asyncssh.Error, OSError) as error:
            is_broken = isinstance(error, asyncssh.SFTPConnectionLost | asyncssh.SFTPNoConnection)
            kind = Denied if isinstance(error, asyncssh.SFTPError) and not is_broken else Trouble
            raise kind(f"could not {what}: {cause_of(error)}") from error


def _without(algorithms: list[str], key: asyncssh.SSHKey) -> list[str]:
    return [each for each in algorithms if each.encode() not in key.sig_algorithms]


def key_of(login: Login) -> asyncssh.SSHKey | None:
    if not login.private_key:
        return None
    try:
        return asyncssh.import_private_key(login.private_key, login.passphrase)
    except ValueError:
        raise Trouble(
            "the secret's private key cannot be opened: it must be in OpenSSH or PEM form, "
            "with its passphrase if it has one"
        ) from None
