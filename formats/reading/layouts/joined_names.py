"""Ask about an item whose name is the names of other items, joined: it is likely a tie, an overvote or a team."""

from ....problem.instance import Instance
from ..questions import Choice
from ..votes.split_names import names_in
from .plan import Read, TablePlan

# Neither "and" nor "+" is among them: they make the names of countries and of combined methods.
_SEPARATORS = ("/", ",", ";", "|", "&")
_ON_BALLOTS = ("+",)


def ask_about(read: Read, plan: TablePlan) -> None:
    """An --alias that mentions the name is the user's word that it is one item."""
    context = plan.sheet.context
    instances = [read] if isinstance(read, Instance) else read.values()
    names = dict.fromkeys(name for instance in instances for name in instance.names)
    for separator in (*_SEPARATORS, *(_ON_BALLOTS if plan.layout == "choices" else ())):
        joined = [
            name
            for name in names
            if separator in name
            and len(parts := names_in(name, separator)) > 1
            and all(part in names for part in parts)
            and not any(name in alias for alias in context.alias)
        ]
        if not joined:
            continue
        choices: list[Choice] = [] if context.split or plan.columns("list") else [{"split": separator}]
        choices.append({"alias": [f"{name}={name}" for name in joined]})
        body = plan.sheet.body
        lines = (
            line for line, row in zip(body.lines, body.rows, strict=True) if any(joined[0] in cell for cell in row)
        )
        raise context.question(
            f"{joined[0]!r} joins the names of other items; it may stand for them, or be one item",
            choices,
            next(lines, None),
        )
