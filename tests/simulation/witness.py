"""Sees what leaves the stack, sent or only attempted, and plays the webhook's receiver."""

import json
import re
from io import BytesIO

from urllib3 import HTTPResponse

from tests.simulation.table import stored_state


class Witness:
    def __init__(self, stack, faults):
        self.published = set()  # the ids of events that SNS was asked to publish
        self.posted = set()  # and of those that the webhook was asked to take
        self.alerts = []  # each address that one was attempted to
        self.barred_alerts = []  # the line, the name, and how many events the line had by then
        self.webhook_commands = []
        self._stack, self._faults = stack, faults
        stack.calls.send = self._send
        stack.backend.webhook._http.request = self._post

    def _send(self, call):
        params = call.params
        if "PhoneNumber" in params:
            self._alert(params["PhoneNumber"], params["Message"])
        elif call.operation == "SendEmail":
            (address,) = params["Destination"]["ToAddresses"]
            self._alert(address, params["Message"]["Body"]["Text"]["Data"])
        elif call.operation == "Publish":
            self.published.add(json.loads(json.loads(params["Message"])["default"])["id"])
        return self._faults.send(call)

    def _alert(self, address, text):
        self.alerts.append(address)
        if found := re.match(r"BARRED (\S+) (.+)", text):
            line, name = found[1], found[2].replace(" ", "-")  # an alert says "data cap"
            self.barred_alerts.append((line, name, stored_state(self._stack, line).events))

    def _post(self, method, url, body, **options):
        message = json.loads(body)
        is_command = message["type"] == "bar-command"
        if is_command:
            self._faults.maybe_race(message["data"]["line"], 0.05)
        else:
            self.posted.add(message["data"]["id"])
        is_down = self._faults.is_down("webhook")
        if is_command and not is_down:
            self.webhook_commands.append(message["data"])
        return HTTPResponse(BytesIO(), status=503 if is_down else 204)
