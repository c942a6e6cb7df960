"""Find all that has fallen due, from a sparse index, and hand it to the queues."""

from collections import Counter
from datetime import timedelta

from billcap.aws.accounts import account_store, reports
from billcap.aws.codec import to_epoch_us
from billcap.aws.lines import heads
from billcap.aws.stores import (
    bill_run_store,
    chore_store,
    feed_store,
    import_store,
    outbox_store,
    rerating_store,
)
from billcap.aws.table import batched
from billcap.services.backend import Backend, now
from billcap.services.notices.dispatch import hand_on
from billcap.services.search.back_fill import start_back_fill
from billcap.services.usage.silence import check_feed
from billcap.services.work_queue import LINES_PER_JOB, enqueue, enqueue_reports

OVERDUE_AFTER = timedelta(minutes=30)  # two runs have come and gone


def roll_over(backend: Backend) -> Counter[str]:
    """Nothing is marked here: an item leaves the index only once its work is committed."""
    moment, counts = now(), Counter({"Rollovers": 1, "Due": 0, "Overdue": 0})
    for items in batched(backend.table.due(moment), 10 * LINES_PER_JOB):
        counts["Due"] += len(items)
        counts["Overdue"] += sum(
            item.due_at < to_epoch_us(moment - OVERDUE_AFTER) for item in items
        )
        pks = [item.pk for item in items]
        lines = batched(_names(pks, heads.PREFIX), LINES_PER_JOB)
        enqueue(backend, "wake", ({"lines": keys} for keys in lines))
        enqueue(
            backend, "withdraw-import", ({"import": id} for id in _names(pks, import_store.PREFIX))
        )
        enqueue(backend, "chore", ({"name": i.sk} for i in items if i.pk == chore_store.PK))
        runs = (item.sk for item in items if item.pk == bill_run_store.PK)
        enqueue(backend, "bill-run", ({"run": int(number)} for number in runs))
        lanes = (item for item in items if item.pk.startswith(rerating_store.PREFIX))
        enqueue(backend, "rerate", (rerating_store.job_for(item.key) for item in lanes))
        accounts = _names(pks, account_store.PREFIX)
        enqueue(backend, "account-round", ({"account": name} for name in accounts))
        enqueue_reports(backend, (item.key for item in items if item.pk.startswith(reports.PREFIX)))
        hand_on(backend, ((i.key, None) for i in items if i.pk.startswith(outbox_store.PREFIX)))
        for item in items:
            if item.pk == feed_store.PK:
                check_feed(backend, item.sk)
    start_back_fill(backend)
    counts["SilentFeeds"] = sum(pulse.is_silent for pulse in backend.feeds.all())
    return counts


def _names(pks: list[str], prefix: str) -> list[str]:
    return [pk.removeprefix(prefix) for pk in pks if pk.startswith(prefix)]
