"""Add up a linear Pyomo expression, and keep track of how large the numbers were that went into each sum.

Pyomo's own routine gives only the sums. But 0.1 + 0.2 − 0.3 is 5.6e-17 in floats, and only the size of the three
numbers shows that this stands for 0.
"""

from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression, is_fixed
from pyomo.repn import generate_standard_repn


class NotLinear(Exception):
    """The expression is not linear in the variables that are not fixed."""


@dataclass
class Total:
    """A sum of floats, and the sum of their absolute values."""

    value: float = 0.0
    size: float = 0.0

    def add(self, number: float) -> None:
        self.value += number
        self.size += abs(number)


@dataclass
class LinearForm:
    """A constant plus a factor times each variable. A fixed variable counts as a constant.

    Attributes
    ----------
    factors
        A `Total` for each Pyomo variable.
    count
        How many terms and constants were added up.
    """

    factors: ComponentMap = field(default_factory=ComponentMap)
    constant: Total = field(default_factory=Total)
    count: int = 0

    @classmethod
    def of(cls, expression: Any) -> LinearForm:
        form = cls()
        pending = [(_plain(expression), 1.0)]
        while pending:
            node, factor = pending.pop()
            if isinstance(node, float) or not node.is_expression_type():
                form._add(node, factor)
            else:
                pending += reversed(_parts(node, factor))
        return form

    def _add(self, leaf: Any, factor: float) -> None:
        self.count += 1
        if is_fixed(leaf):
            self.constant.add(factor * _number(leaf))
        elif factor != 0:
            self.factors.setdefault(leaf, Total()).add(factor)


def _parts(node: Any, factor: float) -> list[tuple[Any, float]]:
    """Write `factor` times an expression as a sum of simpler expressions, each with its own factor."""
    arguments = [_plain(argument) for argument in node.args]
    if isinstance(node, SumExpression) or node.is_named_expression_type():
        return [(argument, factor) for argument in arguments]
    if isinstance(node, NegationExpression):
        return [(arguments[0], -factor)]
    if isinstance(node, ProductExpression | DivisionExpression):
        left, right = arguments
        if isinstance(node, DivisionExpression) and is_fixed(right):
            return [(left, factor / _number(right))]
        if isinstance(node, ProductExpression) and is_fixed(left):
            return [(right, factor * _number(left))]
        if isinstance(node, ProductExpression) and is_fixed(right):
            return [(left, factor * _number(right))]
    standard = generate_standard_repn(node, quadratic=False)
    if not standard.is_linear():
        raise NotLinear
    terms = zip(standard.linear_vars, standard.linear_coefs, strict=True)
    return [(float(standard.constant), factor), *((variable, factor * float(own)) for variable, own in terms)]


def _plain(argument: Any) -> Any:
    """Turn a number of NumPy's, or of any other type that is not Pyomo's, into a float."""
    return argument if hasattr(argument, "is_expression_type") else float(argument)


def _number(expression: Any) -> float:
    return float(pyo.value(expression))
