"""What an erasure cannot reach, and for how long. A test holds these times to the template."""

from billcap.domain.values.output import Report

BACKUP_DAYS = 35  # DynamoDB's point-in-time recovery
LOG_DAYS = 90
QUEUE_DAYS = 14
STREAM_DAYS = 1
UPLOAD_DAYS = 7  # one expires after three, and DynamoDB takes a few more to delete it


class Remnant(Report):
    where: str
    what: str
    days: int | None  # the most, from the erasure; None if Billcap never removes it


def remains(retention_days: int | None) -> list[Remnant]:
    rows = [
        (
            "table",
            "A stub with its id, tariff, dates and last bar command, any alias that another line "
            "now has, and who erased it. Other lines' records of calls to it stay as well. The log "
            "that networks poll keeps its last command until another line's follows it.",
            None,
        ),
        ("bill runs", "Its id, start, account and totals, in the runs that billed it.", None),
        ("uploads", "Its row in a list of lines that was uploaded to the console.", UPLOAD_DAYS),
        ("backups", "All of it, in the table's point-in-time recovery.", BACKUP_DAYS),
        (
            "inbox",
            "Its rows in carriers' files, which other lines share.",
            retention_days + 1 if retention_days else None,
        ),
        (
            "queues",
            "Usage that is waiting, dead letters, and bar commands, queued or kept for polling.",
            QUEUE_DAYS,
        ),
        ("logs", "Its id, where work on it failed or a request named it.", LOG_DAYS),
        ("stream", "Its id, in the keys of changed items.", STREAM_DAYS),
        (
            "elsewhere",
            "Exports, downloads and backups that you made, all that was sent to the customer, "
            "network, topic or webhook, and any mention in the configuration or a file's name.",
            None,
        ),
    ]
    return [Remnant(where=where, what=what, days=days) for where, what, days in rows]
