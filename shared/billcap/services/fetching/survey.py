"""Log in to a feed's server, and judge every file that it has."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from zoneinfo import ZoneInfo

from botocore.exceptions import ClientError

from billcap.aws.stores.fetch_store import Fetching
from billcap.feeds.remote.choosing import Judged, Names, RemoteFile, Seen, first_wanted, judge
from billcap.feeds.remote.server import Denied, Login, Server, Trouble
from billcap.feeds.remote.settings import FetchSettings
from billcap.files.bounds import MAX_FILE_BYTES, MB
from billcap.services.backend import Backend, now
from billcap.services.fetching.reports import secret_of
from billcap.services.telemetry import error_name

MAX_FILES = 50_000  # that match, over all of a feed's folders


@dataclass
class Survey:
    judged: list[Judged] = field(default_factory=list)
    views: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    ignored: int = 0
    is_whole: bool = True


def server_of(settings: FetchSettings, patience_s: float) -> Server:
    # Imported here, so that a run with nothing to do loads neither.
    if settings.protocol == "sftp":
        from billcap.feeds.remote.sftp import SftpServer

        return SftpServer(settings, patience_s)
    from billcap.feeds.remote.ftps import FtpsServer

    return FtpsServer(settings, patience_s)


def login_of(backend: Backend, settings: FetchSettings) -> Login:
    """Read afresh each time, so that a new password is used at once."""
    name = secret_of(backend, settings)
    try:
        return Login.read(backend.clients.secrets.get_secret_value(SecretId=name)["SecretString"])
    except ClientError as error:
        if error_name(error) == "ResourceNotFoundException":
            remedy = "store it with `billcap feeds set-secret`"
            raise Trouble(f"there is no secret {name}; {remedy}") from None
        raise Trouble(f"the secret {name} could not be read ({error_name(error)})") from None
    except KeyError:
        raise Trouble(f"the secret {name} is binary, and should be text") from None
    except Trouble as trouble:
        raise Trouble(f"the secret {name} {trouble}") from None


def survey(
    server: Server,
    settings: FetchSettings,
    zone: ZoneInfo,
    state: Fetching,
    known: Mapping[str, Seen],
    is_late: Callable[[], bool],
) -> Survey:
    """A folder that cannot be listed is a problem, and does not hold up the others."""
    found, oldest = Survey(), first_wanted(settings, zone, state.listed or state.began)
    for folder in dict.fromkeys(settings.folder):
        view = _view(settings, folder)
        is_first_look = view not in state.views
        try:
            files = _files_in(server, settings, folder, found, is_late)
        except Denied as trouble:
            found.problems.append(str(trouble))
            found.is_whole = False
            found.views += [] if is_first_look else [view]
            continue
        moment = int(now().timestamp())
        found.views.append(view)
        found.judged += (
            judge(file, known.get(file.id), settings, moment, oldest, is_first_look)
            for file in files
        )
    found.problems += (
        f"{each.file.path} is larger than the limit of {MAX_FILE_BYTES // MB} MB; "
        "have it packed or split, and name it in ignore"
        for each in found.judged
        if each.verdict == "too-large"
    )
    return found


def summary(problems: list[str], login: Login) -> str | None:
    if not problems:
        return None
    more = f" (and {len(problems) - 1:,} more)" if problems[1:] else ""
    return login.hidden_in(problems[0]) + more


def _files_in(
    server: Server, settings: FetchSettings, folder: str, found: Survey, is_late: Callable[[], bool]
) -> list[RemoteFile]:
    names, markers, stamps = Names(settings), set(), {}

    def wanted(name: str) -> bool:
        if names.is_marker(name):
            markers.add(name.lower())
        elif not names.is_usage(name):
            found.ignored += 1
        return names.is_usage(name)

    for name, stamp in server.listing(folder, wanted):
        stamps[name] = stamp
        if len(found.judged) + len(stamps) > MAX_FILES:
            raise Trouble(f"over {MAX_FILES:,} files match; narrow the pattern")
        if is_late():
            raise Trouble(f"there was no time to list all of {folder}; narrow the pattern")
    return [
        RemoteFile(folder, name, stamp, names.is_marked(name, markers))
        for name, stamp in stamps.items()
    ]


def _view(settings: FetchSettings, folder: str) -> str:
    """A change to any of these can bring years of old files into sight."""
    how = settings.host, settings.user, folder, settings.pattern, settings.ignore
    return sha256(json.dumps(how).encode()).hexdigest()[:12]
