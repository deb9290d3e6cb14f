"""Results, mixtures, sweeps and studies as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from ...hybrid.analysis.sweep import Sweep
from ...hybrid.batch.results import Results
from ...hybrid.mixtures import summary as mixtures
from ...hybrid.mixtures.result import MixtureResult
from ...hybrid.results import summary
from ...hybrid.results.evidence import item_columns
from ...hybrid.results.result import Result
from ...hybrid.study.runs import Run
from ...hybrid.study.standings import Standing
from ...hybrid.study.statistics import Study
from ...problem.notation import inert_cell
from ..stored import Groups
from .titles import statement_of, statement_of_sweep

Record = dict[str, Any]


def to_csv(subject: Result | Groups | MixtureResult | Sweep | Study, source: str) -> str:
    """A row for each item of each order, each value of a sweep, or each run of a study."""
    if isinstance(subject, MixtureResult):
        return _csv(mixtures.ITEM_COLUMNS, mixtures.item_rows(subject))
    if isinstance(subject, Study):
        header = [field.name for field in fields(Run) if field.name != "trace"]
        return _csv(header, ([getattr(run, name) for name in header] for run in subject.runs))
    if isinstance(subject, Sweep):
        points = [_sweep_row(subject.over, value, result) for value, result in subject.results.items()]
        header = [subject.over, "status", "objective", "lower_bound", "order"]
        return _csv_of_records(header, points, note=statement_of_sweep(subject, source))
    if isinstance(subject, Results | Mapping):
        rows = [
            {"group": label, **row, "status": one.status} for label, one in subject.items() for row in _item_rows(one)
        ]
        first = next((one for _, one in subject.items()), None)
        note = [summary.subject(first, source), *summary.on_constraints(first)] if first and first.constraints else []
        return _csv_of_records(["group", "item", "bucket"], rows, ["status"], note)
    note = statement_of(subject, source) if subject.constraints else []
    return _csv_of_records(["item", "bucket"], _item_rows(subject), note=note)


def _sweep_row(over: str, value: float, result: Result) -> Record:
    row: Record = {
        over: value,
        "status": result.status,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
    }
    row["order"] = result.order and str(result.order)
    if result.evidence is not None:
        row |= {"separated": result.evidence.separated, "expected_error": result.evidence.expected_error}
    return row


def _item_rows(result: Result) -> list[Record]:
    columns = item_columns(result)
    positions, places = (result.stability.items, result.stability.places) if result.stability else ({}, {})
    rows = []
    for number, bucket in enumerate(result.order.buckets if result.order else (), 1):
        for item in bucket:
            name = result.names[item]
            row: Record = {"item": name, "bucket": number}
            if positions:
                row["low"], row["high"] = positions[name]
            if places:
                row["first_place"], row["last_place"] = places[name]
            rows.append(row | {heading: column[item] for heading, column in columns.items()})
    return rows


def _csv_of_records(first: list[str], records: list[Record], last: Sequence[str] = (), note: Sequence[str] = ()) -> str:
    """Between the `first` and the `last` columns stand those that only some records have.

    The sentences of a `note` go into the first row of a further column. A line above the header would trip up the
    programs that read the table.
    """
    if records and note:
        records = [records[0] | {"note": " ".join(note)}, *records[1:]]
        last = [*last, "note"]
    keys = dict.fromkeys([*first, *(key for record in records for key in record)])
    header = [*(key for key in keys if key not in last), *last]
    return _csv(header, ([record.get(key) for key in header] for record in records))


def standings_csv(study: Study) -> str:
    """A row for each algorithm."""
    return _csv(Standing._fields, study.standings)


def traces_csv(study: Study) -> str:
    """A row for each improvement of each run."""
    header = ["instance", "algorithm", "seed", "seconds", "evaluations", "objective", "reference"]
    rows = ((run.instance, run.algorithm, run.seed, *point, run.reference) for run in study.runs for point in run.trace)
    return _csv(header, rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([header, *([_inert(cell) for cell in row] for row in rows)])
    return text.getvalue()


def _inert(cell: Any) -> Any:
    return inert_cell(cell) if isinstance(cell, str) else cell
