"""One visit to a feed's server: list it, and copy what is ready to the inbox."""

from contextlib import closing
from hashlib import sha256
from tempfile import TemporaryFile
from typing import IO
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from billcap.aws.stores.fetch_store import Fetching, FetchStore
from billcap.aws.stores.import_store import Uploaded
from billcap.feeds.remote.choosing import LEFT_ALONE, Judged, RemoteFile, Seen, in_turn, remembered
from billcap.feeds.remote.server import Denied, Login, Server, Trouble, legible
from billcap.feeds.remote.settings import FetchSettings
from billcap.services.backend import Backend, now
from billcap.services.deadline import Deadline
from billcap.services.fetching.survey import login_of, server_of, summary, survey
from billcap.services.telemetry import error_name, log_failure
from billcap.services.usage.ingest import upload_import_id

_PATIENCE_S = 30  # for each answer
_LONGEST_NAME = 200


class Visit:
    """The feed must be held. What is learnt goes into `state`, which the caller saves."""

    def __init__(
        self,
        backend: Backend,
        settings: FetchSettings,
        zone: ZoneInfo,
        state: Fetching,
        deadline: Deadline,
    ) -> None:
        self.taken = 0
        self.has_backlog = False  # of files that will be ready by themselves, or are already
        self._backend, self._store = backend, FetchStore(backend.table)
        self._settings, self._zone, self._state, self._deadline = settings, zone, state, deadline
        self._files: dict[str, Seen] = {}
        self._problems: list[str] = []

    def make(self, share_ms: float) -> str | None:
        """Begin no file after `share_ms`, but for the first. Returns what went wrong."""
        login, stop_at_ms = Login(), self._deadline.remaining_ms() - share_ms
        try:
            login = login_of(self._backend, self._settings)
            with closing(server_of(self._settings, _PATIENCE_S)) as server:
                server.open(login)
                ready = self._list(server)
                for each in ready:
                    is_late = self._deadline.remaining_ms() < stop_at_ms or self._deadline.is_near()
                    if is_late and each is not ready[0]:
                        self.has_backlog = True
                        break
                    self._take(server, each)
        except Trouble as trouble:
            self._problems.insert(0, str(trouble))
        except Exception as error:
            log_failure("a fetch failed", error, feed=self._state.feed)
            self._problems.insert(0, f"the fault is not the server's ({error_name(error)})")
        return summary(self._problems, login)

    def _list(self, server: Server) -> list[Judged]:
        state, known = self._state, self._store.files(self._state.feed)
        found = survey(server, self._settings, self._zone, state, known, self._deadline.is_near)
        self._files = files = remembered(
            known, found.judged, int(now().timestamp()), found.is_whole
        )
        changed = (id for id in known.keys() | files.keys() if known.get(id) != files.get(id))
        self._store.save_files(state.feed, files, changed)

        verdicts = [each.verdict for each in found.judged]
        state.views, state.listed = found.views, now() if found.is_whole else state.listed
        state.waiting = sum(each not in LEFT_ALONE for each in verdicts)
        self.has_backlog = "settling" in verdicts
        self._problems += found.problems
        return in_turn(each for each in found.judged if each.verdict == "ready")

    def _take(self, server: Server, judged: Judged) -> None:
        """It is remembered only once it is in the inbox, so a failure can only repeat it."""
        file, seen, _ = judged
        self._remember(file, replace(seen, failures=seen.failures + 1))  # in case this run dies
        # On disk first. One put is all or nothing, however this run ends, as parts would not be.
        with TemporaryFile() as copy:
            try:
                digest = self._copy(server, file, copy)
            except Denied as trouble:
                self._problems.append(str(trouble))
                return
            if digest is None:
                self._remember(file, replace(seen, still_since=int(now().timestamp())))
                self.has_backlog = True
                return
            if digest != seen.digest:  # or only its time has changed
                self._put(file, copy)
        self._remember(file, replace(seen, state="taken", digest=digest, failures=0))
        self._state.waiting -= 1

    def _copy(self, server: Server, file: RemoteFile, copy: IO[bytes]) -> str | None:
        """Its digest, or None if it has changed since it was listed."""
        size, digest, received = file.stamp.size, sha256(), 0
        before = server.stamp(file.path)  # FTP's listings need not give times as this does
        if before and before.size != size:
            return None
        for block in server.blocks(file.path, size):
            if (received := received + len(block)) <= size:
                digest.update(block)
                copy.write(block)
            if received != size and self._deadline.is_near():
                raise Trouble(f"there was no time to copy all of {file.path}")
        # Some servers move a file away as soon as it has been read, so it may be gone.
        if received > size or server.stamp(file.path) not in (before, None):
            return None
        if received < size:
            raise Denied(f"the server sent {received:,} of the {size:,} bytes of {file.path}")
        return digest.hexdigest()[:24]

    def _put(self, file: RemoteFile, copy: IO[bytes]) -> None:
        backend, state = self._backend, self._state
        key = f"{state.feed}/{legible(file.name)[-_LONGEST_NAME:]}"
        copy.seek(0)
        stored = backend.clients.s3.put_object(Bucket=backend.settings.inbox, Key=key, Body=copy)
        import_id = upload_import_id(key, stored["VersionId"])
        backend.imports.note_upload(import_id, Uploaded(state.feed, key, now(), "fetch"))
        state.last_file, state.last_file_at = legible(file.path), now()
        self.taken += 1

    def _remember(self, file: RemoteFile, seen: Seen) -> None:
        self._files[file.id] = seen
        self._store.save_files(self._state.feed, self._files, [file.id])
