from tests.cli.support import succeed

CONFIGURATION = """
[[tariffs.trunk.rates]]
deck = { file = "card.csv", ignore = ["Score"] }

[feeds.carrier.columns]
id = "Ref"
start = "When"
line = "Line"
seconds = "Length"
charge_code = "Class"
"""


def test_check_says_how_a_deck_was_read_and_run_prices_by_its_charge_codes(tmp_path):
    (config := tmp_path / "billcap.toml").write_text(CONFIGURATION)
    (tmp_path / "card.csv").write_text("Charge Code,Peak (ppm),Off Peak (ppm),Score\nFM1,3,2,7\n")
    (usage := tmp_path / "usage.csv").write_text(
        "Ref,When,Line,Length,Class\na,2026-03-05T10:00Z,t,60,FM1\nb,2026-03-05T20:00Z,t,60,FM1\n"
    )
    said = succeed("config", "check", config).out
    assert "Columns ignored: Score (as told)" in said
    assert "Unit: pence per minute, from the heading" in said
    options = ("--config", config, "--tariff", "trunk", "--feed", "carrier", "--json")
    [report] = succeed("run", *options, usage).reports
    assert report["lines"]["t"]["periods"]["2026-03-01"]["rated"] == "0.05"
