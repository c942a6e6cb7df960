"""The two protocols, against servers that share no code with the clients."""

import asyncio
import os
import re
import shutil
import socket
from contextlib import closing, contextmanager
from functools import partial
from io import StringIO
from threading import Thread

import pytest

from billcap.feeds.remote.server import Denied, Login, Trouble
from billcap.feeds.remote.settings import FetchSettings
from billcap.local.emulator.server import Server
from billcap.services.fetching.survey import server_of
from tests.cli.support import billcap, mistake, succeed
from tests.services.fetching.real_servers import (
    PASSPHRASE,
    certificate,
    certificate_fingerprint,
    ftps_server,
    ssh_fingerprint,
    ssh_key,
    sshd,
)
from tests.services.fetching.support import PASSWORD, receipts, status, store_secret, terms, ticks
from tests.services.support import Operator, call, figures, jsonl, line
from tests.web.api.support import Client

pytestmark = pytest.mark.slow

SHA_1_ONLY = ("HostKeyAlgorithms ssh-rsa", "KexAlgorithms diffie-hellman-group14-sha1")
SERVERS = {
    "sftp": sshd,
    "ftps": ftps_server,
    "implicit": partial(ftps_server, implicit=True),
    "no MLSD, TLS 1.2": partial(ftps_server, mlsd=False, newest_tls="TLS1_2_VERSION"),
}


@contextmanager
def opened(served, secret=None, patience_s=20, **settings):
    wanted = {k: v for k, v in (served.source | settings).items() if v is not None}
    with closing(server_of(FetchSettings.read(wanted), patience_s)) as server:
        server.open(Login(**(secret or served.secret)))
        yield server


def refusal(served, secret=None, **settings):
    with pytest.raises(Trouble) as raised, opened(served, secret, **settings):
        pass
    return str(raised.value)


def as_it_is(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


@pytest.mark.parametrize("kind", SERVERS)
def test_files_are_counted_once_still_and_again_once_grown_and_never_altered(stack, tmp_path, kind):
    with SERVERS[kind](tmp_path) as served:
        operator = Operator(stack, terms(acme=served.source | {"every": "5min"}), [line()])
        store_secret(stack, served.secret, served.source)
        ticks(stack)
        assert (status(stack).problem, status(stack).waiting) == (None, 0)  # an empty folder

        (served.files / "día 1.jsonl").write_bytes(jsonl(call("a")))
        (served.files / "b.jsonl.filepart").write_bytes(jsonl(call("half written")))
        (served.files / "heartbeat").touch()
        (served.files / "archive").mkdir()
        (served.files / "archive" / "c.jsonl").write_bytes(jsonl(call("deeper")))
        before = as_it_is(served.files)
        ticks(stack)
        assert receipts(stack) == []
        ticks(stack, 2)
        assert as_it_is(served.files) == before

        (served.files / "día 1.jsonl").write_bytes(jsonl(call("a"), call("b", 2)))
        ticks(stack, 2)

    assert [(each.name, each.by, figures(each)) for each in receipts(stack)] == [
        ("acme/día 1.jsonl", "fetch", {"counted": 1}),
        ("acme/día 1.jsonl", "fetch", {"counted": 1, "duplicate": 1}),
    ]
    assert (operator.rated(), status(stack).problem) == ("3.00", None)
    if kind != "sftp":
        sent = set(re.findall(r"<- (\w+)", served.log.read_text()))
        reading = "AUTH USER PASS PBSZ PROT TYPE PWD CWD PASV MLSD NLST SIZE MDTM RETR QUIT"
        assert {"RETR"} < sent <= set(reading.split())


@pytest.mark.parametrize("kind", ["sftp", "ftps"])
def test_every_byte_comes_and_a_missing_file_or_folder_leaves_the_connection_good(tmp_path, kind):
    content = os.urandom(3 * 1024**2 + 1)
    with SERVERS[kind](tmp_path) as served, opened(served) as server:
        folder = served.source.get("folder", ".")
        (served.files / "big").write_bytes(content)
        (served.files / "link").symlink_to("big")
        with pytest.raises(Denied, match="could not list"):
            list(server.listing(f"{folder}/nowhere", bool))
        with pytest.raises(Denied, match="could not read"):
            list(server.blocks(f"{folder}/gone", 1))
        assert server.stamp(f"{folder}/gone") is None
        stamp = len(content), int((served.files / "big").stat().st_mtime)
        assert dict(server.listing(folder, bool)) == {"big": stamp, "link": stamp}
        assert b"".join(server.blocks(f"{folder}/big", len(content))) == content


def test_a_name_that_is_not_utf_8_is_fetched_too(stack, tmp_path):
    with sshd(tmp_path) as served:
        Operator(stack, terms(acme=served.source), [line()])
        store_secret(stack, served.secret, served.source)
        (served.files / os.fsdecode(b"p\xe4iv\xe4\n.jsonl")).write_bytes(jsonl(call("a")))
        ticks(stack, 2)
    assert [(each.name, each.counted) for each in receipts(stack)] == [("acme/p_iv__.jsonl", 1)]


def test_sftp_logs_in_only_under_a_pinned_key_of_whatever_kind(tmp_path):
    with sshd(tmp_path) as served:
        prints = [ssh_fingerprint(tmp_path / kind) for kind in ("ed25519", "rsa")]
        stranger = ssh_key(tmp_path / "stranger")
        for pins in ([], [stranger], [ssh_fingerprint(tmp_path / "stranger")]):
            problem = refusal(served, host_keys=pins)
            assert problem.startswith("no host key of the server's is in host_keys")
            assert all(each in problem for each in prints)
        assert not re.search("Accepted|Failed|authenticating user", served.log.read_text())

        for pins in ([prints[0]], [stranger, prints[1]], [(tmp_path / "rsa.pub").read_text()]):
            with opened(served, host_keys=pins) as server:
                assert server.offers[-1].is_trusted
        assert len(server.offers) == 1  # a whole key says which kind to ask for


@pytest.mark.filterwarnings("ignore:Diffie-Hellman")
def test_sftp_reaches_a_server_that_knows_only_sha_1(tmp_path):
    with sshd(tmp_path, *SHA_1_ONLY) as served:
        pin = ssh_fingerprint(tmp_path / "rsa")
        with opened(served, host_keys=pin) as server:
            assert list(server.listing(str(served.files), bool)) == []


def test_sftp_uses_none_of_the_machines_own_keys_hosts_settings_or_agent(tmp_path, monkeypatch):
    with sshd(tmp_path) as served, socket.socket(socket.AF_UNIX) as agent:
        home, port = tmp_path / "home", served.source["port"]
        (home / ".ssh").mkdir(parents=True)
        (tmp_path / "client.pub").write_text(ssh_key(home / ".ssh" / "id_ed25519"))
        (home / ".ssh/known_hosts").write_text(
            f"[127.0.0.1]:{port} {served.source['host_keys'][0]}"
        )
        (home / ".ssh/config").write_text(f"ProxyCommand touch {tmp_path}/obeyed\n")
        monkeypatch.chdir(tmp_path)  # a socket's path must be short
        agent.bind("agent")
        agent.listen()
        agent.setblocking(False)
        monkeypatch.setenv("HOME", str(home))
        monkeypatch.setenv("SSH_AUTH_SOCK", "agent")

        assert "no host key" in refusal(served, host_keys=[])
        assert "refused the password" in refusal(served, {"password": "wrong"})
        assert "refused the key" in refusal(served)
        assert "cannot be opened" in refusal(served, served.secret | {"passphrase": "wrong"})
        with pytest.raises(BlockingIOError):
            agent.accept()
        assert not (tmp_path / "obeyed").exists()
        with opened(served, {"private_key": (home / ".ssh/id_ed25519").read_text()}):
            pass  # so that key would have worked


def test_sftp_logs_in_with_a_password(tmp_path):
    """Against asyncssh's server, since sshd takes only the passwords of the machine's accounts."""
    from billcap.feeds.remote.sftp import asyncssh

    class Carrier(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            return (username, password) == ("reseller", PASSWORD)

    async def listen():
        files = partial(asyncssh.SFTPServer, chroot=tmp_path)
        options = {"server_factory": Carrier, "server_host_keys": [key], "sftp_factory": files}
        return await asyncssh.listen("127.0.0.1", 0, **options)

    key, loop = asyncssh.generate_private_key("ssh-ed25519"), asyncio.new_event_loop()
    (tmp_path / "a.csv").write_text("a")
    (thread := Thread(target=loop.run_forever)).start()
    listener = asyncio.run_coroutine_threadsafe(listen(), loop).result()
    source = {"protocol": "sftp", "host": "127.0.0.1", "port": listener.get_port()}
    settings = FetchSettings.read(source | {"user": "reseller", "host_keys": key.get_fingerprint()})
    try:
        with closing(server_of(settings, 20)) as server:
            with pytest.raises(Trouble, match="refused the password of reseller"):
                server.open(Login("wrong"))
            server.open(Login(PASSWORD))
            assert list(dict(server.listing(".", bool))) == ["a.csv"]
    finally:
        loop.call_soon_threadsafe(listener.close)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.mark.parametrize("implicit", [False, True])
def test_ftps_sends_no_login_until_the_certificate_is_trusted(tmp_path, monkeypatch, implicit):
    with ftps_server(tmp_path, implicit=implicit) as served:
        stranger = certificate(tmp_path, "stranger")
        assert "is not trusted" in refusal(served, authority=None)
        assert "is not trusted" in refusal(served, authority=stranger.read_text())
        for pins in ([], certificate_fingerprint(stranger)):
            assert "is not in certificates" in refusal(served, authority=None, certificates=pins)
        assert "<- USER" not in served.log.read_text()

        assert "refused the password" in refusal(served, {"password": "wrong"})
        pins = [certificate_fingerprint(each) for each in (stranger, tmp_path / "server.pem")]
        with opened(served, authority=None, certificates=pins) as server:
            assert list(server.listing(".", bool)) == []
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))  # the system's own
        with opened(served, authority=None) as server:
            assert server.offers[0].is_trusted


def test_ftps_refuses_a_certificate_for_another_host_and_can_show_it(tmp_path):
    with ftps_server(tmp_path, address="192.0.2.1") as served:
        assert "mismatch" in refusal(served)
        with closing(server_of(FetchSettings.read(served.source), 20)) as server:
            server.identify()
        [(_, fingerprint, is_trusted)] = server.offers
        assert certificate_fingerprint(tmp_path / "server.pem").endswith(f"={fingerprint}")
        assert not is_trusted


def test_ftps_never_falls_back_to_plain_ftp(tmp_path):
    with ftps_server(tmp_path, tls=False) as served:
        assert "does not offer TLS" in refusal(served)
        assert "<- USER" not in served.log.read_text()


@pytest.mark.parametrize("protocol", ["sftp", "ftps", "ftps-implicit"])
def test_a_server_that_is_down_or_says_nothing_is_given_up_on(protocol):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        source = {"protocol": protocol, "host": "127.0.0.1", "port": port.getsockname()[1]}
        pins = {"host_keys": []} if protocol == "sftp" else {}
        settings = FetchSettings.read(source | pins | {"user": "reseller"})
        for words in ("it refused the connection", "it did not answer in time"):
            with closing(server_of(settings, 0.3)) as server, pytest.raises(Trouble, match=words):
                server.open(Login(PASSWORD))
            port.listen()


def test_an_operator_learns_the_key_stores_the_secret_and_sees_the_files(
    stack, tmp_path, monkeypatch
):
    with sshd(tmp_path) as served, Server(0) as server, server.running(stack):
        with server.turn:
            operator = Operator(stack, terms(acme=served.source | {"host_keys": []}))
            monkeypatch.setenv("BILLCAP_KEY", Client.with_key(stack, "operate").key)
        monkeypatch.setenv("BILLCAP_URL", server.url)
        for name in ("march.csv", "2019.csv", ".hidden"):
            (served.files / name).write_text("id\n")
        os.utime(served.files / "2019.csv", (0, 1_560_000_000))

        first, fingerprint = billcap("feeds", "test", "acme"), ssh_fingerprint(tmp_path / "ed25519")
        assert first.status == 1
        assert f"Offers ssh-ed25519 {fingerprint} (not trusted)" in first.words
        assert f"there is no secret billcap/fetch/127.0.0.1/{served.source['user']}" in first.words

        with server.turn:
            operator.configure(terms(acme=served.source | {"host_keys": fingerprint}))
        shutil.copy(tmp_path / "client", key := tmp_path / "mine")
        monkeypatch.setattr("billcap.cli.operate.direct._served", partial(_this_stack, stack))
        monkeypatch.setattr("sys.stdin", StringIO(f"wrong\n{PASSPHRASE}\n"))
        assert "cannot be opened" in mistake("feeds", "set-secret", "acme", "--key", key)
        succeed("feeds", "set-secret", "acme", "--key", key)

        second = succeed("feeds", "test", "acme").words
        assert f"{served.files}/march.csv 3" in second
        assert "1 to be taken once still, 1 too old, 1 ignored by name" in second
    assert receipts(stack) == []


@contextmanager
def _this_stack(stack, url):
    """The command would start an emulator of its own, and a process can have only one."""
    yield stack.backend, None
