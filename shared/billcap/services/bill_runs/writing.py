"""Write a run's files, a piece to a job. They are kept as text, so no later release rewords one."""

import csv
import json
from collections.abc import Iterable, Mapping
from functools import partial
from io import StringIO

from billcap.aws.stores.bill_run_store import Act, BillRunStore, File, FileName, Piece, Run
from billcap.domain.reports.billing import Customer, Holder, Posting, Sums, Takings
from billcap.domain.values.events import iso
from billcap.domain.values.money import rounded_money
from billcap.services.bill_runs.concerns import added_up, say_concern
from billcap.services.lines.spreadsheets import as_text

POSTINGS_PER_PIECE = 1000

_WHO = ("account", "line", "line_start", "currency")
_SUMS = ("charges", "adjustments", "total", "vat", "total_with_vat")
_BILL_COLUMNS = ("run", "month", "type", *_WHO, "status", *_SUMS)
_ADJUSTMENT_COLUMNS = (
    *("run", "month", *_WHO, "period", "revision", "status"),
    *("billed_before", "total", "vat"),
)
_FILES: tuple[FileName, ...] = ("bills.csv", "bills.json", "adjustments.csv")
_csv_writer = partial(csv.writer, quoting=csv.QUOTE_ALL)
_JSON = json.JSONEncoder(ensure_ascii=False)

Cells = Mapping[str, object]


def write_piece(store: BillRunStore, run: Run) -> bool:
    """Say whether that was the last. Shares never change, so two jobs write the same piece."""
    writer, work, is_last = _Writer(run), 0, True
    for place, share in store.shares(run, run.writing.after):
        if work >= POSTINGS_PER_PIECE:
            writer.turn_to(share.postings[0].customer if share.postings else None)
            is_last = False
            break
        if found := share.findings:
            run.findings.batches += found.batches
            run.findings.postings += found.postings
            run.findings.billed_elsewhere += found.billed_elsewhere
            run.findings.concerns = added_up([*run.findings.concerns, *found.concerns])
        for posting in share.postings:
            writer.add(posting)
        run.writing.after, work = place, work + max(1, len(share.postings))
    if is_last:
        writer.turn_to(None)
        if (run.findings.batches, run.findings.postings) != (len(run.bounds), run.writing.postings):
            raise LookupError(f"bill run {run.number} has lost some of what was reckoned")
    for name, buffer in writer.buffers.items():
        pieces = run.files.setdefault(name, File(_opening(name))).pieces
        if text := buffer.getvalue():
            packed_size = store.add_piece(run, name, len(pieces), text)
            is_whole = name != "bills.json" or run.writing.customer is None
            pieces.append(Piece(len(text.encode()), packed_size, is_whole))
    return is_last


def finish_files(run: Run, issued: Act) -> None:
    """Add the totals, and who issued the run."""
    totals = [
        {"currency": currency, "accounts": each.accounts, "lines": each.lines}
        | figures(each.sums, currency)
        for currency, each in sorted(run.takings.items())
    ]
    about = _about(run) | {
        "follows": run.follows,
        "checked_at": iso(run.started.at),
        "issued_at": iso(issued.at),
        "issued_by": issued.by,
        "regardless": issued.reason,
        "concerns": [
            {"kind": each.kind, "count": each.count, "problem": say_concern(each)}
            for each in run.concerns
        ],
        "totals": totals,
    }
    bills, document = run.files["bills.csv"], run.files["bills.json"]
    document.opening, document.closing = _left_open(about, "customers"), "\n]}\n"
    bills.closing = _csv(
        _row(_BILL_COLUMNS, _about(run) | {"type": "total"} | each) for each in totals
    )


def figures(sums: Sums, currency: str) -> dict[str, str]:
    amounts = sums.charges, sums.adjustments, sums.total, sums.vat, sums.total + sums.vat
    return {name: _money(amount, currency) for name, amount in zip(_SUMS, amounts, strict=True)}


class _Writer:
    """An account can run on through many pieces, so its sums come after its postings."""

    def __init__(self, run: Run) -> None:
        self.buffers = {name: StringIO() for name in _FILES}
        self._run, self._so_far, self._about = run, run.writing, _about(run)
        self._bills = _csv_writer(self.buffers["bills.csv"])
        self._adjustments = _csv_writer(self.buffers["adjustments.csv"])
        self._json = self.buffers["bills.json"]

    def add(self, posting: Posting) -> None:
        customer, so_far, owed = posting.customer, self._so_far, posting.owed
        self.turn_to(customer)
        takings = self._run.takings.setdefault(owed.currency, Takings())
        if so_far.customer:
            self._json.write(",\n ")
        else:
            self._json.write(",\n" if so_far.postings else "\n")
            self._json.write(_left_open(_who(customer), "postings"))
            so_far.customer = customer
            takings.accounts += customer.account is not None
            takings.lines += customer.account is None
        cells = _line(posting.holder) | {
            "kind": posting.kind,
            "period": str(owed.period),
            "revision": owed.revision,
            "status": _status(owed.settles_at is not None) if owed.revision else None,
            "billed_before": _money(posting.billed_before, owed.currency),
            "total": _money(owed.total, owed.currency),
            "vat": _money(owed.vat, owed.currency),
        }
        self._json.write(_JSON.encode(cells))
        if posting.kind == "adjustment":
            row = self._about | _who(customer) | cells
            self._adjustments.writerow(_row(_ADJUSTMENT_COLUMNS, row))
        so_far.postings += 1
        so_far.sums.add(posting)
        takings.sums.add(posting)

    def turn_to(self, following: Customer | None) -> None:
        """Finish the customer in hand, unless it is the one that follows."""
        customer, sums = self._so_far.customer, self._so_far.sums
        if customer is None or customer == following:
            return
        cells = {"status": _status(sums.is_provisional), **figures(sums, customer.currency)}
        self._json.write("], " + _JSON.encode(cells).removeprefix("{"))
        self._bills.writerow(_row(_BILL_COLUMNS, self._about | _who(customer) | cells))
        self._so_far.customer, self._so_far.sums = None, Sums()


def _opening(name: FileName) -> str:
    columns = {"bills.csv": _BILL_COLUMNS, "adjustments.csv": _ADJUSTMENT_COLUMNS}
    return _csv([columns[name]]) if name in columns else ""


def _about(run: Run) -> dict[str, object]:
    return {"run": run.number, "month": f"{run.months.this:%Y-%m}"}


def _who(customer: Customer) -> dict[str, object]:
    return {
        "type": "account" if customer.account else "line",
        "account": customer.account,
        **_line(customer.holder),
        "currency": customer.currency,
    }


def _line(holder: Holder | None) -> dict[str, object]:
    return {"line": holder and holder.line, "line_start": holder and str(holder.start)}


def _status(is_provisional: bool) -> str:
    return "provisional" if is_provisional else "final"


def _money(micros: int, currency: str) -> str:
    return str(rounded_money(micros, currency))


def _left_open(cells: Cells, key: str) -> str:
    """A JSON object, as far as the start of a last key's list."""
    return _JSON.encode({**cells, key: []}).removesuffix("]}")


def _row(columns: Iterable[str], cells: Cells) -> list[object]:
    names = {key: as_text(str(cells[key])) for key in ("account", "line") if cells.get(key)}
    return [names.get(key) or cells.get(key) for key in columns]


def _csv(rows: Iterable[Iterable[object]]) -> str:
    _csv_writer(buffer := StringIO()).writerows(rows)
    return buffer.getvalue()
