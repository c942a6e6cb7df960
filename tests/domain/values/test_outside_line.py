import pytest

from billcap.domain.values.numbering.dialling import class_of, read_dialled
from billcap.domain.values.numbering.outside_line import behind_dial_prefix
from billcap.domain.values.numbering.plans import GB, plan_of

LONDON, PARIS = "+442079460123", "+33199001234"


@pytest.mark.parametrize(
    ("country", "prefix", "dialled", "number"),
    [
        *(("GB", "9", keys, LONDON) for keys in ("902079460123", "9 020 7946 0123", "02079460123")),
        *(("GB", "9", keys, LONDON) for keys in ("9,02079460123", "9+442079460123", LONDON)),
        *(("GB", "9", keys, LONDON) for keys in ("914102079460123", "902079460123#")),
        *(("GB", "9", keys, LONDON) for keys in ("9442079460123", "sip:902079460123@example.com")),
        ("GB", "9", "90033199001234", PARIS),
        ("GB", "9", "902,079,460,123", LONDON),
        ("GB", "9", "999", "999"),
        ("GB", "9", "999#", "999"),
        ("GB", "9", "9999", "999"),
        ("GB", "9", "9112", "112"),
        ("GB", "9", "9101", "101"),
        ("GB", "9", "9118118", "118118"),
        ("GB", "9", "979460123", "79460123"),
        *(("GB", "9", extension, extension) for extension in ("9", "201", "901", "9001", "90210")),
        ("GB", "9", "919876543210", "+919876543210"),
        ("GB", "9", "+905321234567", "+905321234567"),
        ("GB", "0", "002079460123", LONDON),
        ("GB", "0", "02079460123", LONDON),
        ("GB", "0", "00033199001234", PARIS),
        ("GB", "0", "0033199001234", PARIS),
        ("GB", "0", "0999", "999"),
        ("GB", "71#", "71#02079460123", LONDON),
        ("US", "9", "911", "911"),
        ("US", "9", "9911", "911"),
        ("US", "9", "912025550123", "+12025550123"),
        ("US", "9", "9175550123", "+19175550123"),
        ("US", "9", "9011442079460123", LONDON),
    ],
)
def test_a_prefix_is_dropped_only_if_it_reached_an_outside_line(country, prefix, dialled, number):
    plan = plan_of(country)
    assert plan.normalise(behind_dial_prefix(dialled, [prefix], plan)) == number


@pytest.mark.parametrize("visited", [None, "FR"])
@pytest.mark.parametrize(
    ("dialled", "number"),
    [
        *((keys, LONDON) for keys in ("02079460123#", "02079460123*", "+44 20 7946 0123 ##")),
        *((keys, LONDON) for keys in ("#31#02079460123#", "sip:02079460123%23@example.com")),
        ("999#", "999"),
        *((code, code) for code in ("#31#", "*21*02079460123#", "*#06#", "*100#", "#", "*97")),
    ],
)
def test_a_last_hash_or_star_is_dropped_but_not_from_a_service_code(dialled, number, visited):
    assert read_dialled(dialled, GB, visited) == number


@pytest.mark.parametrize(
    "dialled", ["+112", "+999", "+44999", "+44 112", "urn:service:sos", "URN:service:sos.police"]
)
def test_an_emergency_call_is_known_as_a_switch_signals_it(dialled):
    assert class_of(GB.normalise(dialled), GB, None) == "emergency"


@pytest.mark.parametrize("dialled", ["+1125550123", "+33999", "urn:service:counseling"])
def test_what_only_resembles_an_emergency_call_is_none(dialled):
    assert class_of(GB.normalise(dialled), GB, None) != "emergency"
