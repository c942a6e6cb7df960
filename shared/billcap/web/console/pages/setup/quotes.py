"""Ask what a call, message or data session would cost."""

import re

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import BillcapError, Invalid
from billcap.services.prices.quotes import (
    Quotation,
    Use,
    UseOnTariff,
    quote_for_line,
    quote_on_tariff,
)
from billcap.web.console.pages.setup.terms import newest
from billcap.web.console.parts.words import with_spoken_dates
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

_UNITS = {"call": "min", "sms": "msg", "mms": "msg", "data": "MB"}  # of a bare figure
_MINUTES_AND_SECONDS = re.compile(r"([0-9]{1,5}):([0-5][0-9])")


@route("GET", "/setup/quote", "read")
def quote(visit: Visit) -> Response[str]:
    answers = {name: text.strip() for name, text in visit.query.items() if text.strip()}
    quotation, refusal = None, None
    try:
        quotation = _quotation(visit, answers) if "kind" in answers else None
    except BillcapError as error:
        refusal = error
    return visit.show(
        "setup/quote.html",
        STATUS[refusal.code] if refusal else 200,
        tariffs=list(newest(visit).tariffs),
        answers=answers,
        quotation=quotation,
        refusal=refusal and with_spoken_dates(str(refusal)),
    )


def _quotation(visit: Visit, answers: dict[str, str]) -> Quotation:
    use = {key: answers[key] for key in Use.model_fields if key in answers}
    use |= {key: use[key].lstrip("£€$") for key in ("charge", "service_charge") if key in use}
    if quantity := use.get("quantity"):
        if length := _MINUTES_AND_SECONDS.fullmatch(quantity):
            use["quantity"] = f"{int(length[1]) * 60 + int(length[2])}s"
        elif quantity[-1].isdigit():
            use["quantity"] += _UNITS.get(use["kind"], "")
    if use["kind"] == "data":
        use.pop("to", None)
    if "line" in answers:
        return quote_for_line(visit.backend, answers["line"], Use.read(use))
    if "tariff" not in answers:
        raise Invalid("choose a tariff, or give a line")
    use["options"] = answers.get("options", "")
    return quote_on_tariff(visit.backend, answers["tariff"], UseOnTariff.read(use))
