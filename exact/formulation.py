"""The choices that make up a MIP formulation, and the named combinations."""

from dataclasses import dataclass, replace

from ..problem.rules import BUCKET_HIGH, BUCKET_LOW, Rules
from ..runtime.errors import InputError

_TRANSITIVITY = ("all", "quarter", "demand", "none")
_BUCKETS = ("auto", "paper", "pairs", "assignment", "representative", "representative-alt", "cumulative")


@dataclass(frozen=True)
class Formulation:
    """How a problem is written as a MIP.

    Attributes
    ----------
    deviations
        Use the paper's d_rs for its distance, instead of costs linear in x. Other objectives are always linear.
    transitivity
        `all` rows at once; the paper's start set (`quarter`) or none (`demand`) with more added when violated; or
        `none` of the base inequalities, which the assignment model does not need.
    buckets
        How buckets are counted: `assignment`, `representative`, `representative-alt` (the paper's alternative form),
        `cumulative`, not at all (`pairs`), as the `paper` would, or in the fastest way (`auto`).
    relax_pairs
        Let x be continuous, which the assignment model allows.

    Raises
    ------
    InputError
        If a choice is unknown, or needs the assignment model and lacks it.
    """

    deviations: bool = False
    transitivity: str = "demand"
    buckets: str = "auto"
    relax_pairs: bool = False

    def __post_init__(self) -> None:
        for name, value, known in (
            ("transitivity", self.transitivity, _TRANSITIVITY),
            ("buckets", self.buckets, _BUCKETS),
        ):
            if value not in known:
                raise InputError(f"a formulation's {name} must be one of {', '.join(known)}, not {value!r}")
        if (self.relax_pairs or self.transitivity == "none") and self.buckets != "assignment":
            raise InputError("only the assignment model can relax x or do without the base inequalities")

    @classmethod
    def of(cls, formulation: str | Formulation) -> Formulation:
        """Look up a formulation.

        Parameters
        ----------
        formulation
            A key of `FORMULATIONS`, or a formulation, which is returned as it is.

        Returns
        -------
        Formulation

        Raises
        ------
        InputError
            If the name is unknown.
        """
        if isinstance(formulation, Formulation):
            return formulation
        if formulation not in FORMULATIONS:
            raise InputError(f"unknown formulation {formulation!r}; choose from {', '.join(FORMULATIONS)}")
        return FORMULATIONS[formulation]

    @property
    def lazy(self) -> bool:
        """Whether transitivity rows are added only when they are violated."""
        return self.transitivity in ("quarter", "demand")

    def for_rules(self, rules: Rules) -> Formulation:
        """Settle how buckets are counted.

        Parameters
        ----------
        rules
            The problem's constraints, as the solvers read them.

        Returns
        -------
        Formulation
            One whose `buckets` is neither `auto` nor `paper`.

        Raises
        ------
        InputError
            If it cannot express the rules.
        """
        limits, (_, most) = rules.tables.limits, rules.bucket_range
        by_position = len(limits) > 1
        sized = not rules.strict and (limits[:, 0, BUCKET_LOW] == limits[:, 0, BUCKET_HIGH]).any()
        needs_buckets = by_position or sized or rules.counts_buckets
        buckets = self.buckets
        if buckets == "paper":
            buckets = "assignment" if needs_buckets or rules.shares else "pairs"
        elif buckets == "auto":
            few = most <= _FEW_BUCKETS
            buckets = "cumulative" if by_position or sized or (few and needs_buckets) else "representative-alt"
            buckets = buckets if needs_buckets else "pairs"
        if (buckets == "pairs" and needs_buckets) or (buckets.startswith("representative") and by_position):
            raise InputError(
                f"the {buckets} formulation cannot express these constraints; use assignment or cumulative"
            )
        return replace(self, buckets=buckets)


_FEW_BUCKETS = 8

FORMULATIONS = {
    "auto": Formulation(),
    "paper": Formulation(True, "all", "paper"),
    "paper-lazy": Formulation(True, "quarter", "paper"),
    "linear": Formulation(False, "all"),
    "linear-lazy": Formulation(False, "quarter"),
    "assignment": Formulation(True, "none", "assignment"),
    "assignment-relaxed": Formulation(True, "none", "assignment", relax_pairs=True),
    "assignment-base": Formulation(True, "all", "assignment"),
    "assignment-base-relaxed": Formulation(True, "all", "assignment", relax_pairs=True),
    "representative": Formulation(True, "all", "representative"),
    "representative-alt": Formulation(True, "all", "representative-alt"),
    "cumulative": Formulation(buckets="cumulative"),
}
