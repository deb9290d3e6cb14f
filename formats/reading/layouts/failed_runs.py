"""Runs that failed, in a long table of results. A solver that gives up at once must not win on time."""

import numpy as np

from ..questions import Choice
from ..votes.ballots import Entries
from .columns import header_words
from .columns.sheet import Column
from .plan import TablePlan

LAST = np.finfo(float).max  # the rank of a failed run

_YES = {"true", "yes", "y", "t", "1", "1.0"}
_NO = {"false", "no", "n", "f", "0", "0.0"}
# Each may be a column's header, above yes and no, or one of its cells.
_SUCCESS = {
    *("ok", "solved", "success", "successful", "succeeded", "optimal", "feasible", "complete", "completed"),
    *("finished", "done", "converged", "pass", "passed", "correct", "valid", "sat", "unsat"),
}
_FAILURE = {
    *("fail", "failed", "failure", "timeout", "timedout", "timed", "limit", "timelimit", "memout", "oom"),
    *("crash", "crashed", "error", "aborted", "killed", "unsolved"),
}
_EXIT_CODE = {"exit", "exitcode", "returncode"}
_STATUS = {"status", "runstatus", "state", *_EXIT_CODE}
_MOST_STATES = 12  # distinct cells of a column that says how a run ended


def values_of(column: Column, has_failed: np.ndarray) -> np.ndarray:
    """The column's numbers. What stands there for a failed run is not read, as it may be a word."""
    if not has_failed.any():
        return column.numbers()
    return column.sheet.numbers(["" if failed else cell for cell, failed in zip(column.cells, has_failed, strict=True)])


def ask_about(entries: Entries, plan: TablePlan) -> None:
    """Ask about an unread column that says which runs succeeded, if a failed run would count as no worse than one."""
    sheet = plan.sheet
    if sheet.context.succeeded or sheet.context.only:
        return
    for column in plan.unread_columns():
        if not (good_cells := _cells_for_success(column)):
            continue
        has_succeeded = np.array([cell in good_cells for cell in column.cells])
        if _a_failure_keeps_up(entries, has_succeeded):
            conditions = [f"{column.name}={cell}" for cell in good_cells]
            choices: list[Choice] = [{"succeeded": conditions}, {"ignore": [column.name]}]
            cause = f"{column.name!r} seems to say which runs succeeded, and without it a failed run would do well"
            raise sheet.context.question(cause, choices)


def _cells_for_success(column: Column) -> list[str]:
    """The cells that mean success, if the column seems to say how runs ended."""
    if len(column.values) > _MOST_STATES:
        return []
    cells = sorted(set(column.cells))
    header = _words(column.header)
    if all(cell.lower() in _YES | _NO for cell in cells if cell):
        if header & (_FAILURE | _EXIT_CODE):
            return [cell for cell in cells if cell.lower() not in _YES]
        return [cell for cell in cells if cell.lower() in _YES] if header & _SUCCESS else []
    good_cells = [cell for cell in cells if _words(cell) & _SUCCESS and not _words(cell) & {"not", *_FAILURE}]
    return good_cells if header & _STATUS or any(_words(cell) & _FAILURE for cell in cells) else []


def _words(text: str) -> set[str]:
    return set(header_words.words(text).split())


def _a_failure_keeps_up(entries: Entries, has_succeeded: np.ndarray) -> bool:
    """Whether some voter has a failed run that is not behind all of its successful ones."""
    worst_success = np.full(entries.voter.max() + 1, -np.inf)
    np.fmax.at(worst_success, entries.voter[has_succeeded], entries.rank[has_succeeded])
    return bool((entries.rank <= worst_success[entries.voter])[~has_succeeded].any())
