import re

from tests.cli.support import billcap
from tests.docs.support import ROOT

GUIDE = (ROOT / "docs/guides/languages.md").read_text(encoding="utf-8")


def test_the_guides_examples_are_valid_and_the_check_says_what_they_lack(tmp_path):
    file = tmp_path / "billcap.toml"
    file.write_text("".join(re.findall(r"```toml\n(.*?)```", GUIDE, re.DOTALL)), encoding="utf-8")
    ran = billcap("config", "check", file)
    assert "languages: en, fi, sv, sv-FI, pl; the default is fi" in ran.words
    assert "is valid" in ran.words
    assert "pl: these texts are missing, and will be sent in Finnish" in " ".join(ran.err.split())
