"""Results, mixtures, sweeps and studies as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields
from typing import Any

from ...hybrid.analysis.sweep import Sweep
from ...hybrid.batch.results import Results
from ...hybrid.mixtures import summary as mixtures
from ...hybrid.mixtures.result import MixtureResult
from ...hybrid.results.result import Result
from ...hybrid.study.runs import Run
from ...hybrid.study.statistics import Standing, Study
from ...problem.notation import inert_cell
from ..stored import Groups


def to_csv(subject: Result | Groups | MixtureResult | Sweep | Study) -> str:
    """A row for each item of each order, each value of a sweep, or each run of a study."""
    if isinstance(subject, MixtureResult):
        return _csv(mixtures.ITEM_COLUMNS, mixtures.item_rows(subject))
    if isinstance(subject, Study):
        return _csv([field.name for field in fields(Run)], map(astuple, subject.runs))
    if isinstance(subject, Sweep):
        rows = [
            (value, result.status, result.objective, result.lower_bound, result.order and str(result.order))
            for value, result in subject.results.items()
        ]
        return _csv([subject.over, "status", "objective", "lower_bound", "order"], rows)
    if isinstance(subject, Results | Mapping):
        ranged = isinstance(subject, Mapping) and any(one.stability for one in subject.values())
        by_group = ((label, *row, one.status) for label, one in subject.items() for row in _item_rows(one, ranged))
        return _csv(["group", "item", "bucket", *["low", "high"] * ranged, "status"], by_group)
    ranged = bool(subject.stability and subject.stability.items)
    return _csv(["item", "bucket", *["low", "high"] * ranged], _item_rows(subject, ranged))


def _item_rows(result: Result, ranged: bool) -> list[tuple[Any, ...]]:
    intervals = result.stability.items if result.stability else {}
    return [
        (name, number, *(intervals.get(name, ("", "")) if ranged else ()))
        for number, bucket in enumerate(result.buckets or [], 1)
        for name in bucket
    ]


def standings_csv(study: Study) -> str:
    """A row for each algorithm."""
    return _csv(Standing._fields, study.standings)


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([header, *([_inert(cell) for cell in row] for row in rows)])
    return text.getvalue()


def _inert(cell: Any) -> Any:
    return inert_cell(cell) if isinstance(cell, str) else cell
