from tests.services.accounts.support import Reseller
from tests.services.support import ANN, POUND_A_MINUTE, line

POLISH = '[languages.pl.texts.threshold]\nsms = "Zużyto {used}"'


def test_a_line_is_given_a_language_and_has_it_taken_off(staff, stack):
    operator = Reseller(stack)
    new, path = "/lines/-/new", f"/lines/{ANN}/details"
    refused = staff.submit(staff.get(new), new, id=ANN, tariff="basic", language="pl")
    assert (refused.status, "no texts in 'pl'" in refused.text) == (400, True)
    added = staff.submit(staff.get(new), new, id=ANN, tariff="basic", language="sv-FI")
    assert "Swedish (Finland)" in added.text

    staff.submit(staff.get(path), path, language="")
    assert operator.view().state.line.language is None


def test_a_language_that_was_removed_is_still_chosen_in_the_form(staff, stack):
    operator = Reseller(stack, [line(language="pl")], POUND_A_MINUTE + POLISH)
    operator.configure(POUND_A_MINUTE)
    path = f"/lines/{ANN}/details"
    form = staff.get(path)
    assert [each["value"] for each in form.all("option") if "selected" in each] == ["pl"]
    staff.submit(form, path, language="pl", sms=ANN)
    listing = operator.view().state.line
    assert (listing.language, listing.sms) == ("pl", (ANN,))


def test_an_account_is_given_a_language(staff, stack):
    Reseller(stack)
    new, path = "/accounts/-/new", "/accounts/acme/contacts"
    assert "Finnish" in staff.submit(staff.get(new), new, id="acme", language="fi").text
    assert "Swedish" in staff.submit(staff.get(path), path, language="sv").text


def test_set_up_shows_what_each_customer_would_read(staff, stack):
    assert "has reached its €50.00 spend cap" in staff.get("/setup/texts").text
    Reseller(stack, toml=f'default_language = "fi"\n{POUND_A_MINUTE}{POLISH}')
    finnish, polish = staff.get("/setup/texts"), staff.get("/setup/texts", language="pl")
    assert "saldoraja täyttyi (52,40 £ / 50,00 £)" in finnish.text
    assert "model-written" in finnish.text
    for words in ["Zużyto 41,20", "Your wording, 1 SMS part", "1 SMS part, in Finnish"]:
        assert words in polish.text
    assert staff.get("/setup/texts", language="de").status == 400
