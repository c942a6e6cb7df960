from datetime import date

from billcap.domain.line.actions import ACTIONS
from billcap.web.console.parts.action_forms import FORMS
from tests.services.support import ANN, BOB, POUND_A_MINUTE, Operator, call, capped, line

FAIR_USE = """
[tariffs.basic]
rates = [{ kinds = ["call"], price = 1 }]
allowances = [{ name = "landline", amount = "100min", per_channel = true, overage = "reprice" }]
"""


def reviewed(staff, action, **answers):
    """From the line's own page, as a person would get there."""
    form = staff.get(staff.get(f"/lines/{ANN}").link(f"/actions/{action}").partition("?")[0])
    return staff.submit(form, "/actions/", **answers)


def confirmed(staff, page, **answers):
    done = staff.submit(page, "/actions/", **answers)
    assert "Done." in done.text
    return done


def barred(stack):
    operator = Operator(stack, lines=[capped(sms=ANN)])
    operator.send([call("a", 10), call("b", 61)])
    return operator


def test_every_action_has_a_form():
    assert FORMS.keys() == ACTIONS.keys()


def test_a_bar_leads_to_raising_its_limit_unless_that_is_locked(stack, staff):
    operator = Operator(stack, lines=[line(limits={"bill-limit": 10}), capped(BOB)])
    operator.send([call("a", 11), call("b", 11, BOB)])
    assert "Raise the limit" not in staff.get(f"/lines/{BOB}").text
    form = staff.get(staff.get(f"/lines/{ANN}").link("set-limit?name=bill-limit"))
    confirmed(staff, staff.submit(form, "/actions/", amount="100"))
    assert operator.view().state.barring == []


def test_lifting_a_bar_shows_its_cost_first_and_records_who_and_why(stack, staff):
    operator = barred(stack)
    page = staff.get(staff.get(f"/lines/{ANN}").link("lift-bar?"))
    assert "makes £61.00 chargeable, and no new cap can be set until 1 Apr 2026." in page.text
    assert operator.view().state.barring == ["spend-cap"]

    done = confirmed(staff, page, reason="Agreed by phone")
    assert "By sam: Agreed by phone" in done.text
    assert "Barred by spend-cap until" not in done.text
    stack.settle()
    assert operator.outside.bars(ANN) == []


def test_a_double_click_acts_once(stack, staff):
    operator = barred(stack)
    credit, lift = reviewed(staff, "credit", amount="£5"), reviewed(staff, "lift-bar")
    for page in (credit, credit, lift, lift):
        confirmed(staff, page)
    assert operator.view().current.credits == 5_000_000
    confirmed(staff, reviewed(staff, "credit", amount="5"))
    assert operator.view().current.credits == 10_000_000


def test_it_asks_again_if_the_consequence_has_changed(stack, staff):
    operator = barred(stack)
    page = reviewed(staff, "lift-bar")
    operator.send([call("late", 9)])
    again = staff.submit(page, "/actions/", reason="Agreed")
    assert again.status == 409
    assert "Nothing has been done" in again.text
    assert "makes £70.00 chargeable" in again.text
    assert operator.view().state.barring == ["spend-cap"]
    assert "By sam: Agreed" in confirmed(staff, again).text


def test_a_refusal_is_shown_on_the_form_with_the_answers_kept(stack, staff):
    operator = barred(stack)
    locked = reviewed(staff, "set-limit", amount="90")
    assert locked.status == 409
    assert "cannot be raised while it bars, until 1 Apr 2026; instead, set it" in locked.text
    assert locked.form("/actions/")["fields"]["amount"] == "90"
    assert staff.submit(locked, "/actions/", amount="9.0.0").status == 400

    later = staff.submit(locked, "/actions/", **{"from": "next-period"})
    assert "From next period spend-cap at £90.00" in confirmed(staff, later).text

    too_late = reviewed(staff, "remove-limit")
    operator.act("remove-limit", name="spend-cap")
    assert "has no limit 'spend-cap'" in staff.submit(too_late, "/actions/").text


def test_a_limit_can_be_removed_and_a_bar_placed(stack, staff):
    operator = Operator(stack, lines=[capped()])
    confirmed(staff, reviewed(staff, "remove-limit"))
    done = confirmed(staff, reviewed(staff, "place-bar", name="roaming"))
    assert "The roaming bar stands until it is lifted. It stops all use abroad." in done.text
    assert operator.view().state.coming_limits == {}


def test_a_breach_offers_the_channels_that_cure_it_or_a_waiver(stack, staff):
    operator = Operator(stack, FAIR_USE, [line()])
    operator.send([call("a", 250)])
    page = staff.get(f"/lines/{ANN}")
    assert "Unless it is cured by 12 Mar 2026 10:00 GMT" in page.text
    raising = staff.get(page.link("set-channels?"))
    assert "cures the landline breach" in raising.text
    assert "Channels changed from 1 to 3" in confirmed(staff, raising).text

    operator.send([call("b", 100)])
    confirmed(staff, staff.get(staff.get(f"/lines/{ANN}").link("waive-breach?")))
    assert operator.view().current.breaches["landline"].status == "waived"


def test_rerating_shows_the_difference_first(stack, staff):
    operator = Operator(stack, lines=[line()])
    operator.send([call("a", 10)])
    operator.configure(POUND_A_MINUTE.replace("price = 1", "price = 0.25"))
    page = reviewed(staff, "rerate")
    assert "Rated £10.00 £2.50" in page.text
    assert operator.rated() == "10.00"
    confirmed(staff, page)
    assert operator.rated() == "2.50"


def test_ending_a_line_shows_the_quote_and_can_be_taken_back(stack, staff):
    operator = Operator(stack, lines=[line(start="2026-01-01", term_months=12, rental=15)])
    page = reviewed(staff, "end-line", on="2026-03-10", waive_notice="true")
    assert "Term left 10 months Monthly rental £15.00 Early termination charge £145.65" in page.text
    done = confirmed(staff, page)
    assert operator.view().state.ends == date(2026, 3, 10)
    confirmed(staff, staff.get(done.link("keep-line")))
    assert operator.view().state.ends is None


def test_a_term_is_renewed_from_a_date(stack, staff):
    Operator(stack, lines=[line(start="2025-01-01", term_months=12)])
    page = reviewed(staff, "renew-term", term_months="24", **{"from": "2026-04-01"})
    assert "commits the line from 1 Apr 2026 to 1 Apr 2028" in page.text
    assert "Term To 1 Apr 2028 Renewed For 24 months from 1 Apr 2026" in confirmed(staff, page).text


def test_a_misspelt_option_is_warned_of_before_the_plan_changes(stack, staff):
    Operator(stack, lines=[line()])
    page = reviewed(staff, "change-plan", options="unlimted")
    assert "Warning: nothing in the configuration names the option 'unlimted'" in page.text


def test_a_change_of_plan_keeps_what_was_not_touched(stack, staff):
    operator = Operator(stack, lines=[line(term_months=12, rental=15, options=["a", "b"])])
    confirmed(staff, reviewed(staff, "change-plan", rental="12.50"))
    plan = operator.view().state.next_plan
    assert (plan.rental, plan.term_months, plan.options) == (12_500_000, 12, ("a", "b"))
    confirmed(staff, reviewed(staff, "change-plan", options=""))
    assert operator.view().state.next_plan.options == ()


def test_a_refusal_names_no_action_or_setting_as_the_api_spells_it(stack, staff):
    barred(stack).configure(POUND_A_MINUTE + "\n[tariffs.long]\nminimum_term_months = 36")
    locked = reviewed(staff, "set-limit", name="spend-cap", amount="90").text
    assert "set it from the next period, or lift its bar, which leaves" in locked
    short = reviewed(staff, "change-plan", tariff="long", term_months="12").text
    assert "needs a term of at least 36 months, not 12" in short
