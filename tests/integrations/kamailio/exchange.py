"""The files in integrations/kamailio at work, with SIPp as a customer and as the carrier."""

import re
import shutil
import socket
import sqlite3
import ssl
import subprocess
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

from tests.integrations.support import (
    LOOPBACK,
    PATIENCE_S,
    Cable,
    eventually,
    find_program,
    free_port,
    running,
)

HERE = Path(__file__).parent
SHIPPED = HERE.parents[2] / "integrations" / "kamailio"
PACKAGES = (
    "kamailio kamailio-extra-modules kamailio-sqlite-modules kamailio-utils-modules sip-tester"
)
SCHEMAS = Path("/usr/share/kamailio/db_sqlite")

# The proxy tells its neighbours apart by address, so each has its own on loopback.
CARRIER, CUSTOMER, STRANGER = "127.0.0.2", "127.0.0.3", "127.0.0.4"
LANDLINE, BUSY, AWAY = "02079460123", "02079460486", "02079460487"


def configure(billcap):
    """Give Billcap its terms, and return a key for the proxy."""
    billcap.command("config", "apply", HERE / "terms.toml", "--yes")
    return billcap.call("POST", "/keys", {"name": "kamailio", "scope": "switch:switch"})["key"]


class Trunk:
    """A new line in Billcap, with a credit limit."""

    def __init__(self, billcap, tariff, cap):
        self.billcap, self.id = billcap, f"trunk-{uuid4().hex[:8]}"
        line = {"id": self.id, "tariff": tariff, "limits": {"credit-limit": cap}}
        billcap.call("POST", "/lines", line)

    def has_talked(self, seconds):
        start = datetime.now(UTC).isoformat()
        call = {"id": "earlier", "kind": "call", "to": LANDLINE, "start": start, "seconds": seconds}
        self.billcap.call("POST", "/feeds/default/usage", [call | {"line": self.id}])
        eventually(self._usage, "the earlier call to be rated")

    def act(self, action, **details):
        self.billcap.call("POST", f"/lines/{self.id}/actions", {"action": action, **details})

    def could_have(self, seconds):
        """How much of that Billcap would grant now."""
        ask = {"id": uuid4().hex, "kind": "call", "to": LANDLINE, "want": seconds}
        granted = self.billcap.call("POST", f"/lines/{self.id}/grants", ask)["granted"]
        self.billcap.call("DELETE", f"/lines/{self.id}/grants/{ask['id']}")
        return granted

    def bill(self):
        return self.billcap.call("GET", f"/lines/{self.id}/periods/current")["rated"]

    def reported(self, calls):
        """The seconds of each call that the proxy reported, once there are that many."""

        def seconds():
            found = [each["quantity"] for each in self._usage() if each["feed"] == "switch"]
            return len(found) >= calls and found

        return eventually(seconds, f"{calls} calls to be reported")

    def _usage(self):
        return self.billcap.call("GET", f"/lines/{self.id}/periods/current/usage")["items"]


class Exchange(ExitStack):
    """Kamailio, installed as its guide says, with one customer's trunk and a carrier."""

    def __init__(self, folder, trunk, key, cable=None, **settings):
        super().__init__()
        self.folder, self._line = folder, trunk.id
        self.cable = self.enter_context(cable or Cable(trunk.billcap))
        self._port, self._carrier_port = free_port(), free_port()
        self._proxy = self.enter_context(ExitStack())
        self._settings = {
            "BILLCAP_URL": self.cable.url.replace("//", f"//kamailio:{key}@"),
            "BILLCAP_TIMEOUT_S": 20,  # the emulator answers one request at a time
            "LISTEN_ON": f"udp:{LOOPBACK}:{self._port}",
            "CARRIER_ADDRESS": f'"{CARRIER}"',
            "CARRIER_PORT": f'"{self._carrier_port}"',
            "DATABASE_FILE": folder / "billcap.db",
        } | settings

    def start(self):
        self._install()
        carrier = self._sipp("carrier", HERE / "carrier.xml", CARRIER, self._carrier_port)
        self.enter_context(running(carrier, self.folder / "carrier.out"))
        eventually((self.folder / "carrier.log").exists, "the carrier to start")
        self.start_proxy()
        return self

    def start_proxy(self):
        command = [find_program("kamailio"), "-f", self.folder / "kamailio.cfg", "-DD", "-E"]
        log = self.folder / "kamailio.log"
        # It looks for settings.cfg in its working directory first.
        proxy = running([*command, "-Y", self.folder], log, cwd=self.folder)
        process = self._proxy.enter_context(proxy)

        def is_up():
            assert process.poll() is None, log.read_text()
            with self.phone() as phone:
                phone.request("OPTIONS")
                return phone.hears(200, patience_s=0.5)

        eventually(is_up, "Kamailio to start")

    def stop_proxy(self):
        self._proxy.close()

    def dial(self, number=LANDLINE, **how):
        """What befell each call, such as "200 cut", "200 hung-up" or "403"."""
        with self.dialling(number, **how) as outcomes:
            return outcomes()

    @contextmanager
    def dialling(self, number=LANDLINE, calls=1, talk_s=100, source=CUSTOMER, claims="anonymous"):
        """Places calls all at once, and gives a function that waits for their outcomes."""
        name = f"caller-{uuid4().hex[:8]}"
        scenario = self.folder / f"{name}.xml"
        before_ms = min(talk_s * 500, 6000)
        text = (HERE / "caller.xml").read_text().replace("BEFORE_MS", str(before_ms))
        scenario.write_text(text.replace("AFTER_MS", str(talk_s * 1000 - before_ms)))
        command = [
            *self._sipp(name, scenario, source, free_port()),
            *(f"{LOOPBACK}:{self._port}", "-s", number, "-m", calls, "-l", calls, "-r", 1000),
            *(
                "-key",
                "claims",
                claims,
            ),
        ]
        with running(command, self.folder / f"{name}.out") as process:

            def outcomes():
                try:
                    process.wait(PATIENCE_S)
                except subprocess.TimeoutExpired:
                    raise TimeoutError(f"the calls in {scenario} never ended") from None
                return sorted(" ".join(call) for call in self._events(name))

            yield outcomes

    def phone(self, number=LANDLINE, call_id=None):
        return Phone(self._port, number, call_id or uuid4().hex)

    def answered(self):
        """How many calls the carrier has answered."""
        return len(self._events("carrier"))

    def carried(self):
        """The seconds that each call lasted by the carrier's clock, once all have ended there."""
        eventually(lambda: all("ended" in c for c in self._events("carrier")), "the carrier's BYEs")
        return sorted(call["ended"] - call["answered"] for call in self._events("carrier"))

    def wait_until_all_is_reported(self):
        eventually(lambda: not self.sql("SELECT id FROM calls"), "the proxy to report every call")

    def sql(self, statement):
        with (
            closing(sqlite3.connect(self.folder / "billcap.db", timeout=PATIENCE_S)) as database,
            database,
        ):
            return database.execute(statement).fetchall()

    @contextmanager
    def database_locked(self):
        """Nothing can write to it, as when a disk stalls."""
        with closing(sqlite3.connect(self.folder / "billcap.db", timeout=PATIENCE_S)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield

    def _install(self):
        shutil.copy(SHIPPED / "kamailio.cfg", self.folder)
        settings = (SHIPPED / "settings.cfg").read_text()
        for name, value in self._settings.items():
            its_value = rf"(?<=#!define {name} ).*|(?<=\|{name}\|)[^|]*"
            settings, found = re.subn(its_value, str(value), settings)
            assert found == 1, f"settings.cfg has no {name}"
        (self.folder / "settings.cfg").write_text(settings)
        scripts = [SCHEMAS / "standard-create.sql", SCHEMAS / "dialog-create.sql"]
        with closing(sqlite3.connect(self.folder / "billcap.db")) as database:
            for script in [*scripts, SHIPPED / "tables.sql"]:
                database.executescript(script.read_text())
        self.sql(f"INSERT INTO trunks VALUES ('{CUSTOMER}', '{self._line}')")

    def _sipp(self, name, scenario, address, port):
        return [
            *(find_program("sipp"), "-sf", scenario, "-nostdin", "-timer_resol", 20),
            *("-default_behaviors", "none"),  # a late repeat of a message does not end the call
            *("-i", address, "-p", port, "-bind_local", "-ci", address, "-mi", address),
            *("-trace_logs", "-log_file", self.folder / f"{name}.log"),
            *("-trace_err", "-error_file", self.folder / f"{name}.errors"),
        ]

    def _events(self, name):
        """For each call in a SIPp log, its events in order, with their times."""
        calls = defaultdict(dict)
        log = (self.folder / f"{name}.log").read_text()
        for call_id, event, at in re.findall(r"(?m)^(\S+) (\S+) .*\s([\d.]+)\n", log):
            calls[call_id][event] = float(at)
        return list(calls.values())


class Phone(socket.socket):
    """The customer, one request at a time, for what a SIPp scenario would be too much for."""

    def __init__(self, proxy_port, number, call_id):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind((CUSTOMER, 0))
        self._proxy, self._number, self._call = (LOOPBACK, proxy_port), number, call_id
        self._branch = f"z9hG4bK{uuid4().hex}"

    def request(self, method, to_tag="", has_contact=True):
        address = f"{CUSTOMER}:{self.getsockname()[1]}"
        contact = f"Contact: <sip:caller@{address}>\n" if has_contact else ""
        text = (
            f"{method} sip:{self._number}@{LOOPBACK} SIP/2.0\n"
            f"Via: SIP/2.0/UDP {address};branch={self._branch}\n"
            f"From: <sip:caller@example.com>;tag=1\nTo: <sip:{self._number}@example.com>{to_tag}\n"
            f"Call-ID: {self._call}\nCSeq: 1 {method}\n{contact}Content-Length: 0\n\n"
        )
        self.sendto(text.replace("\n", "\r\n").encode(), self._proxy)

    def hears(self, status, patience_s=30):
        """Whether an answer with that status comes, after any others."""
        self.settimeout(patience_s)
        with suppress(TimeoutError):
            while int(self.recv(4096).split()[1]) != status:
                pass
            return True
        return False


class SecureCable(Cable):
    """Offers HTTPS, as a deployed stack does, under a certificate of its own making."""

    def __init__(self, billcap, folder):
        super().__init__(billcap)
        self.url = self.url.replace("http:", "https:")
        self.certificate, key = folder / "certificate.pem", folder / "key.pem"
        command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=billcap -addext"
        names, files = f"subjectAltName=IP:{LOOPBACK}", ["-out", self.certificate, "-keyout", key]
        subprocess.run([*command.split(), names, *files], check=True, capture_output=True)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate, key)
        self.socket = context.wrap_socket(self.socket, server_side=True)
