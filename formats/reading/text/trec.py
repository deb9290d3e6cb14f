"""TREC runs: lines of query, iteration, document, rank, score and run. Each run is a voter."""

from dataclasses import replace

from ....problem.instance import Instance
from ....runtime.errors import listing
from ....runtime.wording import option
from ..context import Context
from ..layouts import long
from ..layouts.columns.header_rows import Heading
from ..layouts.columns.sheet import Sheet
from ..layouts.plan import Read, TablePlan
from ..numbers import looks_numeric
from ..options import TABLE_OPTIONS
from ..source import numbered_lines
from ..tables.table import Table

Lines = list[tuple[int, str]]

_FIELDS = ("query", "iteration", "document", "rank", "score", "run")
_QUERY = ("query", "qid", "topic", "query_id")


def recognises(name: str, glance: Lines) -> bool:
    rows = [text.split() for _, text in glance[:20]]
    return all(len(row) == 6 and row[1].upper() == "Q0" and looks_numeric(row[4]) for row in rows)


def read(text: str, context: Context) -> Read:
    """As in trec_eval, the scores count and the rank field does not. Equal scores are a tie."""
    context.refuse("a TREC run", *(option for option in TABLE_OPTIONS if option not in ("where", "best", "by")))
    lines = numbered_lines(text)
    rows = [line.split()[:6] for _, line in lines]
    for (number, _), row in zip(lines, rows, strict=True):
        if len(row) < 6:
            raise context.error(f"expected the six fields {', '.join(_FIELDS)}", number)
    table = Table(rows, [number for number, _ in lines])
    conditions = [condition.partition("=") for condition in context.where]
    where = [f"{'query' if name.lower() in _QUERY else name}={value}" for name, _, value in conditions]
    by = "query" if (context.by or "").lower() in _QUERY else context.by
    sheet = Sheet(table, replace(context, where=where, by=by), (list(map(Heading, _FIELDS)), table))
    query, _, document, _, score, run = sheet.columns
    if by not in (None, "query"):
        raise context.error(f"TREC runs can be grouped only with {option('by', 'query')}, not by {by!r}")
    if len(queries := list(dict.fromkeys(query.cells))) > 1:
        cause = f"the runs answer {len(queries)} queries, {listing(queries, 5)}"
        raise context.question(cause, [{"where": [f"query={one}"]} for one in queries if not where])

    def described(instance: Instance, name: str) -> Instance:
        return replace(instance, origin=replace(instance.origin, layout=f"TREC runs for query {name}"))

    roles = {"item": [document], "voter": [run], "value": [score]}
    found = long.read(TablePlan(sheet, "long", roles, best=context.best or "high"))
    if isinstance(found, Instance):
        return described(found, queries[0])
    return {name: described(instance, name) for name, instance in found.items()}
