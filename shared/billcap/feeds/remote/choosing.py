"""Which of a server's files to take, given what was seen of them before. No I/O, and no clock."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta
from fnmatch import translate
from hashlib import sha256
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

from billcap.feeds.remote.server import Stamp, to_wire
from billcap.feeds.remote.settings import FetchSettings
from billcap.files.bounds import MAX_FILE_BYTES

FORGOTTEN_AFTER = timedelta(days=35)  # a folder that is out of sight for less is not taken anew

_TEMPORARY = (".*", "*~", "*.filepart", "*.part", "*.partial", "*.tmp", "*.temp", "*.crdownload")

Verdict = Literal["ready", "settling", "unmarked", "too-large", "empty", "taken", "old"]
LEFT_ALONE = ("empty", "taken", "old")  # until they change


class Seen(Struct, frozen=True, array_like=True):
    """What is remembered of a file. Times are in seconds since 1970."""

    stamp: Stamp
    still_since: int  # by Billcap's clock, since a server's can be wrong
    state: Literal["new", "taken", "old"] = "new"
    digest: str = ""  # of what was last put in the inbox
    failures: int = 0
    gone_since: int | None = None


class RemoteFile(NamedTuple):
    folder: str
    name: str
    stamp: Stamp
    is_marked: bool = True  # as done, or it needs no marker

    @property
    def path(self) -> str:
        return self.name if self.folder == "." else f"{self.folder.rstrip('/')}/{self.name}"

    @property
    def id(self) -> str:
        return sha256(to_wire(self.path)).hexdigest()[:20]


class Judged(NamedTuple):
    file: RemoteFile
    seen: Seen
    verdict: Verdict


class Names:
    """Tells usage files, and the markers that say they are done, from the rest of a folder."""

    def __init__(self, settings: FetchSettings) -> None:
        self._pattern = _any_of(settings.pattern)
        self._ignored = _any_of((*_TEMPORARY, *settings.ignore))
        self._suffix = (settings.done_suffix or "").lower()

    def is_marker(self, name: str) -> bool:
        return bool(self._suffix) and name.lower().endswith(self._suffix)

    def is_usage(self, name: str) -> bool:
        is_named = self._pattern.match(name) and not self._ignored.match(name)
        return bool(is_named) and "/" not in name and not self.is_marker(name)

    def is_marked(self, name: str, markers: set[str]) -> bool:
        """The marker of a.csv may be a.csv.FIN or a.FIN. `markers` are in lower case."""
        stems = name.lower(), name.lower().rpartition(".")[0]
        return not self._suffix or any(stem + self._suffix in markers for stem in stems)


def first_wanted(settings: FetchSettings, zone: ZoneInfo, moment: datetime) -> int:
    """The time of the oldest file to take, of those that a folder holds when it is first listed."""
    day = settings.since or moment.astimezone(zone).date().replace(day=1)
    return int(datetime.combine(day, time(), zone).timestamp())


def judge(
    file: RemoteFile,
    before: Seen | None,
    settings: FetchSettings,
    now: int,
    oldest: int,
    is_first_look: bool,
) -> Judged:
    """A file that comes or changes after the first look is taken, whatever time it bears."""
    is_old = file.stamp.modified is not None and file.stamp.modified < oldest
    if before is None:
        seen = Seen(file.stamp, now, "old" if is_first_look and is_old else "new")
    elif before.stamp != file.stamp:
        seen = Seen(file.stamp, now, digest=before.digest)
    elif before.state == "old" and settings.since and not is_old:
        seen = replace(before, state="new", gone_since=None)
    else:
        seen = replace(before, gone_since=None)
    return Judged(file, seen, _verdict(file, seen, settings, now))


def in_turn(judged: Iterable[Judged]) -> list[Judged]:
    """Oldest first, so a correction follows what it corrects. One that fails twice gives way."""

    def place(each: Judged) -> tuple[int, int, str]:
        return each.seen.failures // 2, each.file.stamp.modified or 0, each.file.path

    return sorted(judged, key=place)


def remembered(
    known: Mapping[str, Seen], judged: Iterable[Judged], now: int, is_whole: bool
) -> dict[str, Seen]:
    """A file is missed only by a listing that `is_whole`, and is forgotten some time after."""
    listed = {each.file.id: each.seen for each in judged}
    if not is_whole:
        return {**known, **listed}
    missing = {
        id: replace(seen, gone_since=seen.gone_since or now)
        for id, seen in known.items()
        if id not in listed and now - (seen.gone_since or now) < FORGOTTEN_AFTER.total_seconds()
    }
    return missing | listed


def _verdict(file: RemoteFile, seen: Seen, settings: FetchSettings, now: int) -> Verdict:
    if seen.state != "new":
        return seen.state
    if not file.stamp.size:
        return "empty"
    if file.stamp.size > MAX_FILE_BYTES:
        return "too-large"
    if not file.is_marked:
        return "unmarked"
    return "ready" if now - seen.still_since >= settings.still_for.total_seconds() else "settling"


def _any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(translate, patterns)), re.IGNORECASE)
