"""pyftpdlib as a strict carrier runs it: TLS throughout, and data only on a resumed session."""

import json
import logging
import sys
from pathlib import Path

from OpenSSL import SSL
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_DTPHandler, TLS_FTPHandler
from pyftpdlib.log import config_logging
from pyftpdlib.servers import FTPServer


class Resuming(TLS_DTPHandler):
    def handle_ssl_established(self):
        if not SSL._lib.SSL_session_reused(self.socket._ssl):
            self.cmd_channel.respond("522 The session was not resumed.")
            self.close()


class Explicit(TLS_FTPHandler):
    tls_control_required = tls_data_required = True
    auth_failed_timeout = 0
    dtp_handler = Resuming


class Implicit(Explicit):
    def handle(self):
        self.secure_connection(self.ssl_context)

    def handle_ssl_established(self):
        super().handle()


def serve(folder, port, password, implicit=False, mlsd=True, tls=True, newest_tls=None):
    handler = Implicit if implicit else Explicit if tls else FTPHandler
    handler.authorizer = DummyAuthorizer()
    handler.authorizer.add_user("reseller", password, str(folder / "files"), perm="elradfmwMT")
    handler.ssl_context = context = SSL.Context(SSL.TLS_SERVER_METHOD)
    context.use_certificate_chain_file(str(folder / "server.pem"))
    context.use_privatekey_file(str(folder / "server.key"))
    context.set_session_id(b"ftps")
    if newest_tls:
        context.set_max_proto_version(getattr(SSL, newest_tls))
    if not mlsd:
        handler.proto_cmds = {k: v for k, v in handler.proto_cmds.items() if k[:3] != "MLS"}
    config_logging(logging.DEBUG)  # every command, for the tests to read
    FTPServer(("127.0.0.1", port), handler).serve_forever()


if __name__ == "__main__":
    folder, port, password, quirks = sys.argv[1:]
    serve(Path(folder), int(port), password, **json.loads(quirks))
