"""The entry point for mixtures."""

from collections.abc import Callable
from typing import Any

from ...problem.constraints import Constraints
from ...problem.instance import Instance
from ...problem.mixtures import Mixture, MixtureLike
from ...problem.objective import PAPERS_MAJORITY, Objective, objective_of
from ...problem.problem import Problem
from ...problem.rationals import ExactNumber
from ...runtime.clock import Clock
from ...runtime.errors import InputError, whole_number
from ...runtime.wording import option, option_name
from ..engine.settings import Settings
from ..results.facts import Progress
from ..results.progress import ProgressLog
from .pipeline import MixturePipeline
from .result import MixtureResult

DEFAULT_SECONDS = 60  # most mixtures of three orders and 30 items would never be proven
MOST_ORDERS = 20


def mixture(
    instance: Instance,
    orders: int | None = None,
    constraints: Constraints = (),
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    engine: str = "auto",
    start: MixtureLike | None = None,
    progress: Callable[[Progress], None] | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    objective: str = "obop",
    majority: ExactNumber | None = None,
) -> MixtureResult:
    """Find the weighted mixture of at most `orders` bucket orders that is nearest to the pair order matrix.

    Parameters
    ----------
    instance
        From `read` or `Instance`.
    orders
        From 1 to 20; by default as many as `start` has. One order gives what `solve` does.
    time_limit
        In seconds; by default 60 for two or more orders, and `math.inf` for none. At the limit, or on Ctrl-C, the
        best mixture and bound so far are returned.
    engine
        `auto`, or `mip` to go from the heuristic straight to the MIP.
    start
        A mixture to value and improve, in any form that `Mixture.of` takes.
    seed, threads, progress, smooth
        As in `solve`.
    constraints, objective, majority, confidence
        They do not apply to mixtures, and only their defaults are accepted.

    Returns
    -------
    MixtureResult
        The best mixture found. Its `status` says whether that is proven.

    Raises
    ------
    InputError
        If an argument is not valid or does not apply, or neither `orders` nor `start` is given.

    Examples
    --------
    >>> camps = obop.Instance.from_rankings([["a", "b", "c"], ["c", ["a", "b"]]], weights=[7, 3])
    >>> [(round(weight, 2), str(order)) for weight, order in obop.mixture(camps, 2).components]
    [(0.7, 'a | b | c'), (0.3, 'c | a b')]
    """
    clock = Clock(time_limit)
    with clock.catching_interrupts():
        _refuse_what_does_not_apply(instance, constraints, objective, majority, confidence)
        settings, problem = Settings.of(seed, threads, engine), Problem.of(instance, (), objective, None, smooth)
        given = None if start is None else Mixture.of(start, instance.names)
        count = _order_count(orders, given)
        if time_limit is None and count > 1:
            clock.limit = DEFAULT_SECONDS
        return MixturePipeline(problem, count, given, settings, clock, ProgressLog(progress)).run()


def _refuse_what_does_not_apply(
    instance: Any, constraints: Any, objective: Any, majority: Any, confidence: Any
) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"a mixture needs an Instance, from obop.read or obop.Instance, not {type(instance).__name__}")
    if constraints:
        raise InputError("constraints do not apply to a mixture of orders; leave them out, or use solve for one order")
    if instance.holds_chances:
        raise InputError("a mixture of orders is fitted to votes, and estimates or chances hold none")
    asked = objective_of(objective, majority, confidence=confidence)
    if not isinstance(asked, Objective) or asked.kind != "obop" or asked.majority != PAPERS_MAJORITY:
        raise InputError(
            f"{option_name('confidence')}, other objectives and {option('majority')} do not apply to a mixture of "
            "orders, which is fitted by the paper's distance; leave them out, or use solve for one order"
        )


def _order_count(orders: int | None, given: Mixture | None) -> int:
    if orders is None and given is None:
        raise InputError(f"say how many orders to mix, as in {option('orders', 2)}")
    count = whole_number(
        len(given or ()) if orders is None else orders, 1, f"the number of orders ({option('orders')})"
    )
    if count > MOST_ORDERS:
        raise InputError(f"a mixture can have at most {MOST_ORDERS} orders, not {count}")
    if given is not None and len(given) > count:
        raise InputError(f"the start has {len(given)} different orders, but {option('orders')} allows {count}")
    return count
