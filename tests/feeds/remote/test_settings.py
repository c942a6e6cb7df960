import re
import tomllib

import pytest

from billcap.config.configuration import Configuration
from billcap.domain.values.errors import Invalid
from billcap.feeds.remote.server import Login, Trouble
from billcap.feeds.remote.settings import FetchSettings, key_fingerprint
from billcap.feeds.settings import Feed
from tests.infra.support import page

KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAABAgMEBQYHCAkKCwwNDg8QERITFBUWFxgZGhscHR4f"
SFTP = {"protocol": "sftp", "host": "sftp.example.com", "user": "reseller", "host_keys": KEY}
FTPS = {"protocol": "ftps", "host": "ftp.example.com", "user": "reseller"}
PRIVATE = "-----BEGIN PRIVATE KEY-----\nhunter2\n-----END PRIVATE KEY-----\n"


def refusal(table):
    with pytest.raises(Invalid) as raised:
        Configuration.read({"feeds": {"acme": {"fetch": table}}})
    assert str(raised.value).startswith("feeds.acme.fetch")
    return str(raised.value)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (FTPS | {"protocol": "sftp"}, "host_keys is missing"),
        (SFTP | {"host_keys": None}, "host_keys is missing"),
        (SFTP | {"host_keys": "*"}, "should be a public key"),
        (SFTP | {"host_keys": KEY[:-1]}, "should be a public key"),
        (SFTP | {"host_keys": KEY.replace("ed25519", "rsa")}, "should be a public key"),
        (SFTP | {"certificates": []}, "are for FTPS"),
        (FTPS | {"protocol": "ftp"}, "should be 'sftp'"),
        (FTPS | {"host_keys": KEY}, "is for SFTP"),
        (FTPS | {"certificates": "AB" * 20}, "64 hex digits"),
        (FTPS | {"authority": ""}, "PEM"),
        (FTPS | {"verify": False}, "unknown key"),
        (FTPS | {"port": 0}, "between 1 and 65535"),
        (FTPS | {"every": "1min"}, "the shortest is 5min"),
        (FTPS | {"still_for": "0s"}, "still_for"),
        (FTPS | {"pattern": "daily/*.csv"}, "put its path in folder"),
        (FTPS | {"folder": []}, "cannot be empty"),
    ],
)
def test_a_source_that_is_unsafe_or_cannot_be_followed_is_refused(table, words):
    assert words in refusal(table)


@pytest.mark.parametrize(
    "table",
    [
        "sftp://reseller:hunter2@sftp.example.com",
        SFTP | {"host": "reseller:hunter2@sftp.example.com"},
        SFTP | {"password": "hunter2"},
        SFTP | {"private_key": PRIVATE},
        SFTP | {"host_keys": PRIVATE},
        FTPS | {"authority": PRIVATE},
    ],
)
def test_a_secret_in_the_configuration_is_refused_and_not_repeated(table):
    assert "hunter2" not in refusal(table)


def test_a_pin_may_be_pasted_as_the_usual_tools_print_it():
    lines = [f"[sftp.example.com]:2222 {KEY}", f"{KEY} root@carrier\n", key_fingerprint(KEY) + "="]
    read = FetchSettings.read(SFTP | {"host_keys": lines})
    assert read.host_keys == (KEY, KEY, key_fingerprint(KEY))
    colons = ":".join(["AB"] * 32)
    read = FetchSettings.read(FTPS | {"certificates": [f"sha256 Fingerprint={colons}", "ab" * 32]})
    assert read.certificates == (colons, colons)


@pytest.mark.parametrize("table", [SFTP | {"host_keys": []}, FTPS | {"certificates": []}])
def test_trusting_nobody_is_still_so_once_it_has_been_stored(table):
    read = FetchSettings.read(table)
    assert FetchSettings.read(read.written()) == read


def test_fetching_a_feed_does_not_change_how_its_files_are_read():
    assert Feed.read({"fetch": SFTP}).fingerprint() == Feed().fingerprint()


def test_a_secrets_name_is_one_that_aws_takes_and_names_the_host():
    read = FetchSettings.read(FTPS | {"host": "FTP.example.com", "user": "CORP\\a b/c"})
    assert read.secret_name == "ftp.example.com/CORP_a_b_c"


def test_a_secret_is_json_or_a_bare_password_or_key_and_never_prints():
    assert Login.read('{"password": "hunter2", "username": "a"}') == Login.read("hunter2\n")
    assert Login.read("{hunter2}") == Login("{hunter2}")
    assert Login.read(PRIVATE) == Login(private_key=PRIVATE)
    assert "hunter2" not in repr(Login("hunter2", PRIVATE, "hunter2"))


@pytest.mark.parametrize(
    "secret", ['{"password": "hunter2', '{"pw": "hunter2"}', '{"password": 2}']
)
def test_a_secret_that_cannot_be_read_is_not_quoted(secret):
    with pytest.raises(Trouble) as raised:
        Login.read(secret)
    assert "2" not in str(raised.value)


def test_the_guide_has_every_setting_and_an_example_that_reads():
    guide = page("fetching.md")
    assert [key for key in FetchSettings.model_fields if f"`{key}`" not in guide] == []
    example = re.search(r"```toml\n(.*?)```", guide, re.DOTALL)[1]
    assert Configuration.read(tomllib.loads(example)).feed("acme").fetch.address[1] == 22
