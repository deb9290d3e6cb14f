"""The course of a study: find each instance's reference, make the runs that the log lacks, and measure all of them."""

import hashlib
import json
import secrets
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ...exact.checker.document import fingerprint
from ...problem.problem import Problem
from ...problem.records import constraint_to_record, is_built_in
from ...runtime.clock import Clock
from ...runtime.cluster import ClusterError
from ...runtime.errors import InfeasibleError
from ...runtime.executors import Executor, outcomes
from ...runtime.tasks import Task, is_reusable
from ..algorithms.algorithm import Algorithm
from ..algorithms.identity import digest_of
from . import tasks
from .bundle import Bundle
from .exact_algorithms import USUAL_SECONDS, ExactAlgorithm
from .measuring import measured, with_its_proof
from .references import Reference, with_best_known
from .runs import Run, RunLog, Setup, Submitted
from .statistics import Study
from .suites import stored_reference

START_UP = 60  # seconds that a worker may need to start and to compile
_UNRECORDED = "not recorded in the log"


class Plan(NamedTuple):
    """The checked arguments of `compare`, which documents them. `submitted` names the instances as `problems` does."""

    problems: dict[str, Problem]
    algorithms: dict[str, Algorithm]
    seeds: int
    budget: tasks.Budget
    proof_seconds: float
    run_timeout: float
    best_known: dict[str, float]
    submitted: list[Submitted]


class _Labels(NamedTuple):
    instance: str
    algorithm: str
    seed: int


@dataclass
class Bench:
    """Carries out a plan. On Ctrl-C, or if the cluster is lost, the study holds the runs so far."""

    plan: Plan
    log: RunLog
    executor: Executor
    clock: Clock
    progress: Callable[[int, int], None] | None
    bundle: Bundle | None = None
    _runs: dict[_Labels, Task] = field(default_factory=dict)

    def study(self) -> Study:
        references = self._references()
        self._runs = self._planned_runs(references)
        resumed = sum(map(self._is_logged, self._runs.values()))
        # Seed by seed, so that a machine whose speed drifts treats all algorithms alike, and so does a stop.
        self._work(self._runs[labels] for labels in sorted(self._runs, key=lambda one: (one.seed, one.instance)))
        finished = {labels: self.log.outcomes[task.key] for labels, task in self._runs.items() if self._is_logged(task)}
        runs = [*self._measured(finished, references), *self._submitted_runs(references)]
        if self.bundle is not None:
            self.bundle.add_runs(tuple(runs), self.plan.problems)
        return Study(tuple(runs), self.clock.interrupted, resumed, self._setup(list(finished.values())))

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {name: _digest(problem) for name, problem in self.plan.problems.items()}

    def _references(self) -> dict[str, Reference]:
        """Prove each instance's optimum as far as the time allows, unless a suite has it."""
        plan = self.plan
        found = {name: stored_reference(problem) for name, problem in plan.problems.items()}
        proofs = {name: self._proof_task(name) for name, reference in found.items() if reference is None}
        if self.bundle is not None:
            self._prove_into(self.bundle)
        self._work(proofs.values())
        for name, task in proofs.items():
            if (outcome := self.log.outcomes.get(task.key)) is None:
                continue
            if "conflict" in outcome:
                raise InfeasibleError(f"infeasible: no order meets {'; '.join(outcome['conflict'])}", name)
            bound = outcome.get("reference", plan.problems[name].costs.utopian_bound)
            found[name] = Reference(bound, bound, outcome.get("proven", False))
        return {name: with_best_known(name, one, plan.best_known) for name, one in found.items() if one is not None}

    def _prove_into(self, bundle: Bundle) -> None:
        """Make the proofs in this process, as a worker could not write their files. The log then has them."""
        for name, problem in self.plan.problems.items():
            if not self.clock.interrupted:
                outcome = bundle.prove(name, problem, self._digests[name], self.plan.proof_seconds, self.clock)
                key = self._proof_task(name).key
                if not self.clock.interrupted and self.log.outcomes.get(key) != outcome:
                    self.log.add(key, outcome)

    def _proof_task(self, name: str) -> Task:
        seconds = self.plan.proof_seconds
        key = json.dumps([self._digests[name], "reference", seconds])
        statement = tasks.Statement.of(self.plan.problems[name])
        return Task(key, tasks.find_reference, (statement, seconds), 2 * seconds + 2 * START_UP)

    def _planned_runs(self, references: dict[str, Reference]) -> dict[_Labels, Task]:
        """Make a task for each run. Its key in the log holds all that the outcome depends on."""
        plan = self.plan
        runs = {}
        for label, algorithm in plan.algorithms.items():
            identity = algorithm.identity() or self._unknown_identity(label)
            former_identity = algorithm.former_identity()
            budget = self._budget_of(algorithm)
            for name, reference in references.items():
                statement = tasks.Statement.of(plan.problems[name])
                for seed in range(plan.seeds):
                    key = json.dumps([self._digests[name], label, identity, seed, *budget])
                    # In logs without traces, a run stopped at a best known value, which was then part of its key.
                    former_target = [reference.value] if reference.best_known else []
                    former_key = json.dumps(
                        [self._digests[name], label, former_identity, seed, *budget, *former_target]
                    )
                    if key not in self.log.outcomes and former_key in self.log.outcomes:
                        key = former_key
                    # A run goes on past a best known value, so that it can beat that.
                    arguments = (statement, algorithm, seed, budget, reference.bound)
                    runs[_Labels(name, label, seed)] = Task(key, tasks.run_algorithm, arguments, plan.run_timeout)
        return runs

    def _unknown_identity(self, label: str) -> str:
        if self.log.had_content:
            warnings.warn(
                f"It cannot be told whether {label} has changed, so all its runs are made again.", stacklevel=1
            )
        return secrets.token_hex(16)

    def _budget_of(self, algorithm: Algorithm) -> tasks.Budget:
        budget = self.plan.budget
        if isinstance(algorithm, ExactAlgorithm):
            return tasks.Budget(USUAL_SECONDS if budget.time_limit is None else budget.time_limit, None)
        return tasks.Budget(None, algorithm.usual_evaluations) if budget == (None, None) else budget

    def _is_logged(self, task: Task) -> bool:
        return task.key in self.log.outcomes and is_reusable(self.log.outcomes[task.key], task)

    def _work(self, wanted: Iterable[Task]) -> None:
        """Do the tasks that the log lacks, and enter their outcomes there."""
        missing = list({task.key: task for task in wanted if not self._is_logged(task)}.values())
        try:
            for done, (key, outcome) in enumerate(outcomes(self.executor, missing, self.clock), 1):
                self.log.add(key, outcome)
                if self.progress:
                    self.progress(done, len(missing))
        except ClusterError as error:
            if not any(map(self._is_logged, self._runs.values())):
                raise
            warnings.warn(f"The study ended early: {error}.", stacklevel=1)
            self.clock.interrupt()

    def _measured(self, finished: dict[_Labels, dict[str, Any]], references: dict[str, Reference]) -> list[Run]:
        plan = self.plan
        tells_its_times = {label: algorithm.tells_its_times for label, algorithm in plan.algorithms.items()}
        runs = []
        for labels, outcome in finished.items():
            algorithm = plan.algorithms[labels.algorithm]
            problem = plan.problems[labels.instance]
            limit = self._budget_of(algorithm).time_limit
            run = measured(
                labels, outcome, problem, references[labels.instance], limit, tells_its_times[labels.algorithm]
            )
            runs.append(with_its_proof(run, outcome, limit or 0.0) if isinstance(algorithm, ExactAlgorithm) else run)
        return runs

    def _submitted_runs(self, references: dict[str, Reference]) -> list[Run]:
        return [
            measured(
                (result.instance, result.algorithm, result.seed),
                {"order": result.order, "seconds": result.seconds, "found_after": result.seconds},
                self.plan.problems[result.instance],
                references[result.instance],
                self.plan.budget.time_limit,
                tells_its_times=False,
            )
            for result in self.plan.submitted
            if result.instance in references
        ]

    def _setup(self, finished: list[dict[str, Any]]) -> Setup:
        with_orders = [outcome for outcome in finished if "order" in outcome]
        machines = dict.fromkeys(outcome.get("machine", _UNRECORDED) for outcome in with_orders)
        versions = dict.fromkeys(outcome.get("versions", _UNRECORDED) for outcome in with_orders)
        versions |= dict.fromkeys(outcome["solver"] for outcome in with_orders if "solver" in outcome)
        plan = self.plan
        return Setup(plan.seeds, plan.budget.time_limit, self._budget_in_words(), tuple(machines), tuple(versions))

    def _budget_in_words(self) -> str:
        """Say what each run could spend. Where that differs, name the algorithms."""
        labels_by_budget: dict[str, list[str]] = {}
        for label, algorithm in self.plan.algorithms.items():
            labels_by_budget.setdefault(algorithm.budget_in_words(*self._budget_of(algorithm)), []).append(label)
        if len(labels_by_budget) == 1:
            return next(iter(labels_by_budget))
        return "; ".join(f"{budget} for {', '.join(labels)}" for budget, labels in labels_by_budget.items())


def _digest(problem: Problem) -> str:
    """Without constraints it is the fingerprint, as in the logs of studies that had none."""
    if not problem.constraints:
        return fingerprint(problem)
    records = [
        constraint_to_record(one) if is_built_in(one) else digest_of(one) or secrets.token_hex(16)
        for one in problem.constraints
    ]
    return f"{fingerprint(problem)} {hashlib.sha256(json.dumps(records).encode()).hexdigest()}"
