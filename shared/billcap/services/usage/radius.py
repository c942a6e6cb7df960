"""What a RADIUS server asks and reports."""

from collections.abc import Mapping
from hashlib import sha256

from billcap.aws.lines.heads import Head
from billcap.domain.line.permission import Question, stopped_by
from billcap.domain.rating.account_terms import say_cause
from billcap.domain.rating.ledger import Delivery
from billcap.domain.values.errors import BillcapError
from billcap.feeds.formats.radius import Packet
from billcap.feeds.rows import Rejected, Skipped
from billcap.feeds.settings import Feed
from billcap.services.backend import Backend, now
from billcap.services.exact_json import record_text
from billcap.services.lines.finding import Spelling, find_lines, keys_of
from billcap.services.lines.holders import has_ended, holders_of
from billcap.services.lines.views import view
from billcap.services.usage.messages import Parcel, write_message


def why_refused(backend: Backend, attributes: Mapping[str, str], feed_name: str) -> str | None:
    """None if the line may use data now."""
    feed = _feed(backend, feed_name)
    packet = Packet(attributes, feed)
    try:
        question = Question(kind="data", visited=packet.visited)
        head = _holder(backend, (packet.line, feed.country))
    except BillcapError as error:
        return str(error)
    draft = view(backend, head)
    if draft.today < draft.state.start:
        return f"the line starts on {draft.state.start}"
    if draft.has_ended:
        return "the line has ended"
    causes = stopped_by(draft, question)
    return f"barred by {', '.join(map(say_cause, causes))}" if causes else None


def queue_accounting(backend: Backend, attributes: Mapping[str, str], feed_name: str) -> None:
    """As a message and not an import, since each session reports every few minutes."""
    row = Packet(attributes, _feed(backend, feed_name)).as_row(1, now())
    if isinstance(row, Skipped):
        return
    if isinstance(row, Rejected):
        text, parcel = row.text, Parcel(unreadable=[row])
    else:
        text = record_text(row.fields)
        parcel = Parcel([row.row], [text])
    # Named by its content, so that one which is sent again is among the rejects only once.
    digest = sha256(f"{feed_name} {text}".encode()).hexdigest()
    message = write_message(Delivery(f"m-{digest[:16]}", now()), feed_name, "1", parcel)
    backend.queues.send(backend.settings.usage_queue, [message])


def _feed(backend: Backend, name: str) -> Feed:
    return backend.configs.newest(now(), fresh=True).feed(name)


def _holder(backend: Backend, spelling: Spelling) -> Head:
    """Found as the meter would find it, so that no session is let in that it could not bill."""
    configuration = backend.configs.newest(now())
    found = find_lines(backend, [spelling], configuration)[spelling]
    if isinstance(found, BillcapError):
        raise found
    head = backend.lines.read(found)
    holders = has_ended(head.state) and holders_of(backend, keys_of(spelling, configuration))
    return holders.at(now()) if holders and any(holders) else head
