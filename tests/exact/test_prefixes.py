import math

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import constrained, matrices, noisy_instance

import obop
from obop.exact.bounds import Bounds
from obop.exact.precedence import states_of
from obop.exact.prefixes import chains
from obop.exact.tail import TailBound
from obop.hybrid.engine.proofs import Proofs
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


def search_for(instance, constraints):
    return Proofs(Bounds(Problem.of(instance, constraints), Clock()), Workers(2), 0, lambda _: None).chains(math.inf)


@examples(75)
@given(constrained())
def test_a_search_that_pauses_often_finds_all_optima_at_a_tight_limit_and_none_below(case):
    matrix, constraints = case
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    if optima:
        search, budget = (
            search_for(obop.Instance.from_matrix(matrix), constraints),
            chains.Budget(math.inf, Clock()),
        )
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(chains, "_SLICE", 20)
            assert search.search(best + 1e-7, budget)
        assert {obop.BucketOrder.from_ranks(ranks).bucket_of for ranks in search.best_orders()} == optima
        assert search.search(best - 1e-4, budget) and search.optimum == math.inf


@pytest.mark.parametrize(
    "work, seconds, memory", [(-1, None, 10**9), (50, None, 10**9), (1e9, 0, 10**9), (1e9, None, 9)]
)
def test_a_search_that_is_cut_short_says_so(monkeypatch, work, seconds, memory):
    monkeypatch.setattr(chains, "_MOST_BYTES", memory)
    assert not search_for(noisy_instance(10), obop.Buckets(4)).search(1000, chains.Budget(work, Clock(seconds)))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_and_the_mip_agree_beyond_brute_force(seed):
    instance = noisy_instance(11, seed)
    constraints = [obop.Buckets(4, 5), obop.proportional({"strong": range(1, 6), "odd": range(1, 12, 2)})]
    searched, modelled = (obop.solve(instance, constraints, engine=engine) for engine in ("auto", "mip"))
    assert (searched.proved_by, modelled.proved_by) == ("prefixes", "mip")
    assert searched.objective == pytest.approx(modelled.objective)


@pytest.mark.parametrize("seed", range(16))
def test_the_rows_of_fairness_prune_no_optimum_whatever_the_incumbent(seed):
    size = 8 + seed % 3
    instance = noisy_instance(size, seed, noise=0.2 + seed % 2)
    groups = (
        {str(part): range(1 + part, size + 1, 3) for part in range(3)} if seed % 4 else {"weak": range(6, size + 1)}
    )
    constraints = [*obop.proportional(groups), *([obop.Buckets(3, 5)] if seed % 5 == 0 else [])]
    opposite = obop.Instance.from_matrix(instance.matrix.T)
    bounds = Bounds(Problem.of(instance, constraints), Clock())
    bounds.offer(obop.run_heuristic(opposite, "ils", constraints, max_evaluations=10).order.array())
    proofs = Proofs(bounds, Workers(), 0, lambda _: None)
    sum(proofs.ascend())
    multipliers, item_rows = proofs.dual.basic_rows()
    search = chains.Chains(bounds.problem, multipliers, Workers(), None, item_rows)
    best = oracle.constrained_optimum_by_subsets(instance.matrix, constraints)
    assert search.bound <= best + 1e-9 and search.search(best + 1e-7, chains.Budget(math.inf, Clock()))
    assert search.optimum == pytest.approx(best)
    if seed % 5:
        assert search.bound == pytest.approx(proofs.dual.trees[0].root.bound)


@given(matrices(2), st.data())
def test_the_tail_bound_holds_and_keeps_every_optimum(matrix, data):
    top = obop.Top(data.draw(st.integers(1, len(matrix) - 1)))
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), [top])
    tail = TailBound.of(Problem.of(obop.Instance.from_matrix(matrix), top))
    assert tail.bound <= best + 1e-9
    assert all((tail.states_within(best + 1e-9) & states_of(np.array(order))).all() for order in optima)
