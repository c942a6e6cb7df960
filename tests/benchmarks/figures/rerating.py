"""The re-rating of a tariff among 100,000 lines, from its preview to its end, on a recording."""

import gc
import json
from copy import copy
from decimal import Decimal
from time import process_time

from msgspec.structs import replace

from billcap.aws.items import Item
from billcap.aws.lines.directory import list_keys_of
from billcap.aws.lines.heads import PREFIX, next_head
from tests.benchmarks.recording import Recording
from tests.benchmarks.report import Figure
from tests.benchmarks.rig import rig_for
from tests.benchmarks.workloads import Mobiles
from tests.services.support import Operator, at, call, line
from tests.web.api.support import Client

LINES, ON_THE_TARIFF, CALLS = 100_000, 10_000, 30

_TARIFFS = "[tariffs.basic]\nrates = [{{ price = {} }}]\n[tariffs.other]\n"


def rerating_figures(lines=LINES, on_the_tariff=ON_THE_TARIFF):
    with rig_for(Mobiles(count=0), counted=True) as rig:
        stack, backend = rig.stack, rig.backend
        stack.set_clock(at("2026-03-05T10:00"))
        operator = Operator(stack, _TARIFFS.format(2), [line("on"), line("off", tariff="other")])
        operator.send([call(f"c{n}", line="on") for n in range(CALLS)])
        operator.configure(_TARIFFS.format(1))
        patterns = [_pattern(operator, name) for name in ("on", "off")]
        backend.threads, recording = 1, Recording(rig)
        api = Client.with_key(stack, "admin")
        for n in range(lines):
            _store_copy(backend, f"+447{n:09}", *patterns[n >= on_the_tariff])
        gc.freeze()  # or the collector spends minutes going through what is recorded

        began = process_time()
        with rig.counter.counting() as tally:
            path = f"/reratings/{api.ok('POST', '/reratings', {'tariff': 'basic'})['id']}"
            recording.deliver(backend.settings.work_queue, "Meter")
            api.ok("POST", f"{path}/apply")
            recording.deliver(backend.settings.work_queue, "Meter")
        jobs, report = tally.invocations["Meter"], api.get(path)
        job_s = (process_time() - began) / jobs
        gc.unfreeze()
    assert (report["status"], report["looked_at"]) == ("applied", lines)
    assert report["applied"] == report["preview"]
    assert Decimal(report["applied"]["after"]) == on_the_tariff * CALLS

    yield Figure(f"Re-rating {on_the_tariff:,} of {lines:,} lines, with its preview: jobs", jobs)
    yield Figure("... CPU of a job, on average", job_s, " s")
    yield Figure("... its report", len(json.dumps(report)) / 1000, " KB")
    yield Figure("... read units for each line on any tariff", tally.read_units / lines)
    yield Figure(
        "... write units for each line that is re-rated", tally.write_units / on_the_tariff
    )


def _pattern(operator, name):
    backend = operator.backend
    pages = list(backend.table.query(PREFIX + name, Item.sk.startswith("page#")))
    return operator.view(name), backend.lines.head(name).tally, pages


def _store_copy(backend, id, draft, tally, pages):
    """Adding each line, and its calls, would take far longer than the re-rating."""
    draft = copy(draft)
    draft.state = replace(draft.state, line=replace(draft.state.line, id=id))
    items = next_head(None, draft, tally)[1]
    items += [Item(**page.attribute_values | {"pk": PREFIX + id}) for page in pages]
    items += [Item(*key) for key in list_keys_of(draft.state) if key.pk.startswith("list#")]
    backend.table.write_many(items)
