"""Loading a deck from a workbook, and refusing one that is past the limits."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.report import Figure
from tests.files.workbooks import ods_cell, ods_row, raw_ods, raw_xlsx

PREFIXES = 100_000
HEADER = ("Destination", "Prefix", "Rate")
ONE = 'office:value-type="float" office:value="1"'
# A process of its own gives the time of the loading alone, and the peak memory of both processes.
LOAD = """
import sys
from pathlib import Path
from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage
from billcap.config.documents import configuration_from
from billcap.domain.values.errors import Invalid

def spent():
    return sum(sum(getrusage(whose)[:2]) for whose in (RUSAGE_SELF, RUSAGE_CHILDREN))

began, refusal = spent(), ""
try:
    rates = [{"kinds": ["call"], "deck": "deck"}]
    configuration_from({"tariffs": {"t": {"rates": rates}}}, Path(sys.argv[1], "billcap.toml"))
except Invalid as error:
    refusal = str(error)
own = next(row for row in open("/proc/self/status") if row.startswith("VmHWM")).split()[1]
print(spent() - began, (int(own) + getrusage(RUSAGE_CHILDREN).ru_maxrss) / 1024, refusal)
"""


def loading(content):
    """CPU seconds, megabytes and any refusal."""
    with TemporaryDirectory() as folder:
        Path(folder, "deck").write_bytes(content)
        said = subprocess.check_output([sys.executable, "-c", LOAD, folder], text=True)
    seconds, megabytes, refusal = said.split(" ", 2)
    return float(seconds), float(megabytes), refusal.strip()


def deck_files():
    rows = [(f"Place {n // 50}", 33_100_000 + n, (n % 900 + 1) / 10_000) for n in range(PREFIXES)]
    strings = {text: n for n, text in enumerate(dict.fromkeys([*HEADER, *(r[0] for r in rows)]))}

    def in_xlsx(place, value):
        kind, value = (' t="s"', strings[value]) if value in strings else ("", value)
        return f'<c r="{place}"{kind}><v>{value}</v></c>'

    def in_ods(value):
        kind = '"string"' if value in strings else f'"float" office:value="{value}"'
        return ods_cell(f"office:value-type={kind}", value)

    table = [HEADER, *rows]
    sheet = "".join(
        f'<row r="{n}">{"".join(map(in_xlsx, (f"A{n}", f"B{n}", f"C{n}"), row))}</row>'
        for n, row in enumerate(table, 1)
    )
    return {
        "CSV": "".join(",".join(map(str, row)) + "\n" for row in table).encode(),
        "XLSX": raw_xlsx(sheet, "".join(f"<si><t>{text}</t></si>" for text in strings)),
        "ODS": raw_ods("".join(ods_row(*map(in_ods, row)) for row in table)),
    }


def past_the_limits():
    def column(cell, rows):
        return "".join(f'<row r="{n}"><c r="A{n}"{cell}</c></row>' for n in range(1, rows + 1))

    yield raw_xlsx('<row r="400000"><c r="XFD400000"><v>1</v></c></row>')
    yield raw_xlsx(column("><v>1</v>", 600_000))
    yield raw_xlsx(column(' t="s"><v>0</v>', 50_000), f"<si><t>{'a' * 30_000}</t></si>")
    yield raw_xlsx("", "".join(f"<si><t>{n}</t></si>" for n in range(6_000_000)))
    yield raw_ods(ods_row(ods_cell(f'{ONE} table:number-columns-repeated="16000"'), times=10**6))
    yield raw_ods("".join(ods_row(ods_cell(ONE, str(n))) for n in range(510_000)))


def workbook_figures():
    seconds = {}
    for kind, content in deck_files().items():
        runs = [loading(content) for _ in range(2)]
        assert not runs[0][2], runs[0][2]
        seconds[kind] = min(run[0] for run in runs)
    yield Figure(f"CPU to load a deck of {PREFIXES:,} prefixes from CSV", seconds["CSV"], " s")
    for kind in ("XLSX", "ODS"):
        yield Figure(f"... from {kind}, against that", seconds[kind] / seconds["CSV"], "x", 2)
    times, sizes, refusals = zip(*map(loading, past_the_limits()), strict=True)
    assert all("the limit of" in refusal for refusal in refusals), refusals
    yield Figure("CPU to refuse a workbook that is past a limit, worst", max(times), " s", 10)
    yield Figure("... and the peak memory, worst", max(sizes), " MB", 400)
