"""Close a sum over pairs by their states.

The pair r < s is in one of three states, with the indicators 1 − x_sr, x_rs + x_sr − 1 and 1 − x_rs. The model says
that each is at least 0, and that of a state which is ruled out is also at most 0. So any function of the pair's two
variables is at least its value in the cheapest state that is left.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..checker.costs import TIED
from .derivation import Derivation
from .model import Fact, Model, Terms

ALLOWED = np.iinfo(np.int64).min  # in place of the row that rules a state out
_INDICATORS = np.array([[0, -1, 1], [1, 1, -1], [-1, 0, 1]])  # for each state, the factors of x_rs, x_sr and 1


class Pairs(NamedTuple):
    """Some pairs r < s.

    Attributes
    ----------
    first, second
        Their items.
    at_least_zero, ruled_out
        For each pair and state, the row that says that its indicator is at least 0, and the one that says at most 0.
    """

    first: np.ndarray
    second: np.ndarray
    at_least_zero: np.ndarray
    ruled_out: np.ndarray

    @classmethod
    def of_all_items(cls, derivation: Derivation, is_allowed: np.ndarray) -> Pairs:
        """Return all pairs, row by row, and derive that the states which are not allowed cannot occur."""
        model = derivation.model
        first, second = np.triu_indices(model.size, 1)
        listed = list(zip(first.tolist(), second.tolist(), strict=True))
        at_least_zero = np.array([_at_least_zero(model, r, s) for r, s in listed], np.int64).reshape(-1, 3)
        ruled_out = np.full(at_least_zero.shape, ALLOWED)
        rules = _rules_on_single_pairs(model)
        for pair, state in np.argwhere(~is_allowed).tolist():
            r, s = listed[pair]
            if state == TIED and model.requirements.is_strict:
                ruled_out[pair, state] = model.number(("strict", r, s))
            else:
                ruled_out[pair, state] = _rule_out(derivation, r, s, state, rules[r, s]).ref
        return cls(first, second, at_least_zero, ruled_out)

    def chosen(self, pairs: np.ndarray) -> Pairs:
        return Pairs(*(array[pairs] for array in self))

    def least(self, values: np.ndarray) -> np.ndarray:
        """Return each pair's least value in a state that is not ruled out."""
        dearest = values.max(axis=1, keepdims=True)
        least: np.ndarray = np.where(self.ruled_out == ALLOWED, values, dearest).min(axis=1)
        return least

    def closing(self, values: np.ndarray) -> tuple[list[int], list[int]]:
        """Return the rows and multipliers by which no pair is below its least value."""
        surplus = values - self.least(values)[:, None]
        is_used = surplus != 0
        refs = np.where(surplus > 0, self.at_least_zero, self.ruled_out)
        return refs[is_used].tolist(), np.abs(surplus[is_used]).tolist()


def indicator(model: Model, r: int, s: int, states: Iterable[int]) -> tuple[Terms, int]:
    """Return the terms and the constant whose sum is 1 if the pair is in one of these states, and else 0."""
    on_rs, on_sr, constant = _INDICATORS[list(states)].sum(axis=0).tolist()
    terms = {model.x(r, s): on_rs, model.x(s, r): on_sr}
    return {variable: factor for variable, factor in terms.items() if factor}, constant


def not_negative(model: Model, r: int, s: int, state: int) -> Fact:
    """Return the fact that a state's indicator is at least 0."""
    return model.fact([("hi", model.x(s, r)), ("any", r, s), ("hi", model.x(r, s))][state])


def _at_least_zero(model: Model, r: int, s: int) -> tuple[int, int, int]:
    return model.number(("hi", model.x(s, r))), ~model.number(("any", r, s)), model.number(("hi", model.x(r, s)))


def _rules_on_single_pairs(model: Model) -> dict[tuple[int, int], list[Fact]]:
    facts: dict[tuple[int, int], list[Fact]] = {}
    for index, rule in model.requirements.rules.items():
        if len(pairs := {(min(pair), max(pair)) for pair in rule.factors}) == 1:
            sides = [side for side, limit in (("low", rule.low), ("high", rule.high)) if limit is not None]
            facts.setdefault(pairs.pop(), []).extend(model.fact((side, index)) for side in sides)
    return facts


def _rule_out(derivation: Derivation, r: int, s: int, state: int, rules: list[Fact]) -> Fact:
    """Derive from the rules on a pair that it is not in a state."""
    model = derivation.model

    def excesses(rule: Fact) -> list[int]:
        on_rs = rule.terms.get(model.x(r, s), 0)
        on_sr = rule.terms.get(model.x(s, r), 0)
        return [value - rule.limit for value in (on_rs, on_rs + on_sr, on_sr)]

    # The rule says that the sum of excess times indicator is at most 0. Raise all excesses by the same amount, until
    # the others are not negative. The state's own is then above that amount, so its indicator is below 1.
    rule = next(rule for rule in rules if excesses(rule)[state] > 0)
    raised = [excess - min(0, *excesses(rule)) for excess in excesses(rule)]
    uses = [(rule, 1)] + [(not_negative(model, r, s, other), raised[other]) for other in range(3) if other != state]
    terms, constant = indicator(model, r, s, [state])
    return derivation.conclude("never", terms, -constant, uses, divisor=raised[state])
