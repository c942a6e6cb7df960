import json
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from infra import bundle
from tests.infra.alarms import metrics_of
from tests.infra.support import ROOT, declared

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
GROUP = [Requirement(each) for each in PROJECT["dependency-groups"]["lambda"]]
PINS = re.findall(r"^(\S+)==(\S+) (.*\n(?: .*\n)*)", bundle.PINS.read_text(), re.MULTILINE)
REFRESH = "run `make -f infra/Makefile pins`"

FUNCTIONS = declared("AWS::Serverless::Function")

COLD_START = """
import importlib, sys, zoneinfo
sys.path.insert(0, "")
for name in sys.argv[1:]:
    module, _, attribute = name.partition(":")
    loaded = importlib.import_module(module)
    assert not attribute or callable(getattr(loaded, attribute))
zoneinfo.reset_tzpath([])
zoneinfo.ZoneInfo("Europe/Helsinki")

from billcap.services.telemetry import count, metrics
count({"Rollovers": 1})
metrics.flush_metrics()
"""


def test_the_project_depends_on_all_that_the_functions_do_at_the_same_versions():
    assert set(PROJECT["dependency-groups"]["lambda"]) <= set(PROJECT["project"]["dependencies"])


def test_the_pins_satisfy_the_lambda_group_and_were_made_from_it():
    direct = {name: version for name, version, notes in PINS if "pyproject.toml:lambda" in notes}
    assert direct.keys() == {canonicalize_name(each.name) for each in GROUP}, REFRESH
    for wanted in GROUP:
        assert direct[canonicalize_name(wanted.name)] in wanted.specifier, REFRESH


def test_every_pin_is_hashed_and_none_names_a_registry_or_a_platform():
    assert [name for name, _, notes in PINS if "--hash=sha256:" not in notes] == []
    assert re.findall(r"://|--index|--find-links|;", bundle.PINS.read_text()) == []


def test_no_emulator_terminal_or_test_library_is_pinned():
    assert not {name for name, _, _ in PINS} & {"moto", "pytest", "rich", "typer", "time-machine"}


def test_the_pins_and_the_build_are_for_the_runtime_that_the_template_names():
    runtimes = {(each["Runtime"], *each["Architectures"]) for each in FUNCTIONS.values()}
    assert runtimes == {(f"python{bundle.LAMBDA_PYTHON}", "arm64")}
    platform = f"--python-version {bundle.LAMBDA_PYTHON} --python-platform aarch64"
    assert platform in (ROOT / "infra" / "Makefile").read_text()


def test_the_bundle_holds_the_handlers_their_data_and_the_console():
    names = {name for name, _ in bundle.sources()}
    assert {"functions/meter.py", "billcap/data/limits.toml", "billcap/data/texts.toml"} <= names
    web = ROOT / "shared" / "billcap" / "web"
    files = {path for path in web.rglob("*.*") if path.suffix != ".pyc"}
    assert files
    assert files <= {path for _, path in bundle.sources()}


def test_the_bundle_holds_no_command_line_local_stack_or_stale_bytecode_and_one_example():
    unwanted = re.compile(r"(^|/)(cli|local|examples|tests|__pycache__)/")
    assert [name for name, _ in bundle.sources() if unwanted.search(name)] == [
        "billcap/data/examples/starter/billcap.toml"  # which the console offers
    ]


@pytest.fixture(scope="module")
def lambda_task(tmp_path_factory):
    """The bundle's own files, beside the installed copies of what the group brings in."""
    folder = tmp_path_factory.mktemp("task")
    bundle.copy_sources(folder)
    wanted, seen = list(GROUP), set()
    while wanted:
        needed = wanted.pop()
        if needed.marker and not needed.marker.evaluate({"extra": ""}):
            continue
        installed = distribution(needed.name)
        for top in {file.parts[0] for file in installed.files} - seen - {"..", "__pycache__"}:
            seen.add(top)
            (folder / top).symlink_to(installed.locate_file(top))
        wanted += map(Requirement, installed.requires or [])
    return folder


def cold_start(folder, *names):
    """In a Python that sees that folder, the standard library and the template's variables."""
    return subprocess.run(
        [sys.executable, "-I", "-S", "-c", COLD_START, *names],
        cwd=folder,
        env=os.environ | FUNCTIONS["Meter"]["Environment"]["Variables"],
        capture_output=True,
        text=True,
    )


def test_each_handler_and_module_loads_from_the_bundle_alone_and_reports_as_its_stack(lambda_task):
    handlers = [":".join(each["Handler"].rsplit(".", 1)) for each in FUNCTIONS.values()]
    files = [name for name, _ in bundle.sources() if name.endswith(".py")]
    modules = [re.sub(r"(/__init__)?\.py$", "", name).replace("/", ".") for name in files]
    started = cold_start(lambda_task, *handlers, *modules, "boto3")
    assert started.returncode == 0, started.stderr

    emitted = json.loads(started.stdout)
    (metrics,) = emitted["_aws"]["CloudWatchMetrics"]
    (read,) = metrics_of(declared("AWS::CloudWatch::Alarm")["ScheduleStoppedAlarm"])
    (dimensions,) = metrics["Dimensions"]
    assert metrics["Namespace"] == read["Namespace"]
    assert [{"Name": name, "Value": emitted[name]} for name in dimensions] == read["Dimensions"]


def test_the_bundle_with_every_locale_leaves_room_for_bytecode_in_lambdas_250_mb(lambda_task):
    files = (
        Path(top, name)
        for top, _, names in os.walk(lambda_task, followlinks=True)
        for name in names
    )
    assert (lambda_task / "babel" / "locale-data" / "uk.dat").exists()
    assert sum(file.stat().st_size for file in files if file.suffix != ".pyc") < 150_000_000


def test_what_is_only_installed_for_development_cannot_be_loaded_there(lambda_task):
    assert "No module named 'moto'" in cold_start(lambda_task, "moto").stderr
