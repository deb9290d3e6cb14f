"""Results, mixtures, sweeps and studies as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from typing import Any

from ...hybrid.analysis.sweep import Sweep
from ...hybrid.mixtures import summary as mixtures
from ...hybrid.mixtures.result import MixtureResult
from ...hybrid.results.result import Result
from ...hybrid.study.runs import Run
from ...hybrid.study.statistics import Standing, Study
from ...problem.notation import inert_cell


def to_csv(subject: Result | MixtureResult | Sweep | Study) -> str:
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
    tiers = enumerate(subject.buckets or [], 1)
    places = [(name, number) for number, bucket in tiers for name in bucket]
    if subject.stability and (intervals := subject.stability.items):
        return _csv(["item", "bucket", "low", "high"], ((*place, *intervals[place[0]]) for place in places))
    return _csv(["item", "bucket"], places)


def standings_csv(study: Study) -> str:
    """A row for each algorithm."""
    return _csv(Standing._fields, study.standings)


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([header, *([_inert(cell) for cell in row] for row in rows)])
    return text.getvalue()


def _inert(cell: Any) -> Any:
    return inert_cell(cell) if isinstance(cell, str) else cell
