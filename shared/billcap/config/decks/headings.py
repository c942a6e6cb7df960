"""What a supplier's heading says that its column holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from billcap.config.decks.layout import BANDED, MONEY
from billcap.config.decks.units import Unit, take_unit, words_of
from billcap.domain.rulebook.decks import Band

_DIAL = (
    "(?:dial(?:l?ing|l?ed)?|destination|dest|dst|number(?:ing)?|e164|phone|full|breakout|access)"
)
_RANGE = "(?:prefix|code|range)"
_PRICE = "(?:rates?|prices?|costs?|charges?|tariff|preis|prix|precio|prezzo|tarifa?|hinta|pris)"
_FEE = "(?:fees?|charges?|costs?|prices?|rate)"
_STEP = (
    "(?:increments?|incr?|intervals?|int|pulses?|blocks?|steps?|period|billing|rounding|resolution)"
)
_TIME = "(?:duration|dur|time|length)"
_WHOSE = "(?:new|current|your|our|call|voice|standard|std|sell(?:ing)?|sales?|buy(?:ing)?|retail|wholesale|customer|unit|minute|flat|termination|offer(?:ed)?|sms|outbound|net|anytime|domestic|allday)"  # noqa: E501

# Each is matched with the whole heading, less its spaces, unit and band. The first that fits wins.
_ROLES = {
    "prefix": f"(?:{_DIAL}|network)?prefix(?:es)?(?:codes?|range|list)?|npanxx|numberingplan"
    f"|{_DIAL}(?:codes?|digits|strings?|ranges?|pattern)|coderanges?"
    "|(?:numbers?|codes?)?(?:starts|starting|begins|beginning)with|numbers?(?:starting|beginning)"
    "|e164|vorwahl(?:en)?|prefijos?|pr[eé]fixes?|prefisso|suuntanumero"
    f"|{_RANGE}(?:from|start|first)|(?:from|start|first){_RANGE}",
    "last_prefix": f"{_RANGE}(?:to|end|last)|(?:to|end|last){_RANGE}",
    "country_code": "(?:country|international|intl?)(?:dial(?:l?ing)?|calling)?(?:codes?|prefix)"
    "|cc|callingcodes?|idd(?:code)?",
    "area_code": "(?:area|city|cityarea|areacity|areamobile|region|national|std|sub)"
    "(?:codes?|prefix(?:es)?)|ndc",
    "charge_code": "charg(?:e|ing)(?:codes?)",
    "previous_price": f"(?:old|previous|prev|prior|last|existing|former){_PRICE}"
    f"|{_PRICE}(?:old|previous)",
    "minimum_charge": "min(?:imum)?(?:call)?(?:fees?|charges?|costs?)|callminimumcharge",
    "connection_fee": f"(?:call)?(?:connect(?:ion)?|conn|setup|establishment|flagfall){_FEE}?"
    f"|callfee|ratesurcharge|{_FEE}(?:connect(?:ion)?|setup)",
    "price": f"{_WHOSE}{{0,2}}{_PRICE}(?:min|minute|new)?|ratecost|rateinitial"
    "|sell|buy|anytime|allday",
    "first": f"(?:first|1st|initial|init|min(?:imum)?)(?:call|billing|billed|billable|bill)?"
    f"(?:{_STEP}|{_TIME})|first|initial|rateminimum|{_STEP}(?:1|first|initial)|mcd",
    "next": f"(?:next|subsequent|subseq|sub|additional|add|following|2nd)(?:billing)?{_STEP}"
    f"|next|subsequent|additional|{_STEP}(?:n|2|next)",
    "increments": f"(?:billing|bill|charging|charge|rate|call|time)?{_STEP}(?<!^block)"
    "|billing(?:terms?|cycle|type|units?|method|scheme)|(?:first|initial)(?:next|subsequent)"
    f"{_STEP}?|bill(?:ed)?|charg(?:ed|ing)|round(?:ed)?up|round(?:ing)?rules?|tarification|taktung|granularity",
    "since": "(?:rate|price)?(?:eff(?:ective)?|start(?:ing|s)?|activation|begin|implementation)"
    "(?:from|on|since|start)?(?:date)?(?:time)?|(?:valid|active|applies|applicable|date)"
    "(?:from|since|start|effective)(?:date)?|fromdate|validdate|since|wef"
    "|dateofchange|changedate",
    "until": "(?:rate|price|effective)?(?:ends?|expiry|expires?|expiration|stop|deactivation)"
    "(?:on)?(?:date)?(?:time)?|(?:valid|active|effective|date)(?:to|until|till|through|thru|end)"
    "(?:date)?|todate|until",
    "status": "(?:route|code|prefix|destination)?(?:status|state)|action|availability",
    "change": "(?:rate|price|code)?(?:changes?|changed|diff(?:erence)?|delta|variation|trend)"
    "(?:type|status|indicator|flag|%)?|%change|(?:rate|price)status|increasedecrease|indicator",
    "is_blocked": "(?:is)?(?:blocked|barred|disabled|closed|inactive|suspended|forbidden)"
    "|rejectcalls",
    "is_active": "(?:is)?(?:active|enabled|allowed|permitted|available|supported|routable)",
    "is_deleted": "(?:is)?(?:deleted?|removed)",
    "currency": "(?:rate|price)?(?:currency|curr?|ccy)(?:code)?",
    "unit": "(?:rate|price|pricing)?(?:units?|basis)|uom",
    "band": "time(?:band|ofday|profile|period)|tod",
    "markup": "markup%?",
    "estimate": "estimate",
    "block": "block",
    "label": "(?:destination|dest|country|network|operator|carrier|route|rate|code|zone|area|city"
    "|region|tariff|prefix|charge|chargecode|price)?(?:names?|descriptions?|desc|group|category)"
    "|notes?|comments?|remarks?|region|network|operator|carrier|location|iso.*|countryiso.*",
    "reference": "(?:row|line|rate|destination|route|serial|sr|sl)?(?:id|no|ref|#)|row|index"
    "|mcc|mnc|mccmnc|asr%?|acd|pdd|lata|ocn|(?:last|date)?(?:updated|modified|created)(?:at|on|date)?",
}
# These mean the role only if their cells look like it, and no plainer heading has it.
_POSSIBLE = {
    "prefix": "codes?|digits|ranges?|destinations?|dest|numbers?|breakout|patterns?",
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
    "peak": re.compile(r"\b(?:peak|day ?time|(?<!of )(?<!per )(?<!all )day)\b"),
}
_SECONDS = frozenset(["s", "sec", "secs", "seconds"])
_NOISE = _SECONDS | {"in", "per", "and", "weekday", "gmt", "utc"}
_VAT = re.compile(r"\b(?:(ex|exc|excl|excluding|exclusive|net|before)|inc\w*|with) (?:of )?vat\b")
_DATE_FORM = re.compile(r"\b(dd|mm)\W(?:dd|mm)\Wy{2,4}\b|\byyyy\Wmm\Wdd\b", re.IGNORECASE)
_CLOCK = r"(\d\d?)(?:[:.](\d\d))? ?([ap]m)?"
HOURS = re.compile(rf"\b{_CLOCK} ?(?:[-\u2013]|to|until) ?{_CLOCK}\b", re.IGNORECASE)


class Heading(NamedTuple):
    role: str | None
    is_sure: bool = False
    band: Band | None = None
    unit: Unit = Unit()
    has_vat: bool | None = None
    is_utc: bool = False
    leads_date: str | None = None  # "dd" or "mm", in "Effective (dd/mm/yyyy)"


@lru_cache(maxsize=1024)
def read_heading(text: str) -> Heading:
    date_form = _DATE_FORM.search(text := text[:200])
    words = words_of(_DATE_FORM.sub("", text))
    if vat := _VAT.search(words):
        words = words.replace(vat[0], " ")
    band, rest = take_band(words)
    if band and HOURS.search(text):
        rest = take_band(_VAT.sub("", words_of(HOURS.sub("", text))))[1]
    unit, others = take_unit(rest)
    name = "".join(word for word in others if word not in _NOISE)
    role, is_sure = _role_of(name) if name or not (band or unit != Unit()) else ("price", True)
    if role == "price" and unit.per == "call":
        role = "connection_fee"
    elif role == "price" and unit.per is None and _SECONDS.intersection(others) - {"s"}:
        unit = unit._replace(per=1)
    if (band and role not in BANDED) or (unit.names and role not in (*MONEY, "change")):
        role, is_sure = None, False
    leads_date = date_form[1].lower() if date_form and date_form[1] else None
    is_utc = not {"gmt", "utc"}.isdisjoint(others)
    return Heading(role, is_sure, band, unit, vat and not vat[1], is_utc, leads_date)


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
