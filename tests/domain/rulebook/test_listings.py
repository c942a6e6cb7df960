"""A line as it is stored says all that was listed."""

import pytest

from billcap.domain.rulebook.listings import Line, Listing
from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.plans import GB

IN_FULL = {
    "id": "+447700900001",
    "tariff": "mobile",
    "account": "acme",
    "start": "2026-03-05",
    "cycle_day": 10,
    "first_period_ends": "2026-04-10",
    "term_months": 24,
    "rental": "15.000001",
    "channels": 4,
    "max_sessions": 2,
    "options": ["tails"],
    "limits": {"spend-cap": "60", "roaming-cap": True, "data-cap": "1GB"},
    "without_bars": ["roaming"],
    "sms": ["+447700900002"],
    "email": ["owner@example.com"],
    "language": "fi",
    "aliases": ["+442079460100..+442079460199"],
}


def test_every_key_of_a_line_comes_back_from_its_listing():
    assert IN_FULL.keys() == Line.model_fields.keys()
    assert Listing.of(Line.read(IN_FULL)).as_line().written() == Line.read(IN_FULL).written()


def test_a_listing_has_a_lines_defaults():
    bare = Line.read({"id": "trunk", "tariff": "sip"})
    stored = {key: getattr(Listing.of(bare), key) for key in Line.model_fields}
    assert Line.read(stored) == bare


def test_a_line_that_would_not_read_back_is_refused():
    doubled = Line.read({"id": "trunk", "tariff": "sip", "aliases": ["ß" * 150]}).normalised(GB)
    with pytest.raises(Invalid, match=r"aliases\[1\]: is longer than 200 characters"):
        Listing.of(doubled)
