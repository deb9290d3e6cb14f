"""Rows of floats in a user's model, against brute force in the fractions that the floats stand for."""

import math
import pickle
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import oracle
import pyomo.environ as pyo
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import matrices

import obop
from obop.exact.mip.edited.exact_simplex import feasible_point

CHAIN = obop.Instance.from_rankings([[1, 2, 3, 4, 5]])
DOUBTFUL = Fraction(1, 10**13)  # of a row's size; the rule allows less, and the rows below miss by more or not at all
OWN_VALUES = {"binary": [0, 1], "integer": [-1, 0, 1, 2]}
REAL_RANGE = Fraction(-1), Fraction(2)


def factor_from(random, scaling):
    sign = int(random.choice([-1, 1]))
    if random.integers(2):
        factor = Fraction(int(random.integers(1, 100)), int(random.choice([1, 3, 10, 41, 43, 47, 53, 83, 997])))
    else:
        factor = Fraction(random.random() + 0.1)
    return sign * factor * Fraction(10) ** int(random.choice(scaling))


def rows_from(random, size, own, scaling):
    """Rows that one point meets exactly, or narrowly meets or misses: (factors, low, high)."""
    ranks = random.integers(size, size=size)
    point = {(r, s): int(ranks[r] <= ranks[s]) for r, s in permutations(range(size), 2)}
    pairs = list(point)
    point |= {name: Fraction(1, 3) if name == "real" else int(random.choice(OWN_VALUES[name])) for name in own}
    for _ in range(random.integers(1, 4)):
        keys = [pairs[at] for at in random.choice(len(pairs), random.integers(2, 6), replace=False)]
        factors = {key: factor_from(random, scaling) for key in keys + [name for name in own if random.integers(3)]}
        limit = sum(factor * point[key] for key, factor in factors.items())
        size_at_point = sum(abs(factor * point[key]) for key, factor in factors.items())
        limit += size_at_point * Fraction(random.choice([0, 0, 0, 0, 1e-11, -1e-11, 1e-8, -1e-8, 1e-6, -1e-6]))
        yield [(factors, None, limit), (factors, limit, None), (factors, limit, limit)][random.integers(3)]


def can_meet(rows, point, tolerance):
    """Whether some value of the real variable completes the point."""
    low, high = REAL_RANGE
    for factors, *limits in rows:
        terms = [factor * point[key] for key, factor in factors.items() if key != "real"]
        for sign, limit in zip((-1, 1), limits, strict=True):
            if limit is None:
                continue
            slope = sign * factors.get("real", 0)
            room = sign * (limit - sum(terms)) + tolerance * (abs(limit) + sum(map(abs, terms)))
            if slope == 0 and room < 0:
                return False
            if slope:
                low, high = (low, min(high, room / slope)) if slope > 0 else (max(low, room / slope), high)
    return low <= high


def optimum(matrix, rows, own, tolerance):
    values, orders = oracle.distances(matrix), oracle.weak_orders(len(matrix))
    whole = [name for name in own if name != "real"]
    for at in np.argsort(values):
        x = {(r, s): int(orders[at, r] <= orders[at, s]) for r, s in permutations(range(len(matrix)), 2)}
        choices = product(*(OWN_VALUES[name] for name in whole))
        if any(can_meet(rows, x | dict(zip(whole, choice, strict=True)), tolerance) for choice in choices):
            return values[at]
    return math.inf


def model_with(matrix, rows):
    model = obop.build_model(obop.Instance.from_matrix(matrix))
    model.binary = pyo.Var(domain=pyo.Binary)
    model.integer = pyo.Var(domain=pyo.Integers, bounds=(-1, 2))
    model.real = pyo.Var(bounds=tuple(map(float, REAL_RANGE)))
    model.rows = pyo.ConstraintList()
    for factors, low, high in rows:
        variables = [
            model.component(key) if isinstance(key, str) else model.x[key[0] + 1, key[1] + 1] for key in factors
        ]
        body = sum(float(factor) * variable for factor, variable in zip(factors.values(), variables, strict=True))
        model.rows.add((None if low is None else float(low), body, None if high is None else float(high)))
    return model


@pytest.mark.parametrize("scaling", [[0], [0, 0, 0, -9, -4, 5, 10]], ids=["even", "badly-scaled"])
@pytest.mark.parametrize("own", [(), ("binary",), ("binary", "integer"), ("binary", "real")], ids="-".join)
@examples(15)
@given(matrix=matrices(3, 5), seed=st.integers(0, 10**6), engine=st.sampled_from(["auto", "mip"]))
def test_tight_and_nearly_tight_rows_agree_with_brute_force(own, scaling, matrix, seed, engine):
    rows = list(rows_from(np.random.default_rng(seed), len(matrix), own, scaling))
    model = model_with(matrix, rows)
    result = obop.solve_model(model, engine=engine, threads=1)
    value = math.inf if result.status == "infeasible" else result.objective
    assert result.status in ("optimal", "infeasible")
    assert optimum(matrix, rows, own, DOUBTFUL) - 1e-6 <= value <= optimum(matrix, rows, own, 0) + 1e-6
    for row in model.rows.values() if result.order else ():
        size = sum(abs(pyo.value(term)) for term in row.body.args)
        assert min(row.lslack(), row.uslack()) >= -DOUBTFUL * size


@pytest.mark.parametrize(
    "row, objective",
    [
        (lambda x: x[1, 2] / 41 + x[2, 3] / 43 + x[3, 4] / 47 + x[4, 5] / 53 >= 1 / 41 + 1 / 43 + 1 / 47 + 1 / 53, 0),
        (
            lambda x: (
                x[1, 2] / 41 + x[2, 3] / 43 + x[3, 4] / 47 + x[4, 5] / 53 + x[5, 1] >= 1 / 41 + 1 / 43 + 1 / 47 + 1 / 53
            ),
            0,
        ),
        (lambda x: 1e10 * x[5, 1] + math.pi * x[3, 4] <= 1, 2),
        (lambda x: 1e30 * x[5, 1] + math.pi * x[3, 4] <= 1, 2),
        (lambda x: 1e15 * x[1, 2] + x[3, 4] <= 1e15, 2),
        (lambda x: 1e-30 * x[1, 2] + 1e-30 * x[3, 4] <= 1e-30, 2),
        (lambda x: 0.1 * x[1, 2] + 0.2 * x[1, 2] - 0.3 * x[1, 2] <= 0, 0),
        (lambda x: 0.1 * (1 - x[2, 1]) + 0.2 * (1 - x[3, 2]) - 0.3 == 0, 0),
        (lambda x: x[1, 2] + x[3, 4] <= 2 - 1e-12, 2),
    ],
)
def test_rows_at_the_edge_of_floats(row, objective):
    model = obop.build_model(CHAIN)
    model.row = pyo.Constraint(expr=row(model.x))
    result = obop.solve_model(model, certificate=True)
    assert (result.status, result.objective) == ("optimal", objective)
    assert obop.verify(CHAIN, result.certificate).valid


def test_the_small_terms_of_a_rounded_row_do_not_stall_the_proof():
    instance = obop.Instance.from_rankings([range(1, 13)])
    small = {(item, item + 1): 1 for item in range(2, 12)}
    row = obop.Linear({(1, 12): 10**12} | small, high=10**12 + 6)
    same = obop.Linear({(1, 12): 4} | small, high=10)
    assert obop.solve(instance, row, time_limit=60).objective == obop.solve(instance, same).objective
    assert obop.solve(instance, row, engine="mip", time_limit=60).status == "optimal"


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
def test_a_big_m_lets_nothing_through(big):
    model = obop.build_model(CHAIN)
    model.switch = pyo.Var(domain=pyo.Binary)
    model.amount = pyo.Var(domain=pyo.NonNegativeReals)
    model.needed = pyo.Constraint(expr=model.amount >= 1e-3 * model.x[1, 2])
    model.allowed = pyo.Constraint(expr=model.amount <= big * model.switch)
    model.costly = pyo.Constraint(expr=model.x[3, 4] <= big * (1 - model.switch))
    assert obop.solve_model(model).objective == 2


def test_a_certificate_for_a_row_that_rounds_alike_is_refused():
    terms = {(1, 2): 10**9, (2, 3): 1, (3, 4): 1, (5, 1): 1}
    loose, tight = obop.Linear(terms, high=10**9 + 2), obop.Linear(terms, high=10**9)
    certificate = obop.solve(CHAIN, loose, certificate=True).certificate
    assert obop.verify(CHAIN, certificate, constraints=loose)
    assert not obop.verify(CHAIN, certificate, constraints=tight)


def test_variables_outside_the_active_rows_restrict_nothing():
    model = obop.build_model(CHAIN)
    model.switch = pyo.Var(domain=pyo.Binary)
    model.row = pyo.Constraint(expr=model.x[1, 2] <= model.switch)
    model.block = pyo.Block()
    model.block.impossible = pyo.Var(domain=pyo.Integers, bounds=(0.2, 0.8))
    model.block.row = pyo.Constraint(expr=model.block.impossible >= model.x[2, 1])
    assert obop.solve_model(model).status == "infeasible"
    model.block.deactivate()
    assert obop.solve_model(model).objective == 0


def test_a_start_file_never_holds_values_that_break_a_later_row(tmp_path):
    model = obop.build_model(CHAIN)
    obop.solve_model(model)
    model.later = pyo.Constraint(expr=model.x[1, 2] + model.x[3, 4] <= 1)
    with pytest.warns(UserWarning, match="repaired"):
        obop.write_model(model, tmp_path / "model.lp", tmp_path / "start.sol")
    values = dict(line.split() for line in (tmp_path / "start.sol").read_text().splitlines() if line.startswith("x("))
    assert float(values["x(1_2)"]) + float(values["x(3_4)"]) <= 1


@pytest.mark.parametrize("formulation", ["linear", "paper", "representative"])
@pytest.mark.parametrize("is_built", [False, True])
def test_a_model_can_be_pickled(formulation, is_built):
    model = obop.build_model(CHAIN, obop.Buckets(3), formulation=formulation)
    model.row = pyo.Constraint(expr=model.x[1, 2] == 0)
    assert not is_built or len(model.transitivity) == 60
    copy = pickle.loads(pickle.dumps(model.clone()))
    assert obop.solve_model(copy).objective == obop.solve(CHAIN, [obop.Buckets(3), obop.Before(2, 1)]).objective
    assert len(copy.transitivity) == 60 and model.x[2, 1].value is None


def test_clearing_rows_that_are_not_yet_built_removes_them():
    model = obop.build_model(CHAIN)
    model.transitivity.clear()
    assert len(model.transitivity) == 0
    with pytest.raises(obop.InputError, match="transitivity"):
        obop.solve_model(model)


@examples(100)
@given(seed=st.integers(0, 10**6))
def test_the_exact_simplex_agrees_with_highs_on_whole_numbers(seed):
    from scipy.optimize import linprog

    random = np.random.default_rng(seed)
    matrix, limits = random.integers(-3, 4, (6, 4)).tolist(), random.integers(-4, 4, 6).tolist()
    ranges = [[(None, None), (0, None), (-1, 2)][kind] for kind in random.integers(3, size=4)]
    rows = [(dict(enumerate(map(Fraction, row))), Fraction(limit)) for row, limit in zip(matrix, limits, strict=True)]
    exact = [tuple(None if end is None else Fraction(end) for end in ends) for ends in ranges]
    point = feasible_point(rows, exact, random.normal(size=4))
    assert (point is not None) == linprog(np.zeros(4), matrix, limits, bounds=ranges).success
    assert point is None or all(np.dot(row, point) <= limit for row, limit in zip(matrix, limits, strict=True))
