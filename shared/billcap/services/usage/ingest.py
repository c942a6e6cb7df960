"""Take a file from the inbox. All its rows are read and set aside before any is sent."""

from collections.abc import Mapping
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self
from urllib.parse import unquote_plus

from botocore.exceptions import ClientError

from billcap.aws.stores.import_store import Import, Sighting
from billcap.domain.values.errors import BillcapError, Invalid, Refused
from billcap.feeds.reader import UsageFile
from billcap.feeds.settings import DEFAULT_FEED
from billcap.files.bounds import MAX_FILE_BYTES, MB
from billcap.services.backend import Backend, now
from billcap.services.usage.imports import begin, import_id, send
from billcap.services.usage.packing import CUT, Packing

_LONGEST_RUN = timedelta(minutes=15)  # of a Lambda function


class Upload(NamedTuple):
    """One version of an object in the inbox. Its first folder names its feed."""

    key: str
    version: str
    size: int
    at: datetime

    @classmethod
    def from_lambda(cls, record: Mapping[str, Any]) -> Self:
        found, at = record["s3"]["object"], datetime.fromisoformat(record["eventTime"])
        return cls(unquote_plus(found["key"]), found["versionId"], found.get("size", 0), at)

    @property
    def feed(self) -> str:
        folder, is_in_folder, _ = self.key.partition("/")
        return folder if is_in_folder else DEFAULT_FEED


def upload_import_id(key: str, version: str) -> str:
    return import_id(f"{key} {version}")


def ingest(backend: Backend, upload: Upload) -> Import | None:
    """Safe to run again at any point. A file that is refused sends nothing at all."""
    if upload.key.endswith("/"):  # a folder, as the S3 console makes one
        return None
    identifier = upload_import_id(upload.key, upload.version)
    about = backend.imports.get(identifier)
    with TemporaryDirectory() as folder, closing(Packing()) as packing:
        path = Path(folder, "usage")
        if about is None:
            examined = _examined(backend, identifier, upload, path, packing)
            about = begin(backend, examined)
            if about is examined:
                send(backend, about, packing)
                return about
        if not (about.refusal or about.withdrawn_at):
            _send_again(backend, about, upload, path)
    return about


def _send_again(backend: Backend, about: Import, upload: Upload, path: Path) -> None:
    """Under the settings of the attempt that stored the import."""
    if not path.exists():
        _download(backend, upload, path)
    with closing(Packing()) as packing:
        packing.add(_usage_file(backend, about, path).rows())
        send(backend, about, packing)


def _examined(
    backend: Backend, identifier: str, upload: Upload, path: Path, packing: Packing
) -> Import:
    version = backend.configs.catalogue(now(), fresh=True).newest
    about = Import(identifier, upload.feed, upload.key, upload.at, "inbox", version, cut=CUT)
    try:
        about.fingerprint = backend.configs.configuration(version).feed(about.feed).fingerprint()
        _download(backend, upload, path)
        usage = _usage_file(backend, about, path)
        packing.add(usage.rows())
        about.format, about.rows = usage.format, packing.rows
        about.warnings = tuple(usage.warnings())
        about.digest = usage.digest()
        if about.rows:
            _refuse_counting_twice(backend, about, about.digest)
    except BillcapError as error:
        about.refusal, about.rows = str(error), 0
    return about


def _download(backend: Backend, upload: Upload, path: Path) -> None:
    if upload.size > MAX_FILE_BYTES:
        raise Invalid(
            f"{upload.key}: is larger than the limit of {MAX_FILE_BYTES // MB} MB; split it"
        )
    try:
        found = backend.clients.s3.get_object(
            Bucket=backend.settings.inbox, Key=upload.key, VersionId=upload.version
        )
    except ClientError as error:
        if error.response["Error"]["Code"] in ("NoSuchKey", "NoSuchVersion"):
            raise Invalid(f"{upload.key}: was deleted before it could be read") from None
        raise
    with path.open("wb") as copy:
        copyfileobj(found["Body"], copy)


def _refuse_counting_twice(backend: Backend, about: Import, digest: str) -> None:
    """Another feed, or a shifted time, would give every record a new identity.

    Each ingest writes its sighting and then reads the others, so of two at once, one sees both.
    """
    backend.imports.note_file(digest, Sighting(about.id, about.feed, about.fingerprint, now()))
    for other in backend.imports.of_file(digest):
        if (other.feed, other.fingerprint) == (about.feed, about.fingerprint):
            continue
        if isinstance(other, Sighting):
            stands = now() - other.at < _LONGEST_RUN
            was, remedy = "is being imported", "if that is refused too, send the file again"
        else:
            stands = other.rows > 0 and not (other.refusal or other.withdrawn_at)
            was, remedy = "was imported", "withdraw that import first"
        if stands:
            how = "other settings" if other.feed == about.feed else f"feed {other.feed!r}"
            problem = f"{was} as {other.id} under {how}, and would count twice"
            raise Refused("conflict", f"{about.name}: {problem}; {remedy}")


def _usage_file(backend: Backend, about: Import, path: Path) -> UsageFile:
    feed = backend.configs.configuration(about.config_version).feed(about.feed)
    return UsageFile(lambda: path.open("rb"), about.name, feed, about.feed)
