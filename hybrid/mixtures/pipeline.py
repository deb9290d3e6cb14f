"""The search for a mixture goes through one order, then two, and so on, each starting from the last."""

from ...exact.bounds import Bounds
from ...exact.mixtures.bounds import SLACK, MixtureBounds
from ...problem.mixtures import Mixture, distance_of, margins_of
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.workers import Workers
from ..engine import pipeline
from ..engine.settings import Settings
from ..results.progress import ProgressLog
from .camps import Nearest, disagreements, nearest_voters
from .facts import Step
from .result import MixtureResult
from .schedule import MixtureSchedule

_ONE_ORDER_SHARE, _FEWER_ORDERS_SHARE = 0.15, 0.25  # of the time limit
_ROUNDS_FOR_ONE_ORDER, _WORK_FOR_FEWER_ORDERS = 30, 0.6
_SECONDS_FOR_VOTERS = 2  # past the limit


class MixturePipeline:
    """Each number of orders has bounds of its own. `bounds`, for the last, takes over what the others find."""

    def __init__(
        self, problem: Problem, count: int, given: Mixture | None, settings: Settings, clock: Clock, log: ProgressLog
    ) -> None:
        assert problem.estimate is not None
        self.problem, self.given, self.settings, self.log = problem, given, settings, log
        self.bounds = MixtureBounds(margins_of(problem.estimate), problem.instance.names, count, clock, log)
        self.workers = Workers(settings.threads)
        self.heuristic_objective: float | None = None
        self._steps: list[Step] = []

    def run(self) -> MixtureResult:
        bounds = self.bounds
        if bounds.orders == 1:
            self._solve_one_order()
            return self._result()
        if self.given is not None:
            self.heuristic_objective = distance_of(bounds.margins, self.given.orders, self.given.weights)
            with bounds.stage("start"):
                bounds.keep(self.given, self.heuristic_objective)
        with bounds.guarded():
            with bounds.stage("one order"):
                best = self._find_one_order()
            for count in range(2, bounds.orders):
                with bounds.stage("fewer orders"):
                    best = self._find_fewer_orders(count, best)
            self._find_all_orders()
        return self._result()

    def _solve_one_order(self) -> None:
        bounds, start = self.bounds, None if self.given is None else self.given.orders[0]
        single = Bounds(self.problem, bounds.clock, self.log)
        pipeline.run(single, self.settings, start=start, workers=self.workers)
        bounds.take_over(single)
        self.heuristic_objective = single.heuristic_objective

    def _find_one_order(self) -> MixtureBounds:
        """With bounded work, as its proof is not what was asked for."""
        clock = self.bounds.clock.within(_ONE_ORDER_SHARE * self.bounds.clock.remaining)
        settings = Settings(self.settings.seed, self.settings.threads)
        single, fewer = Bounds(self.problem, clock), self._bounds_for(1, clock)
        pipeline.run(single, settings, pipeline.bounded_selection(_ROUNDS_FOR_ONE_ORDER), workers=self.workers)
        fewer.take_over(single)
        return self._record(fewer)

    def _find_fewer_orders(self, count: int, last: MixtureBounds) -> MixtureBounds:
        clock = self.bounds.clock
        fewer = self._bounds_for(count, clock.within(_FEWER_ORDERS_SHARE * clock.remaining / (self.bounds.orders - 2)))
        fewer.keep(last.best, last.upper)
        fewer.keep(self.bounds.best, self.bounds.upper)
        if not fewer.finished and MixtureSchedule.is_affordable(fewer):
            schedule = MixtureSchedule(fewer, self.problem, self.settings.seed, self.workers)
            schedule.find_first()
            schedule.go_on(_WORK_FOR_FEWER_ORDERS)
        return self._record(fewer)

    def _find_all_orders(self) -> None:
        bounds = self.bounds
        if bounds.finished or not MixtureSchedule.is_affordable(bounds):
            return
        schedule = MixtureSchedule(bounds, self.problem, self.settings.seed, self.workers)
        schedule.find_first(for_mip=self.settings.engine == "mip")
        if self.heuristic_objective is None:
            self.heuristic_objective = bounds.upper
        if self.settings.engine == "mip":
            schedule.solve_mip()
        else:
            schedule.prove()

    def _bounds_for(self, count: int, clock: Clock) -> MixtureBounds:
        return MixtureBounds(self.bounds.margins, self.bounds.names, count, clock)

    def _record(self, fewer: MixtureBounds) -> MixtureBounds:
        self._steps.append(Step(fewer.orders, fewer.upper, fewer.closed))
        self.bounds.keep(fewer.best, fewer.upper)
        self.bounds.notices += fewer.notices
        return fewer

    def _all_steps(self) -> tuple[Step, ...]:
        """What was found or proven for many orders can also hold for fewer."""
        bounds, steps = self.bounds, []
        for count in range(1, bounds.orders + 1):
            earlier = self._steps[count - 1] if count <= len(self._steps) else None
            value = min([bounds.of_one_tier, *(step.objective for step in self._steps[:count])])
            if count >= len(bounds.best):
                value = bounds.upper
            steps.append(Step(count, value, bool(earlier and earlier.proven) or value - SLACK <= bounds.lower))
        return tuple(steps)

    def _nearest(self) -> Nearest | None:
        bounds, votes = self.bounds, self.problem.instance.votes
        if votes is None or votes.kind != "voters":
            return None
        nearest = nearest_voters(bounds.best, votes, Clock(bounds.clock.remaining + _SECONDS_FOR_VOTERS))
        if nearest is None:
            bounds.notices.append("There was no time to count the voters who are nearest to each order.")
        return nearest

    def _result(self) -> MixtureResult:
        bounds = self.bounds
        pairs, nearest = disagreements(bounds.best, bounds.margins), self._nearest()
        return MixtureResult(
            status="optimal" if bounds.closed else "feasible",
            mixture=bounds.best,
            objective=bounds.upper,
            lower_bound=bounds.proven,
            heuristic_objective=bounds.upper if self.heuristic_objective is None else self.heuristic_objective,
            seconds=bounds.clock.elapsed,
            names=bounds.names,
            orders=bounds.orders,
            objective_name=self.problem.costs.name,
            steps=self._all_steps(),
            disagreements=pairs,
            nearest=nearest,
            given=self.given,
            found_by=bounds.found_by,
            proved_by=bounds.bound_by if bounds.closed else None,
            stages=dict(bounds.seconds),
            history=tuple(self.log.history),
            interrupted=bounds.clock.interrupted,
            notices=tuple(dict.fromkeys(bounds.notices)),
        )
