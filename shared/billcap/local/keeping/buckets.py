"""Every version of a bucket's objects, and its delete markers."""

import re
from collections.abc import Hashable, Iterable, Iterator
from datetime import UTC, datetime
from types import SimpleNamespace
from typing import Any

from moto.s3.models import FakeDeleteMarker, FakeKey, s3_backends

from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.local.emulator.triggers import BucketTrigger
from billcap.local.keeping.folder import Change, Entry, Key
from billcap.local.keeping.keeper import differences, listen


class BucketKeeper:
    """An object is kept together with its notification, so one that is put back raises none."""

    def __init__(self, name: str, triggers: Iterable[object]) -> None:
        self._bucket: Any = s3_backends[ACCOUNT]["aws"].get_bucket(name)
        self._triggers = [
            each
            for each in triggers
            if isinstance(each, BucketTrigger) and each.bucket is self._bucket
        ]
        self._kept: dict[Key, Hashable] = {}
        self._is_touched = False
        listen(s3_backends[ACCOUNT]["aws"], "get_bucket", lambda _: self._touch())

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        for key, entry in entries:
            version = self._version_of(key, entry)
            self._bucket.keys[version.name] = version  # which adds to its versions
            self._kept[key] = version.last_modified
        for trigger in self._triggers:
            trigger.take_new()

    def changes(self) -> Iterator[Change]:
        if self._is_touched:
            self._is_touched = False
            for trigger in self._triggers:
                trigger.notify()
            versions: dict[Key, Any] = {
                (name, version.version_id): version
                for name, of_name in self._bucket.keys.iterlists()
                for version in of_name
            }
            marks = {key: version.last_modified for key, version in versions.items()}
            yield from differences(self._kept, marks, lambda key: _entry(versions[key]))

    def _touch(self) -> None:
        self._is_touched = True

    def _version_of(self, key: Key, entry: Entry) -> Any:
        (name, version_id), bucket = key, self._bucket
        version: Any
        if entry.facts["is_delete_marker"]:
            deleted: Any = bucket.keys.get(name) or SimpleNamespace(name=name, dispose=lambda: None)
            version = FakeDeleteMarker(deleted)
            version._version_id = version_id
        else:
            version = FakeKey(
                name,
                entry.content,
                ACCOUNT,
                REGION,
                etag=entry.facts["etag"],
                is_versioned=bucket.is_versioned,
                version_id=version_id,
                bucket_name=bucket.name,
            )
            version.set_metadata(entry.facts["headers"])
        modified = datetime.fromisoformat(entry.facts["modified"])
        version.last_modified = modified.astimezone(UTC).replace(tzinfo=None)
        return version


def _entry(version: Any) -> Entry:
    modified = version.last_modified.replace(tzinfo=UTC).isoformat()
    if isinstance(version, FakeDeleteMarker):
        return Entry({"modified": modified, "is_delete_marker": True})
    headers = {  # moto also holds on to those of the request that put it
        name.lower(): value
        for name, value in version.metadata.items()
        if not re.match("x-amz-(?!meta-)", name, re.IGNORECASE)
    }
    about = {"etag": version.etag.strip('"'), "headers": headers}
    return Entry({"modified": modified, "is_delete_marker": False, **about}, version.value)
