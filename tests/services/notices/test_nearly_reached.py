"""Rounding never says that a limit is reached before it is."""

from datetime import UTC

import pytest

from billcap.cli.operate.lines.tables import _meters
from billcap.cli.report_words import meters
from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import phrasebooks_for
from billcap.domain.reports.balances import period_report
from billcap.domain.reports.wording import say_used
from billcap.services.notices.alerts import alert_for
from billcap.web.console.parts.meters import Meter, meters_of
from billcap.web.console.parts.timeline import describe
from tests.domain.support import GB, a_line, data


@pytest.mark.parametrize(
    ("used", "amount", "measure", "said"),
    [
        (5 * GB - 1, 5 * GB, "bytes", "4.99GB"),
        (GB - 1, GB, "bytes", "1,023.99MB"),
        (5 * GB, 5 * GB, "bytes", "5GB"),
        (5 * GB + 1, 5 * GB, "bytes", "5.01GB"),
        (4 * GB + 1, 5 * GB, "bytes", "4.01GB"),
        (9_999_000, 10_000_000, "money", "£9.99"),
        (9_981_000, 10_000_000, "money", "£9.99"),
        (9_999_000, None, "money", "£10.00"),
    ],
)
def test_only_a_figure_just_short_of_its_amount_is_rounded_down(used, amount, measure, said):
    assert say_used(used, amount, measure, "GBP") == said


@pytest.mark.parametrize(
    ("limits", "used", "amount"),
    [({"data-cap": "5GB"}, "4.99GB", "5GB"), ({"credit-limit": 5}, "£4.99", "£5.00")],
)
def test_the_text_the_console_and_the_command_line_agree(limits, used, amount):
    line = a_line(limits=limits)
    drafts = []
    line.archive.keep = drafts.append
    line.use(data(5, -GB // 1000))
    [draft], [event] = drafts, drafts[0].events
    meter = meters_of(draft, draft.current)[0]

    english = phrasebooks_for(Configuration())
    assert f"used {used} of its {amount}" in alert_for(event, UTC, english).sms
    assert f"{used} used of {amount}" in describe(draft, event).detail
    assert (meter.say(meter.used), meter.say(meter.amount)) == (used, amount)
    assert next(meters(period_report(draft, draft.current), "GBP")).figures == f"{used} of {amount}"
    assert next(_meters(vars(line.report), "limits"))[1:] == (used, amount)


def test_the_console_keeps_the_seconds_that_are_all_that_is_left():
    meter = Meter("fair use", "uk", 6010, 6030, "seconds", "GBP")
    assert (meter.say(meter.used), meter.say(meter.amount)) == ("100 min 10s", "100 min 30s")
