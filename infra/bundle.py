"""Fill a folder with what a Lambda function runs. `sam build` calls this through infra/Makefile.

Every function has the same bundle. Its libraries are installed once and kept under .aws-sam.
This needs only the standard library, since it runs before anything is installed.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "infra" / "requirements.txt"
LAMBDA_PYTHON = "3.13"

_PACKAGES = (ROOT / "functions", ROOT / "shared" / "billcap")
_LEFT_OUT = ("billcap/__main__.py", "billcap/cli/", "billcap/local/", "billcap/data/examples/")
_OFFERED_BY_THE_CONSOLE = "billcap/data/examples/starter/billcap.toml"

# Lambda has glibc 2.34, and pip takes a wheel for an older one only if it is named.
_FOR_LAMBDA = [
    f"--python-version={LAMBDA_PYTHON}",
    "--implementation=cp",
    "--platform=manylinux2014_aarch64",
    *(f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 35)),
]


def main(destination: Path) -> None:
    # An emulator runs the handlers on this machine's Python, which cannot load Lambda's wheels.
    for_host = os.environ.get("BILLCAP_BUILD_FOR") == "host"
    compiler = sys.executable if for_host else _lambda_python()
    shelf = ROOT / ".aws-sam" / ("host-libraries" if for_host else "libraries")
    recipe = PINS.read_bytes() + Path(__file__).read_bytes() + str(compiler).encode()
    libraries = shelf / sha256(recipe).hexdigest()[:16]
    if not libraries.exists():
        _install(libraries, [] if for_host else _FOR_LAMBDA, compiler)

    copy_sources(destination)
    _compile(destination, compiler)
    shutil.copytree(libraries, destination, dirs_exist_ok=True)


def sources() -> Iterator[tuple[str, Path]]:
    """Each of Billcap's own files that is deployed, with its name in the bundle."""
    for package in _PACKAGES:
        for path in sorted(package.rglob("*")):
            name = path.relative_to(package.parent).as_posix()
            is_litter = "/__pycache__/" in name or "/." in name
            is_left_out = name.startswith(_LEFT_OUT) and name != _OFFERED_BY_THE_CONSOLE
            if path.is_file() and not is_litter and not is_left_out:
                yield name, path


def copy_sources(folder: Path) -> None:
    for name, path in sources():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)


def _install(libraries: Path, platform: list[str], compiler: str | None) -> None:
    """Moved into place only when whole, so an interrupted build is never taken for a good one."""
    libraries.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=libraries.parent) as scratch:
        folder, venv = Path(scratch, "libraries"), Path(scratch, "venv")
        _run(sys.executable, "-m", "venv", venv)  # a system Python often has no pip of its own
        pip = [str(venv / "bin" / "python"), "-m", "pip", "--disable-pip-version-check", "--quiet"]
        exactly = ["--require-hashes", "--no-deps", "--only-binary=:all:", "--no-compile"]
        _run(*pip, "install", *exactly, *platform, "--target", folder, "--requirement", PINS)
        shutil.rmtree(folder / "bin", ignore_errors=True)
        _compile(folder, compiler)
        try:
            folder.rename(libraries)
        except OSError:
            if not libraries.exists():  # under `sam build --parallel`, another may finish first
                raise


def _compile(folder: Path, compiler: str | None) -> None:
    if compiler is None:
        print(f"There is no python{LAMBDA_PYTHON} to compile with, so cold starts will be slower.")
        return
    # A zip does not keep the times that ordinary bytecode is checked against.
    options = ["-q", "--invalidation-mode=unchecked-hash", "-s", str(folder), "-p", "/var/task"]
    _run(compiler, "-m", "compileall", *options, folder)


def _lambda_python() -> str | None:
    if sys.version.startswith(f"{LAMBDA_PYTHON}."):
        return sys.executable
    if command := shutil.which(f"python{LAMBDA_PYTHON}"):
        found = subprocess.run(
            [command, "-c", "import sys; print(sys.executable)"],
            env=os.environ | {"PYENV_VERSION": LAMBDA_PYTHON},  # or pyenv's shim refuses to run
            capture_output=True,
            text=True,
        )
        return found.stdout.strip() or None
    return None


def _run(*command: str | Path) -> None:
    if subprocess.run(command).returncode:
        sys.exit(f"The bundle was not built: `python -m {command[2]}` failed, as shown above.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
