"""The sample reseller's customers, who are invented, and what each line gets up to."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Literal, NamedTuple

from billcap.domain.rulebook.listings import Account, Line
from billcap.domain.values.calendar import add_months

MOBILE, SWITCH, NORDIC = "mobile-carrier", "sip-switch", "nordic-partner"

Habit = Literal["calls overseas", "data abroad", "data at home", "office calls"]


class Subscriber(NamedTuple):
    """Beside a handset's everyday use, it has had `extent` minutes or MB of a habit so far."""

    id: str
    settings: dict[str, object]
    habit: Habit = "calls overseas"
    extent: int = 0


class Customer(NamedTuple):
    account: str
    feed: str
    days_in: int  # to its current period, so that the story is the same on any day of the month
    settings: dict[str, object]
    subscribers: list[Subscriber]
    limits: Mapping[str, object] = {}  # over all its lines
    language: str | None = None

    @property
    def email(self) -> str:
        return f"accounts@{self.account.split()[0].lower()}.example.com"

    @property
    def listing(self) -> Account:
        keys = {"limits": self.limits, "email": self.email, "language": self.language}
        return Account.read({"id": self.account, **keys})

    def period_starts(self, today: date) -> tuple[date, date]:
        """Of the period before, which was its first, and of the current one."""
        current = today - timedelta(days=self.days_in)
        return add_months(current, -1), current

    def lines(self, today: date) -> list[Line]:
        first, current = self.period_starts(today)
        shared = {"account": self.account, "start": first, "cycle_day": current.day}
        shared |= {} if self.limits else {"email": self.email}
        return [
            Line.read(
                {"id": each.id, "sms": [each.id] if self.feed == MOBILE else []}
                | shared
                | self.settings
                | each.settings
            )
            for each in self.subscribers
        ]


def _limit(name: str, amount: object = True) -> dict[str, object]:
    return {"limits": {name: amount}}


def _trunk(name: str, channels: int, block: int, minutes: int, **settings: object) -> Subscriber:
    numbers = f"020 7946 0{block}00..020 7946 0{block}49"
    settings |= {"channels": channels, "rental": 8 * channels, "aliases": [numbers]}
    return Subscriber(name, settings, "office calls", minutes)


# Beside the examples' tariffs: one whose lines share their data.
TEAM_TARIFF = {
    "vat_percent": 20,
    "allowances": [
        {
            "name": "data",
            "kinds": ["data"],
            "amount": "2GB",
            "pooled": True,
            "price": 5,
            "block": "1GB",
            "alerts": [80, 100],
        },
        {
            "name": "UK calls and texts",
            "kinds": ["call", "sms"],
            "to": ["landline", "uk-wide", "mobile"],
            "amount": "unlimited",
        },
    ],
    "rates": [{"name": "calls", "kinds": ["call"], "price": "0.50"}],
}

CUSTOMERS = [
    Customer(
        "Harbourlight Couriers",
        MOBILE,
        19,
        {"tariff": "vision", "rental": 14, "term_months": 24},
        [
            Subscriber("07700 900101", _limit("spend-cap", 50), "calls overseas", 68),
            Subscriber("07700 900102", _limit("spend-cap", 25), "calls overseas", 9),
            Subscriber("07700 900103", _limit("spend-cap", 35), "calls overseas", 34),
            Subscriber("07700 900104", _limit("spend-cap", 25), "calls overseas", 3),
            Subscriber("07700 900105", _limit("data-cap", "8GB"), "data at home", 6300),
            *(Subscriber(f"07700 900{n}", _limit("spend-cap", 25)) for n in range(106, 110)),
        ],
    ),
    Customer(
        "Quillfeather Architects",
        MOBILE,
        21,
        {"tariff": "vision", "rental": 16, "term_months": 12},
        [
            Subscriber("07700 900121", _limit("worldwide-cap"), "data abroad", 2900),
            Subscriber("07700 900122", _limit("worldwide-cap"), "data abroad", 700),
            Subscriber("07700 900123", _limit("bill-limit", 20), "calls overseas", 18),
            Subscriber("07700 900124", _limit("bill-limit", 20), "calls overseas", 6),
        ],
    ),
    Customer(
        "Thistledown Veterinary",
        MOBILE,
        17,
        {"tariff": "vision", "rental": 12},
        [
            Subscriber("07700 900141", _limit("bill-limit", 10), "calls overseas", 2),
            Subscriber("07700 900142", _limit("bill-limit", 10), "data at home", 4100),
            Subscriber("07700 900143", _limit("bill-limit", 10)),
            Subscriber("07700 900144", {}, "calls overseas", 12),
        ],
    ),
    Customer(
        "Brindlewick Surveyors",
        MOBILE,
        20,
        {"tariff": "efficiency", "rental": 15, "term_months": 24, "options": ["unlimited-data"]},
        [
            Subscriber("07700 900201", _limit("bill-limit", 30), "data abroad", 4000),
            Subscriber("07700 900202", _limit("bill-limit", 30), "calls overseas", 40),
            *(Subscriber(f"07700 900{number}", {}) for number in range(203, 211)),
        ],
    ),
    Customer(
        "Fennelwick Joinery",
        MOBILE,
        20,
        {"tariff": "team", "rental": 11, "term_months": 24},
        [
            Subscriber("07700 900301", {}, "data at home", 5200),
            Subscriber("07700 900302", {}, "data at home", 1500),
            Subscriber("07700 900303", {}, "calls overseas", 70),
            Subscriber("07700 900304", {}),
        ],
        {"bill-limit": 40},
    ),
    Customer(
        "Marrowgate Lettings",
        SWITCH,
        20,
        {"tariff": "landlines", "term_months": 12},
        [_trunk("marrowgate-office", 2, 1, 10_900), _trunk("marrowgate-branch", 1, 2, 1400)],
    ),
    Customer(
        "Oxlip Travel",
        SWITCH,
        18,
        {"tariff": "landlines-and-mobiles", "term_months": 36},
        [_trunk("oxlip-bookings", 3, 4, 6200)],
    ),
    Customer(
        "Tuulenpesa Design",
        NORDIC,
        21,
        {"tariff": "sonera", "rental": 12, "options": ["package"]},
        [
            Subscriber("+358 41 2345678", _limit("balance-agreement", 30), "calls overseas", 44),
            Subscriber("+358 40 1234567", _limit("balance-agreement", 30), "calls overseas", 5),
        ],
        language="fi",
    ),
]
