"""Each text with figures made up for it, to show to staff and to judge its length by."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import Phrasebook
from billcap.domain.values.events import Event, Fact
from billcap.services.notices.alerts import write

_USUAL: dict[str, Fact] = {
    "account": "Example Trading Ltd",
    "measure": "money",
    "amount": "50.00",
    "used": "52.40",
    "previous": "30.00",
    "charge": "126.50",
    "fee": "9.90",
    "percent": 80,
    "share_percent": "18.5",
    "max_percent": "15",
    "channels_needed": 4,
    "bars": "outgoing",
    "resets_on": "2026-04-01",
    "starts_on": "2026-03-18",
    "latched_on": "2026-03-18",
    "deadline": "2026-03-20T10:30:00+00:00",
}
_LONGEST: dict[str, Fact] = {
    **dict.fromkeys(["amount", "used", "previous", "charge", "outside"], "99999.99"),
    **dict.fromkeys(["resets_on", "starts_on", "latched_on"], "2026-12-28"),
    "account": "Example Trading and Property Maintenance Services (Northern) Limited",
    "outside_reasons": "service charges",
    "channels_needed": 1000,
    "allows": "allowances",
    "still_barred": True,
    "deadline": "2026-12-28T10:30:00+00:00",
}


def sample(
    configuration: Configuration,
    books: Sequence[Phrasebook],
    name: str,
    piece: str,
    is_longest: bool = False,
) -> str:
    """In the currency and time zone of the first tariff."""
    tariff = next(iter(configuration.tariffs.values()), None)
    event = _event(name, tariff.currency if tariff else "EUR", is_longest)
    return write(name, piece, event, tariff.zone if tariff else ZoneInfo("UTC"), books)


def _event(text: str, currency: str, is_longest: bool) -> Event:
    facts = _USUAL | {"currency": currency} | ({"used": "41.20"} if "threshold" in text else {})
    facts |= _LONGEST if is_longest else {}
    name = "bill-limit" if "account" in text else "spend-cap"
    if text.startswith(("allowance", "pool", "fair-use")):
        minutes = 99_999 if is_longest else 500
        used = minutes * (4 if text.endswith(("threshold", "cured")) else 6) // 5
        name = "minutes"
        facts |= {"measure": "seconds", "amount": minutes * 60, "used": used * 60, "previous": None}
    elif text.startswith("standing"):
        name, facts["of"] = "information-services" if is_longest else "roaming", "standing"
    elif text.startswith("share"):
        name = "mobile"
    elif text.endswith("bar-lifted"):
        facts["used"] = facts["used"] if is_longest else "0.00"
    line = facts["account"] if text.startswith(("account", "pool")) else "+447700900001"
    at = datetime(2026, 3, 18, 10, 30, tzinfo=UTC)
    return Event("threshold", at, str(line), 1, name, date(2026, 3, 1), facts)
