"""Send what commits left in the outbox.

The stream sends bar commands and hands the rest to a queue, so that a slow SMS never holds up
a bar. Whatever is still unsent when its item falls due is put on that queue again.
SES's reports of bounces and complaints come by the same queue.
"""

import json
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import chain, groupby

from billcap.aws.codec import FORMAT, NewerFormat
from billcap.aws.items import Key
from billcap.aws.stores.loading_store import LoadingStore
from billcap.aws.stores.outbox_store import SWEEP_AFTER, Channel, Outbox, Sending, StoredOutbox
from billcap.aws.table import Conflict
from billcap.config.languages.phrasebook import phrasebooks_for
from billcap.domain.line.decide import as_of_now
from billcap.domain.line.state import LineState
from billcap.domain.rulebook.listings import line_key
from billcap.domain.values.events import Event
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import context_for, current_head
from billcap.services.lines.holders import has_passed_on, holders_from
from billcap.services.notices import account_alerts
from billcap.services.notices.account_alerts import Reader
from billcap.services.notices.alerts import alert_for
from billcap.services.notices.bounces import is_stopped, record_feedback
from billcap.services.notices.commands import bar_command
from billcap.services.notices.latches import is_latching, raise_alarm
from billcap.services.telemetry import error_name, log_failure

# A bar command is tried until it gets through.
MAX_ATTEMPTS = {"sms": 4, "email": 4, "topic": 12, "alarm": 12, "webhook": 12}
_LONGEST_WAIT = timedelta(hours=4)
_HANGS_AFTER = timedelta(seconds=1)


def send_bars(backend: Backend, keys: list[Key]) -> None:
    """For new outbox items. A bar that cannot go now is handed on unsent, and holds up no other."""
    history: set[Key] = set()

    def sent_for(key: Key) -> int | None:
        try:
            stored = backend.outboxes.get(key)
            if stored and stored.outbox.is_history:
                history.add(key)
            elif stored and stored.outbox.sends_command:
                return _send_command(backend, stored, "bar-queue")
        except Exception as error:
            log_failure("a bar command could not be sent", error, item=key.pk)
        return None

    # One line's commands go one after another, and different lines' overlap.
    by_line = [list(of_line) for _, of_line in groupby(sorted(set(keys)), lambda key: key.pk)]
    sent = backend.overlap(lambda of_line: [(key, sent_for(key)) for key in of_line], by_line)
    hand_on(backend, (each for each in chain.from_iterable(sent) if each[0] not in history))


def hand_on(backend: Backend, outboxes: Iterable[tuple[Key, int | None]]) -> None:
    """Queue items for `deliver`, each with the command that has already gone for it, if any."""
    backend.queues.send(
        backend.settings.dispatch_queue,
        (json.dumps({"format": FORMAT, "outbox": key, "sent": sent}) for key, sent in outboxes),
    )


def deliver(backend: Backend, body: str) -> Counter[str]:
    """Deal with one message from the dispatch queue. Returns metrics."""
    message = json.loads(body)
    if "TopicArn" in message:
        record_feedback(backend, message["Message"])
        return Counter()
    if message["format"] > FORMAT:
        raise NewerFormat("a dispatch message", message["format"])
    return _send_pending(backend, Key(*message["outbox"]), message["sent"])


def _send_pending(backend: Backend, key: Key, command_sent: int | None) -> Counter[str]:
    """Try all that is pending in one item, and record how it went."""
    counts: Counter[str] = Counter()
    stored = backend.outboxes.get(key)
    if stored is None or stored.outbox.is_history:
        return counts
    outbox = stored.outbox
    if outbox.sendings is None:
        outbox.sendings = _plan(backend, outbox, command_sent)
        if outbox.events and LoadingStore(backend.table).is_catching_up():
            counts["AlertsFailed"] += _hold_back_alerts(outbox.sendings)
    else:
        _reopen_overtaken_command(backend, outbox)
        if not any(sending.status == "pending" for sending in outbox.sendings):
            return counts

    # A channel that hangs gets one try, or the function could time out with nothing recorded
    # and send the other channels' alerts again for as long as it hung.
    hanging: set[Channel] = set()
    for sending in outbox.sendings:
        if sending.status != "pending" or sending.channel in hanging:
            continue
        began = now()
        if not _attempt(backend, stored, sending):
            counts["BarsUnsent" if sending.event is None else "AlertsFailed"] += 1
            if now() - began >= _HANGS_AFTER:
                hanging.add(sending.channel)
    try:
        backend.outboxes.save(stored, _retry_at(outbox.sendings))
    except Conflict:  # another dispatcher had it too, and its record stands
        if counts["BarsUnsent"]:
            raise
    return counts


def _hold_back_alerts(sendings: list[Sending]) -> int:
    """The stack that was restored has sent them. They count as failed, lest this be left on."""
    alerts = [sending for sending in sendings if sending.event is not None]
    for sending in alerts:
        sending.status, sending.error = "switched-off", "RestoreNotFinished"
    return len(alerts)


def _reopen_overtaken_command(backend: Backend, outbox: Outbox) -> None:
    """The last try may have died having sent an old command after a newer one."""
    sent = [each for each in outbox.sendings or () if each.event is None and each.status == "sent"]
    if sent and _commanding(backend, outbox).network.sequence > outbox.sequence:
        for sending in sent:
            sending.status = "pending"


def _plan(backend: Backend, outbox: Outbox, command_sent: int | None) -> list[Sending]:
    has_webhook = bool(backend.settings.webhook_url)
    sendings = []
    if outbox.sends_command:
        sent = Sending(
            "bar-queue", None, status="sent", attempts=1, at=now(), sequence=command_sent
        )
        sendings.append(Sending("bar-queue", None) if command_sent is None else sent)
        sendings += [Sending("webhook", None)] if has_webhook else []
    for index, event in enumerate(outbox.events):
        sendings += [Sending("alarm", index)] if is_latching(event) else []
        if event.is_for_customer:
            told = account_alerts.told_by_account(backend, outbox, event)
            sendings += [Sending("sms", index, to) for to in outbox.sms if to not in told]
            sendings += [Sending("email", index, to) for to in outbox.email if to not in told]
        sendings.append(Sending("topic", index))
        sendings += [Sending("webhook", index)] if has_webhook else []
    return sendings


def _attempt(backend: Backend, stored: StoredOutbox, sending: Sending) -> bool:
    sending.attempts += 1
    sending.at = now()
    settings = backend.settings
    try:
        if not {"email": settings.email_sender, "webhook": settings.webhook_url}.get(
            sending.channel, True
        ):
            sending.status = "switched-off"
        elif sending.channel == "email" and is_stopped(backend, sending.to or ""):
            sending.status = "stopped"
        elif sending.event is None:
            sending.sequence = _send_command(backend, stored, sending.channel)
            sending.status = "sent"
        else:
            _send_event(backend, stored.outbox, stored.outbox.events[sending.event], sending)
    except Exception as error:
        log_failure("a sending failed", error, channel=sending.channel, item=stored.key.pk)
        sending.error = error_name(error)
        if sending.event is not None and sending.attempts >= MAX_ATTEMPTS[sending.channel]:
            sending.status = "failed"
        return False
    sending.error = None
    return True


def _send_command(backend: Backend, stored: StoredOutbox, channel: Channel) -> int:
    """Send the line's state as it is now, and return its sequence number.

    It is read again afterwards: a newer command may have overtaken this one on the way, and the
    last word that the network hears must be the true one.
    """
    sent = None
    while True:
        state = _commanding(backend, stored.outbox)
        if state.network.sequence == sent:
            return state.network.sequence
        command, sent = bar_command(state), state.network.sequence
        if channel == "webhook":
            backend.webhook.post(f"{stored.key} {sent}", "bar-command", command, now())
        else:
            group = line_key(state.id)
            try:
                backend.queues.send_in_order(backend.settings.bar_queue, json.dumps(command), group)
            finally:  # a network that polls does not wait for the queue to come back
                backend.commands.append(state.key, command, now())


def _commanding(backend: Backend, outbox: Outbox) -> LineState:
    """The network knows only the id, so a former holder's late command is its latest holder's."""
    return holders_from(backend, current_head(backend, outbox.line or ""))[-1].state


def _send_event(backend: Backend, outbox: Outbox, event: Event, sending: Sending) -> None:
    if sending.channel == "topic":
        backend.messaging.publish(event.published())
    elif sending.channel == "alarm":
        if not raise_alarm(backend, event):
            sending.status = "held-back"
            return
    elif sending.channel == "webhook":
        backend.webhook.post(event.id, event.type, event.published(), now())
    else:
        if event.account:
            reader = account_alerts.reader_if_true(backend, event.account, event)
        else:
            reader = _reader_if_true(backend, outbox, event, sending)
        if reader is None:
            sending.status = "stale"
            return
        books = phrasebooks_for(backend.configs.newest(now()), *reader.languages)
        alert = alert_for(event, reader.zone, books)
        if sending.channel == "sms":
            backend.messaging.sms(sending.to or "", alert.sms)
        else:
            backend.messaging.email(sending.to or "", alert.subject, alert.email)
    sending.status = "sent"


def _reader_if_true(
    backend: Backend, outbox: Outbox, event: Event, sending: Sending
) -> Reader | None:
    """None if the alert is no longer true or no longer its customer's."""
    # As of now: if the schedule is late, a bar lifts before its stored head says so.
    head = current_head(backend, outbox.line or "")
    state = as_of_now(head.state, context_for(backend, head)).state
    is_astray = sending.channel == "sms" and has_passed_on(backend, state, sending.to or "")
    if state.is_erased or is_astray or _is_stale(event, state):
        return None
    account = state.line.account
    of_account = backend.accounts.head(account).state.language if account else None
    return Reader(state.calendar.zone, [state.line.language, of_account])


def _is_stale(event: Event, state: LineState) -> bool:
    """Whether the alert would now tell the customer something untrue."""
    if event.type in ("barred-by-account", "unbarred-by-account"):
        return (event.name in state.period.account_barring) != (event.type == "barred-by-account")
    stands = event.name in (
        state.barring if event.facts.get("of") == "limit" else state.standing_bars
    )
    is_of_a_day = event.facts.get("window") == "day" and "latched_on" not in event.facts
    if (
        is_of_a_day
        and event.type != "bar-lifted"
        and state.calendar.day_of(event.at) != state.period.today
    ):
        return True
    if event.type == "bar-placed":
        return not stands
    if event.type == "bar-retained":
        return not stands or event.period != state.period.first_day
    if event.type == "bar-lifted":
        return stands
    return event.type == "threshold" and (stands or event.period != state.period.first_day)


def _retry_at(sendings: list[Sending]) -> datetime | None:
    pending = [sending for sending in sendings if sending.status == "pending"]
    if not pending:
        return None
    if any(sending.event is None for sending in pending):
        return now() + SWEEP_AFTER
    attempts = max(1, min(sending.attempts for sending in pending))
    return now() + min(_LONGEST_WAIT, SWEEP_AFTER * (1 << attempts - 1))
