"""What a call, message or data session would cost."""

from billcap.services.prices.quotes import (
    Quotation,
    Use,
    UseOnTariff,
    quote_for_line,
    quote_on_tariff,
)
from billcap.web.api.endpoint import Call, endpoint


@endpoint("GET", "/tariffs/<tariff>/quote", "read")
def quote_use_on_tariff(call: Call, tariff: str, query: UseOnTariff) -> Quotation:
    """What a use would cost at a tariff's newest prices, with nothing else used, and why."""
    return quote_on_tariff(call.backend, tariff, query)


@endpoint("GET", "/lines/<line>/quote", "read")
def quote_use_for_line(call: Call, line: str, query: Use) -> Quotation:
    """What a use would cost a line, after all that it has used so far, and why."""
    return quote_for_line(call.backend, line, query)
