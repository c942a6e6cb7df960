"""OpenSSH's sshd and pyftpdlib on loopback, each serving a folder, with keys made for the test."""

import getpass
import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.integrations.support import LOOPBACK, eventually, free_port, require_program, running
from tests.services.fetching.support import PASSWORD

PASSPHRASE = "open sesame"


class Served(NamedTuple):
    source: dict  # settings that reach it and trust it
    secret: dict
    files: Path
    log: Path


def output_of(*command):
    ran = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return ran.stdout.strip()


def ssh_key(path, kind="ed25519", passphrase=""):
    """Returns its public half."""
    keygen = require_program("ssh-keygen", "openssh-server")
    size = ["-b", "2048"] if kind == "rsa" else []
    output_of(keygen, "-q", "-a", "1", "-t", kind, *size, "-N", passphrase, "-f", path)
    return Path(f"{path}.pub").read_text().strip()


def ssh_fingerprint(path):
    return output_of("ssh-keygen", "-l", "-f", path).split()[1]


@contextmanager
def sshd(folder, *settings):
    """It lets in whoever runs the test, by key. Its host keys are `ed25519` and `rsa` there."""
    program = require_program("sshd", "openssh-server")
    if os.geteuid() == 0:  # only root's sshd separates privileges, and its service would make this
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
    files, log, port = folder / "files", folder / "sshd.log", free_port(socket.SOCK_STREAM)
    files.mkdir()
    host_key = ssh_key(folder / "ed25519")
    ssh_key(folder / "rsa", "rsa")
    ssh_key(folder / "client", passphrase=PASSPHRASE)
    lines = [
        *settings,
        f"ListenAddress {LOOPBACK}:{port}",
        f"HostKey {folder}/ed25519",
        f"HostKey {folder}/rsa",
        f"AuthorizedKeysFile {folder}/client.pub",
        "Subsystem sftp internal-sftp",
        "ForceCommand internal-sftp",
        "DisableForwarding yes",
        "PasswordAuthentication no",
        "KbdInteractiveAuthentication no",
        "PidFile none",
        "StrictModes no",
        "UsePAM no",
        "LogLevel VERBOSE",
    ]
    (folder / "sshd_config").write_text("\n".join(lines) + "\n")
    source = {"protocol": "sftp", "host": LOOPBACK, "port": port, "user": getpass.getuser()}
    source |= {"folder": str(files), "host_keys": [host_key]}
    secret = {"private_key": (folder / "client").read_text(), "passphrase": PASSPHRASE}
    with running([program, "-D", "-e", "-f", folder / "sshd_config"], log) as process:
        _await(process, log, "Server listening")
        yield Served(source, secret, files, log)


def certificate(folder, name, signer=None, address=LOOPBACK):
    """`NAME.pem`, and its key beside it. Without a signer it is self-signed, and can sign."""
    openssl, path = require_program("openssl", "openssl"), folder / f"{name}.pem"
    signed = ["-CA", signer, "-CAkey", signer.with_suffix(".key")] if signer else []
    output_of(
        *(openssl, "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"),
        *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", *signed),
        *("-addext", f"subjectAltName=IP:{address}"),
        *("-addext", "keyUsage=critical,digitalSignature,keyCertSign"),  # as Python 3.13 demands
        *("-keyout", path.with_suffix(".key"), "-out", path),
    )
    return path


def certificate_fingerprint(path):
    return output_of("openssl", "x509", "-noout", "-fingerprint", "-sha256", "-in", path)


@contextmanager
def ftps_server(folder, address=LOOPBACK, **quirks):
    """Its certificate, `server.pem`, is for `address`. `ftps_server.py` has the quirks."""
    files, log, port = folder / "files", folder / "ftps.log", free_port(socket.SOCK_STREAM)
    files.mkdir()
    authority = certificate(folder, "authority")
    certificate(folder, "server", authority, address)
    protocol = "ftps-implicit" if quirks.get("implicit") else "ftps"
    source = {"protocol": protocol, "host": LOOPBACK, "port": port, "user": "reseller"}
    script = Path(__file__).with_name("ftps_server.py")
    with running([sys.executable, script, folder, port, PASSWORD, json.dumps(quirks)], log) as ftpd:
        _await(ftpd, log, "starting FTP")
        source["authority"] = authority.read_text()
        yield Served(source, {"password": PASSWORD}, files, log)


def _await(process, log, words):
    def has_started():
        assert process.poll() is None, log.read_text()
        return words in log.read_text()

    eventually(has_started, "the server to start")
