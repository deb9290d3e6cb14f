"""What a plot or a table says of itself, so that it still tells the truth when it is passed on alone."""

import os
import textwrap
from dataclasses import replace

from ...hybrid.analysis.sweep import THRESHOLDS, Sweep
from ...hybrid.results import summary
from ...hybrid.results.evidence import on_separation
from ...hybrid.results.result import Result
from ...hybrid.results.text import percent
from ...problem.notation import printable

_WIDTH = 95  # characters
_MOST_LINES = 4  # for one sentence


def statement_of(result: Result, source: str) -> list[str]:
    """The file and the objective, the answer, and what was imposed on it."""
    answer = summary.headline(replace(result, given_order=None))[:1]
    if result.status == "feasible" and result.gap is not None:
        answer[0] += f" At most {percent(result.gap)} off the optimum."
    return [summary.subject(result, source), *answer, *summary.on_constraints(result)]


def title_of(result: Result, source: str) -> str:
    return as_title([*statement_of(result, source), *on_separation(result)])


def statement_of_sweep(sweep: Sweep, source: str) -> list[str]:
    """The same for what the solves of a sweep have in common; empty if that is no constraint."""
    results = list(sweep.results.values())
    if not results:
        return []
    common = tuple(one for one in results[0].constraints if all(one in other.constraints for other in results))
    imposed = summary.on_constraints(replace(results[0], constraints=common))
    if sweep.over in THRESHOLDS:
        subject = f"{os.path.basename(source) or 'The data'}: the tiers at each {sweep.over}."
    else:
        subject = summary.subject(results[0], source)
    return [subject, *imposed] if imposed else []


def as_title(sentences: list[str]) -> str:
    from .figures import label  # Matplotlib loads slowly, and a table does not need it

    wrapper = textwrap.TextWrapper(_WIDTH, max_lines=_MOST_LINES, placeholder=" …")
    return "\n".join(label(line, _WIDTH) for sentence in sentences for line in wrapper.wrap(printable(sentence)))
