import gzip
import io
import json
import zipfile

import pytest

from billcap.config.configuration import Configuration
from billcap.config.uploads import MAX_UNPACKED_BYTES, Upload, as_download
from billcap.domain.values.errors import Invalid

DOCUMENT = ("billcap.toml", b"[tariffs.t]")


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_a_deck_is_found_by_its_name_alone_since_a_browser_sends_no_folders():
    upload = Upload([DOCUMENT, ("Rates.csv", b"rows"), ("old.csv", b"")])
    assert upload.read("decks\\rates.csv") == upload.read("./decks/rates.csv") == b"rows"
    assert upload.unused == ["old.csv"]


def test_a_zip_keeps_its_folders_and_leaves_out_its_litter():
    files = {"p/billcap.toml": b"", "p/a/r.csv": b"a", "p/b/r.csv": b"b", "__MACOSX/x.toml": b""}
    upload = Upload([("prices.zip", zipped(files | {"p/story.toml": b""}))])
    assert (upload.read("a/r.csv"), upload.read("b/r.csv")) == (b"a", b"b")
    with pytest.raises(Invalid, match="shares its name"):
        upload.read("r.csv")


def test_one_file_never_stands_for_two_decks_of_the_same_name():
    upload = Upload([DOCUMENT, ("r.csv", b"rows")])
    upload.read("uk/r.csv")
    with pytest.raises(Invalid, match="shares its name"):
        upload.read("fi/r.csv")


def test_a_deck_may_be_zipped_or_gzipped_by_itself_and_a_workbook_stays_whole():
    workbook, packed = zipped({"[Content_Types].xml": b"", "xl/a.xml": b""}), gzip.compress(b"g")
    files = [("a.csv.zip", zipped({"x.csv": b"a"})), ("b.csv.gz", packed), ("c.xlsx", workbook)]
    upload = Upload([DOCUMENT, *files])
    assert list(map(upload.read, ["a.csv", "b.csv", "c.xlsx"])) == [b"a", packed, workbook]


def test_no_name_reads_a_file_on_the_server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text("prefix,price\n+33,1\n")
    for name in ("r.csv", str(tmp_path / "r.csv"), f"../{tmp_path.name}/r.csv"):
        with pytest.raises(Invalid, match="was not uploaded"):
            Upload([DOCUMENT]).read(name)


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        (lambda: [("r.csv", b"")], "none of the files is a configuration"),
        (lambda: [("a.zip", zipped({}))], "none of the files is a configuration"),
        (lambda: [("a.toml", b""), ("b.json", b"")], "a.toml, b.json could each be"),
        (lambda: [DOCUMENT, ("r.csv", b"1"), ("r.csv", b"2")], "two of the files are named r.csv"),
        (lambda: [("a.zip", zipped({"a": b"x" * 99})[:-30])], "a.zip: is a truncated or damaged"),
        (lambda: [("a.zip", zipped({"a": bytes(MAX_UNPACKED_BYTES + 1)}))], "limit of 32 MB"),
        (lambda: [("a.zip", zipped({f"{n}": b"" for n in range(201)}))], "limit of 200 files"),
    ],
)
def test_a_wrong_upload_is_told_what_is_wrong(files, problem):
    with pytest.raises(Invalid, match=problem):
        Upload(files())


def test_a_download_reads_back_as_it_was_with_a_line_for_each_row():
    decks = [[{"prefix": f"+3{n}", "price": price} for n in range(3)] for price in ("0.1", "0.2")]
    rates = [{"name": "Sähkö \\1", "deck": deck} for deck in decks[:1]] + [{"deck": decks[1]}]
    configuration = Configuration.with_built_in_limits({"tariffs": {"t": {"rates": rates}}})
    text = as_download(configuration)
    assert '{"price":"0.10","prefix":"+31"},' in text.splitlines()
    assert json.loads(text) == configuration.written()
