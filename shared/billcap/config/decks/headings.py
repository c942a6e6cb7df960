"""What a supplier's heading says that its column holds."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from billcap.config.decks.layout import BANDED, MONEY
from billcap.config.decks.units import Unit, take_unit, words_of
from billcap.domain.rulebook.decks import Band

_DIAL = (
    "(?:dial(?:l?ing|l?ed)?|destination|dest|dst|number(?:ing)?|e164|phone|full|breakout|access)"
)
_RANGE = "(?:prefix|code|range|number)"
_PRICE = "(?:rates?|prices?|costs?|charges?|tariff|preis|prix|precio|prezzo|tarifa?|hinta|pris)"
_FEE = "(?:fees?|charges?|costs?|prices?|rate)"
_STEP = (
    "(?:increments?|incr?|intervals?|int|pulses?|blocks?|steps?|period|billing|rounding|resolution)"
)
_TIME = "(?:duration|dur|time|(?<=call)length)"
_WHOSE = "(?:new|current|your|our|call|voice|standard|std|sell(?:ing)?|sales?|buy(?:ing)?|retail|wholesale|customer|unit|minute|flat|termination|offer(?:ed)?|sms|outbound|net|anytime|domestic|allday|usage|calling|airtime|premium|gold|silver|cli)"  # noqa: E501

# Each is matched with the whole heading, less its spaces, unit and band. The first that fits wins.
_ROLES = {
    "prefix": f"(?:{_DIAL}|network|call(?:ing|ed)?|tel(?:ephone)?)?prefix(?:es)?"
    "(?:codes?|range|list)?|npanxx|(?:numbering|dial)plan"
    f"|{_DIAL}(?:codes?|digits|strings?|ranges?|pattern)|coderanges?"
    "|(?:numbers?|codes?)?(?:starts|starting|begins|beginning)with|numbers?(?:starting|beginning)"
    "|e164|vorwahl(?:en)?|prefijos?|pr[eé]fixes?|prefisso|suuntanumero"
    f"|{_RANGE}(?:from|start|first)|(?:from|start|first){_RANGE}",
    "last_prefix": f"{_RANGE}(?:to|end|last)|(?:to|end|last){_RANGE}",
    "country_code": "(?:country|ctry|international|intl?)(?:dial(?:l?ing)?|calling)?"
    "(?:codes?|prefix)|cc|callingcodes?|idd(?:code)?",
    "area_code": "(?:area|city|cityarea|areacity|areamobile|region|national|std|sub)"
    "(?:codes?|cd|prefix(?:es)?)|ndc",
    "charge_code": "charg(?:e|ing)(?:codes?)",
    "previous_price": f"(?:old|previous|prev|prior|last|existing|former){_PRICE}"
    f"|{_PRICE}(?:old|previous)",
    "minimum_charge": "min(?:imum)?(?:call)?(?:fees?|charges?|costs?)|callminimumcharge",
    "connection_fee": f"(?:call)?(?:connect(?:ion)?|conn|setup|establishment|flagfall){_FEE}?"
    f"|callfee|ratesurcharge|{_FEE}(?:connect(?:ion)?|setup)",
    "price": f"{_WHOSE}{{0,2}}{_PRICE}(?:min|minute|new|value|amount)?|ratecost|rateinitial"
    f"|sell|buy|anytime|allday|(?:first|next)(?:price|rate)|price[1n]",
    "first": f"(?:first|1st|initial|init|min(?:imum)?)(?:call|billing|billed|billable|bill)?"
    f"(?:{_STEP}|{_TIME})|first|initial|rateminimum|{_STEP}(?:1|first|initial)|mcd",
    "next": f"(?:next|subsequent|subseq|sub|additional|add|following|2nd)(?:billing)?{_STEP}"
    f"|next|subsequent|additional|{_STEP}(?:n|2|next)",
    "increments": f"(?:billing|bill|charging|charge|rate|tariff|call|time|duration)?{_STEP}"
    "(?<!^block)|pulserate|incs?"
    "|billing(?:terms?|cycle|type|units?|method|scheme)|(?:first|initial)(?:next|subsequent)"
    f"{_STEP}?|bill(?:ed)?|charg(?:ed|ing)|round(?:ed)?up|round(?:ing)?rules?|tarification|taktung|granularity",
    "since": "(?:rate|price)?(?:eff(?:ective)?|start(?:ing|s)?|activation|begin|implementation)"
    "(?:from|on|since|start|asof)?(?:date)?(?:time)?|(?:valid|live|active|applies|applicable|date)"
    "(?:from|since|start|effective)(?:date)?|fromdate|validdate|since|wef"
    "|dateofchange|changedate",
    "until": "(?:rate|price|effective)?(?:ends?|expiry|expires?|expiration|stop|deactivation)"
    "(?:on)?(?:date)?(?:time)?|(?:valid|active|effective|date)(?:to|until|till|through|thru|end)"
    "(?:date)?|todate|until",
    "status": "(?:route|code|prefix|destination)?(?:status|state)|action|availability",
    "change": "(?:rate|price|code)?(?:changes?|changed|diff(?:erence)?|delta|variation|trend)"
    "(?:type|status|indicator|flag|%)?|%change|(?:rate|price)status|increasedecrease|indicator",
    "is_blocked": "(?:is)?(?:blocked|bar(?:red)?|disabled|closed|inactive|suspended|forbidden"
    "|restricted|prohibited|blacklist(?:ed)?)|rejectcalls",
    "is_active": "(?:is)?(?:active|enabled|allowed|permitted|available|supported|routable)",
    "is_deleted": "(?:is)?(?:deleted?|removed?|discontinued|withdrawn)",
    "currency": "(?:rate|price)?(?:currency|curr?|ccy)(?:code)?",
    "unit": "(?:rate|price|pricing)?(?:units?|basis)|uom",
    "band": "time(?:band|ofday|profile|period)|tod",
    "timezone": "timezone|tz",
    "markup": "markup%?",
    "estimate": "estimate",
    "block": "block",
    "label": "(?:destination|dest|country|network|operator|carrier|route|rate|code|zone|area|city"
    "|region|tariff|prefix|charge|chargecode|price)?(?:names?|descriptions?|desc|group|category)"
    "|notes?|comments?|remarks?|region|network|operator|carrier|location|iso.*|countryiso.*"
    "|zone|hidden|cli|ismobile",
    "reference": "(?:row|line|rate|destination|route|serial|sr|sl)?(?:id|no|ref|#)|row|index"
    "|(?:min|max)(?:imum)?(?:digits|numberlength)"
    "|mcc|mnc|mccmnc|asr%?|acd|pdd|lata|ocn|(?:last|date)?(?:updated|modified|created)(?:at|on|date)?",
}
# These mean the role only if their cells look like it, and no plainer heading has it.
_POSSIBLE = {
    "prefix": "codes?|digits|ranges?|destinations?|dest|(?:dial+ed)?numbers?|breakout|patterns?",
    "charge_code": "charg(?:e|ing)band|(?:rate|tariff|band|billing)code",
    "country_code": "country",
    "area_code": "area|city",
    "price": "tariff|amount|fee",
    "first": "min|minimum|duration",
    "since": "date|from",
    "until": "to",
    "band": "band|period",
}
_POSSIBLE_FORMS = {role: re.compile(form) for role, form in _POSSIBLE.items()}
_FORMS = {role: re.compile(form) for role, form in _ROLES.items()}

_BANDS: dict[Band, re.Pattern[str]] = {
    "off-peak": re.compile(
        r"\b(?:off ?peak|evenings?|eve|nights?|economy)(?: (?:and |per )?(?:nights?|weekends?))?\b"
    ),
    "weekend": re.compile(r"\b(?:week ?ends?|w ?k?end|wke?n?d|wke|w per e)\b"),
    "peak": re.compile(r"\b(?:(?:on )?peak|day ?time|(?<!of )(?<!per )(?<!all )day)\b"),
}
_SECONDS = frozenset(["s", "sec", "secs", "seconds"])
_NOISE = _SECONDS | {"in", "per", "and", "weekday"}
_USUAL_DAYS = re.compile(
    r"\bmon(?:day)? (?:to )?fri(?:day)?\b|\bsat(?:urday)? (?:and |per )?sun(?:day)?\b"
)
_ZONE = re.compile(
    r"[(\[]?(?<![a-z/])(?:gmt|utc)(?![a-z])"
    r"(?: ?([+\u2212-]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\.?\d))?"
    r"(?! ?[+\u2212-] ?\d)[)\]]?",
    re.IGNORECASE,
)
_VAT = re.compile(r"\b(?:(ex|exc|excl|excluding|exclusive|net|before)|inc\w*|with) (?:of )?vat\b")
_DATE_FORM = re.compile(r"\b(dd|mm)\W(?:dd|mm)\Wy{2,4}\b|\byyyy\Wmm\Wdd\b", re.IGNORECASE)
_CLOCK = r"(\d\d?)(?:(?:[:.]|(?<=[0-2]\d)(?=[03]0|59))(\d\d))? ?([ap]m)?"
HOURS = re.compile(rf"\b{_CLOCK} ?(?:[-\u2013]|to|until|and) ?{_CLOCK}\b", re.IGNORECASE)


class Heading(NamedTuple):
    role: str | None
    is_sure: bool = False
    band: Band | None = None
    unit: Unit = Unit()
    has_vat: bool | None = None
    zone: tzinfo | None = None
    leads_date: str | None = None  # "dd" or "mm", in "Effective (dd/mm/yyyy)"


@lru_cache(maxsize=1024)
def read_heading(text: str) -> Heading:
    zone, text = take_zone(text[:200].lstrip("# ") or text[:1])
    date_form = _DATE_FORM.search(text)
    words = words_of(_DATE_FORM.sub("", text))
    if vat := _VAT.search(words):
        words = words.replace(vat[0], " ")
    band, rest = take_band(words)
    if band and HOURS.search(text):
        rest = take_band(_VAT.sub("", words_of(HOURS.sub("", text))))[1]
    unit, others = take_unit(_USUAL_DAYS.sub("", rest) if band else rest)
    name = "".join(word for word in others if word not in _NOISE)
    is_price = band or unit != Unit() or others == ["weekday"]
    role, is_sure = ("price", True) if is_price and not name else _role_of(name)
    if band and name in ("current", "new"):
        role, is_sure = "price", True
    elif words == "per":
        role, is_sure = "unit", True
    if role == "price" and unit.per == "call":
        role = "connection_fee"
    elif role == "price" and unit.per is None and _SECONDS.intersection(others) - {"s"}:
        unit = unit._replace(per=1)
    if (band and role not in BANDED) or (unit.names and role not in (*MONEY, "change")):
        role, is_sure = None, False
    leads_date = date_form[1].lower() if date_form and date_form[1] else None
    return Heading(role, is_sure, band, unit, vat and not vat[1], zone, leads_date)


def take_zone(text: str) -> tuple[tzinfo | None, str]:
    """UTC or an offset from it, and the rest of the text. GMT+1 is an hour ahead."""
    if not (match := _ZONE.search(text)):
        return None, text
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    zone = timezone(offset if match[1] == "+" else -offset) if offset else UTC
    return zone, " ".join(text.replace(match[0], " ", 1).split())


def take_band(words: str) -> tuple[Band | None, str]:
    for band, form in _BANDS.items():
        if match := form.search(words):
            return band, " ".join(words.replace(match[0], " ", 1).split())
    return None, words


def _role_of(name: str) -> tuple[str | None, bool]:
    for forms, is_sure in ((_POSSIBLE_FORMS, False), (_FORMS, True)):
        for role, form in forms.items():
            if form.fullmatch(name):
                return role, is_sure
    return None, False
