import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import matrices

import obop
from obop.heuristics.annealing import Annealer, _write_order
from obop.heuristics.search import Search, energy
from obop.problem.problem import Problem

ON_PAIRS = [[], [obop.Strict()], [obop.Before(2, 1)], [obop.Tied(1, 2)]]


@given(matrices(2, 12), st.sampled_from(ON_PAIRS), st.sampled_from([0.01, 0.3, 30]))
def test_the_tables_and_the_energies_follow_every_move(matrix, constraints, temperature):
    search = Search(Problem.of(obop.Instance.from_matrix(matrix), constraints))
    ahead = search.landscape.ahead
    start = np.arange(len(matrix)) // 2
    annealer = Annealer(search, start, search.random)
    annealer.sweep(temperature, 20)
    tables = annealer._tables
    order = np.empty_like(start)
    _write_order(tables, order)
    assert set(order) == set(range(tables.buckets[0])) and sorted(tables.rows) == list(range(len(matrix) + 1))
    for bucket, row in enumerate(tables.rows):
        assert tables.if_ahead[row] == pytest.approx(ahead[:, order == bucket].sum(axis=1), abs=1e-7)
        assert tables.if_behind[row] == pytest.approx(ahead[order == bucket].sum(axis=0), abs=1e-7)
    changes = [energy(ahead, one) - energy(ahead, start) for one in (order, annealer.best)]
    assert annealer._energies == pytest.approx(changes, abs=1e-7)


@given(matrices(2, 7), st.sampled_from(ON_PAIRS))
def test_it_reaches_small_optima(matrix, constraints):
    best, _ = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    instance = obop.Instance.from_matrix(matrix)
    run = obop.run_heuristic(instance, "anneal(first_temperature=1)", constraints, max_evaluations=3000, target=best)
    assert run.objective == pytest.approx(best)


def test_it_beats_iterated_local_search_on_many_items_in_few_buckets():
    likeness = np.triu(np.random.default_rng(0).integers(-100, 101, (250, 250)), 1)
    likeness += likeness.T
    costs = obop.PairCosts.from_arrays(likeness.clip(0), (-likeness).clip(0))
    annealed = obop.run_heuristic(costs, "anneal", max_evaluations=5000)
    assert annealed.objective < obop.run_heuristic(costs, "ils", max_evaluations=200).objective
