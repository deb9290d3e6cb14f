"""How an instance was read, for a person to check."""

from dataclasses import dataclass
from typing import Any

from ...problem.instance import Instance
from ...problem.notation import printable
from ...runtime.errors import InputError, listing
from ...runtime.wording import option
from .labels import without_shared_question
from .questions import Reading, cut_short
from .read import Data, read

_MOST_FOR_MATRIX = 500  # items
_VOTES_SHOWN, _NAMES_SHOWN, _LINE_WIDTH = 5, 30, 108


@dataclass(frozen=True)
class Inspection:
    """How an instance was read, its items and its first votes. `str` gives them as text.

    Parameters
    ----------
    instance
        As `read` returns it.
    """

    instance: Instance

    @property
    def first_votes(self) -> list[tuple[float, list[list[str]]]]:
        """The weight and the buckets of the first few ballots or matches; none for a bare matrix."""
        votes, names = self.instance.votes, self.instance.names
        if votes is None:
            return []
        return [
            (votes.weight(at), [[names[item] for item in bucket] for bucket in votes.ranking(at)])
            for at in range(min(len(votes), _VOTES_SHOWN))
        ]

    @property
    def vote_lines(self) -> list[str]:
        """The same votes, each as a short line."""
        names = self.instance.names
        label_of = dict(zip(names, without_shared_question(names), strict=True))
        return [
            _in_one_line(weight, [[label_of[name] for name in bucket] for bucket in buckets])
            for weight, buckets in self.first_votes
        ]

    @property
    def flags(self) -> list[str]:
        """The words of the command that give this reading again, with a table's roles stated in full."""
        return Reading(dict(self.instance.origin.options)).flags

    def to_dict(self) -> dict[str, Any]:
        """The same as JSON values.

        Returns
        -------
        dict
            `source`, `items`, `voters`, `layout`, `direction`, `columns`, `voter_names`, `flags`, `notices`,
            `first_votes` and, up to 500 items, `matrix`.
        """
        instance, origin = self.instance, self.instance.origin
        record = {
            "source": origin.source,
            "items": list(instance.names),
            "voters": instance.voters,
            "layout": origin.layout,
            "direction": origin.direction,
            "columns": [{"name": name, "role": role} for name, role in origin.columns],
            "voter_names": list(origin.voter_names),
            "flags": self.flags,
            "notices": list(origin.notices),
            "first_votes": [{"weight": weight, "buckets": buckets} for weight, buckets in self.first_votes],
        }
        return record | ({"matrix": instance.matrix.tolist()} if instance.size <= _MOST_FOR_MATRIX else {})

    def __str__(self) -> str:
        instance = self.instance
        blocks = [
            [str(instance)],
            [
                f"{role:<9} {listing(names, len(names) if role == 'voter' else _NAMES_SHOWN)}"
                for role, names in instance.origin.roles.items()
            ],
        ]
        blocks.append([f"{'Items':<9} {listing(instance.names, _NAMES_SHOWN)}"])
        if options := instance.origin.options:
            blocks[-1].append(f"{'Stated':<9} {Reading(dict(options))}")
        if shown := [f"  {line}" for line in self.vote_lines]:
            blocks.append(["The first votes, best first:", *shown])
        if (estimates := instance.estimates) is not None:
            firsts = zip(instance.names[:_VOTES_SHOWN], estimates.values, estimates.errors, strict=False)
            shown = [f"  {name}: {value:.6g} ± {error:.3g}" for name, value, error in firsts]
            blocks.append(["The first estimates, with their standard errors:", *shown])
        return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def inspect(data: Instance | Data, **options: object) -> Inspection:
    """Show how data is read, without solving anything.

    Parameters
    ----------
    data
        An instance, or what `read` takes.
    **options
        The keywords of `read`.

    Returns
    -------
    Inspection
        Print it to see each column's role, the items and the first votes.

    Raises
    ------
    UnclearError
        If the data can be read in several ways. Its `readings` hold the keywords that settle it.
    InputError
        If the data cannot be read.

    Examples
    --------
    >>> obop.inspect([["tea", ["milk", "juice"]], ["milk", "tea"]]).first_votes[1]
    (1.0, [['milk'], ['tea']])
    """
    if isinstance(data, Instance) and not options:
        return Inspection(data)
    if options.get("by") is not None:
        raise InputError(f"an inspection is of one instance; give it one of those that read gives with {option('by')}")
    return Inspection(read(data, **options))  # type: ignore[call-overload]


def _in_one_line(weight: float, buckets: list[list[str]]) -> str:
    text = " > ".join(" = ".join(bucket) for bucket in buckets) or "(nothing ranked)"
    line = text if weight == 1 else f"{weight:.12g}: {text}"
    return cut_short(line, _LINE_WIDTH)
