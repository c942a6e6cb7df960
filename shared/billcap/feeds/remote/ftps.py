"""An FTP server behind TLS, which covers the login, every listing and every file."""

import ftplib
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from hashlib import sha256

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
from billcap.feeds.remote.settings import FetchSettings

_BLOCK_BYTES = 256 * 1024
_LONGEST_LINE = 8192
_CLOSING_S = 2
_NOT_UNDERSTOOD = ("500", "501", "502", "504")
_NO_FILES = ("450", "550")  # which is how some servers list an empty folder


class FtpsServer:
    """ftplib speaks the commands. Its own TLS checks no certificate and resumes no session."""

    _control: ssl.SSLSocket

    def __init__(self, settings: FetchSettings, patience_s: float) -> None:
        self.offers: list[Offer] = []
        self._settings, self._patience_s = settings, patience_s
        self._ftp = ftplib.FTP(timeout=patience_s, encoding="latin-1")  # which keeps any byte
        self._home = ""

    def identify(self) -> None:
        with _explained("connect"):
            try:
                self._greet(self._context())
                is_trusted = self._is_admitted(self._control)
            except ssl.SSLCertVerificationError:
                self._greet(_asking_no_authority())  # only to see it: nothing more is sent
                is_trusted = False
        self.offers = [Offer("certificate", _fingerprint(self._control), is_trusted)]

    def open(self, login: Login) -> None:
        if not login.password:
            raise Trouble("the secret has no password, and FTPS cannot use a private key")
        with _explained("connect"):
            self._greet(self._context())
        fingerprint, is_trusted = _fingerprint(self._control), self._is_admitted(self._control)
        self.offers = [Offer("certificate", fingerprint, is_trusted)]
        if not is_trusted:
            raise Trouble(f"the server's certificate is not in certificates; it is {fingerprint}")
        with _explained("log in"):
            try:
                self._ftp.login(_wire(self._settings.user), _wire(login.password))
            except ftplib.error_perm as error:
                refused = f"the server refused the password of {self._settings.user}"
                raise Trouble(f"{refused}: {_words(error)}") from None
        with _explained("have files encrypted"):
            for command in ("PBSZ 0", "PROT P", "TYPE I"):
                self._ftp.voidcmd(command)
            self._home = self._ftp.pwd()

    def close(self) -> None:
        if self._ftp.sock:
            with suppress(*ftplib.all_errors):
                self._ftp.sock.settimeout(_CLOSING_S)
                self._ftp.quit()
        self._ftp.close()

    def listing(self, folder: str, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Stamp]]:
        with _explained(f"list {folder}"):
            self._ftp.cwd(self._absolute(folder))
            found = self._listed(wanted)
        for name, listed in found:
            if stamp := listed or self.stamp(f"{folder}/{name}", is_the_only_way=True):
                yield name, stamp

    def stamp(self, path: str, is_the_only_way: bool = False) -> Stamp | None:
        with _explained(f"look at {path}"):
            try:
                size = self._ftp.sendcmd(f"SIZE {self._absolute(path)}")[4:].strip()
            except ftplib.error_perm as error:
                if is_the_only_way and str(error).startswith(_NOT_UNDERSTOOD):
                    raise Trouble("the server does not say how large a file is") from None
                return None  # it has gone, or is a folder
            try:
                modified = _epoch(self._ftp.sendcmd(f"MDTM {self._absolute(path)}")[4:])
            except ftplib.error_perm:
                modified = None
            return Stamp(int(size), modified)

    def blocks(self, path: str, size: int) -> Iterator[bytes]:
        with _explained(f"read {path}"), self._transfer(f"RETR {self._absolute(path)}") as channel:
            while block := channel.recv(_BLOCK_BYTES):
                yield block

    def _listed(self, wanted: Callable[[str], bool]) -> list[tuple[str, Stamp | None]]:
        """Without MLSD there are only names, since LIST's dates have no zone and no set form."""
        try:
            return [
                (name, _stamp_from(facts))
                for name, facts in map(_facts, self._lines("MLSD"))
                if facts.get("type") not in ("dir", "cdir", "pdir") and wanted(name)
            ]
        except ftplib.error_perm as error:
            if not str(error).startswith((*_NOT_UNDERSTOOD, *_NO_FILES)):
                raise
        try:
            names = (line.rpartition("/")[2] for line in self._lines("NLST"))
            return [(name, None) for name in names if wanted(name)]
        except (ftplib.error_perm, ftplib.error_temp) as error:
            words = str(error).lower()
            if words.startswith(_NO_FILES) and ("no files" in words or "not found" in words):
                return []
            raise

    def _lines(self, command: str) -> Iterator[str]:
        with self._transfer(command) as channel, channel.makefile("rb") as lines:
            while line := lines.readline(_LONGEST_LINE):
                yield from_wire(line.rstrip(b"\r\n"))

    @contextmanager
    def _transfer(self, command: str) -> Iterator[ssl.SSLSocket]:
        """Passive, to the address that is already connected, whichever the server names."""
        control = self._control
        with (
            self._ftp.transfercmd(command) as plain,
            # Many servers insist on the same session, as proof that this is the same client.
            control.context.wrap_socket(
                plain, server_hostname=self._settings.host, session=control.session
            ) as channel,
        ):
            if not self._is_admitted(channel):
                raise Trouble("the server sent data under a certificate that is not pinned")
            yield channel
            with suppress(OSError):  # some servers never answer this
                channel.settimeout(_CLOSING_S)
                channel.unwrap()
        self._ftp.voidresp()

    def _greet(self, context: ssl.SSLContext) -> None:
        ftp = self._ftp
        ftp.close()
        plain = socket.create_connection(self._settings.address, self._patience_s)
        _keep_alive(plain)
        self._speak_over(plain)
        if self._settings.protocol == "ftps":
            ftp.getresp()
            try:
                ftp.voidcmd("AUTH TLS")
            except ftplib.error_perm as error:
                raise Trouble(f"the server does not offer TLS: {_words(error)}") from None
        self._control = context.wrap_socket(plain, server_hostname=self._settings.host)
        self._speak_over(self._control)
        if self._settings.protocol == "ftps-implicit":
            ftp.getresp()

    def _speak_over(self, connection: socket.socket) -> None:
        ftp = self._ftp
        ftp.sock, ftp.af = connection, connection.family
        ftp.file = connection.makefile("r", encoding=ftp.encoding)

    def _context(self) -> ssl.SSLContext:
        if self._settings.certificates is not None:
            return _asking_no_authority()  # `_is_admitted` judges instead
        try:
            context = ssl.create_default_context(cadata=self._settings.authority)
        except ssl.SSLError:
            raise Trouble("the authority is not a certificate that can be read") from None
        if self._settings.authority:  # a carrier's own is seldom made to the letter, or a root
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    def _is_admitted(self, connection: ssl.SSLSocket) -> bool:
        if connection.context.verify_mode == ssl.CERT_REQUIRED:
            return True  # an authority vouched for it in the handshake
        return _fingerprint(connection) in (self._settings.certificates or ())

    def _absolute(self, path: str) -> str:
        return _wire(path) if path.startswith("/") else f"{self._home.rstrip('/')}/{_wire(path)}"


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except ssl.SSLCertVerificationError as error:
        raise Trouble(f"the server's certificate is not trusted: {error.verify_message}") from None
    except (ftplib.error_perm, ftplib.error_temp) as error:
        kind = Trouble if str(error).startswith("421") else Denied  # 421 is its goodbye
        raise kind(f"could not {what}: {_words(error)}") from None
    except (ftplib.Error, OSError, EOFError, ValueError) as error:
        raise Trouble(f"could not {what}: {cause_of(error)}") from None


def _asking_no_authority() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _fingerprint(connection: ssl.SSLSocket) -> str:
    return sha256(connection.getpeercert(binary_form=True) or b"").digest().hex(":").upper()


def _keep_alive(connection: socket.socket) -> None:
    """It is idle while a file comes, and a NAT gateway forgets it after 350 seconds."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    if hasattr(socket, "TCP_KEEPIDLE"):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)


def _facts(line: str) -> tuple[str, dict[str, str]]:
    facts, _, name = line.partition(" ")
    pairs = (fact.partition("=") for fact in facts.lower().split(";"))
    return name, {key: value for key, _, value in pairs}


def _stamp_from(facts: dict[str, str]) -> Stamp | None:
    if facts.get("type") == "file" and facts.get("size", "").isdecimal() and "modify" in facts:
        return Stamp(int(facts["size"]), _epoch(facts["modify"]))
    return None


def _epoch(text: str) -> int | None:
    try:
        moment = datetime.strptime(text.strip()[:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None
    return int(moment.timestamp())


def _wire(text: str) -> str:
    return to_wire(text).decode("latin-1")


def _words(reply: ftplib.Error) -> str:
    return from_wire(str(reply).encode("latin-1"))
