import runpy
from pathlib import Path

import numpy as np
import oracle
import pytest

from obop.exact.dual.rows.inequalities import SIGNS, inequalities, signature

FINDER = runpy.run_path(str(Path(__file__).parents[1] / "tools/find_inequalities.py"))


def test_the_finder_gives_back_the_fence_from_its_fractional_point():
    x = np.full((6, 6), 0.5)
    x[:3, 3:] = np.eye(3) / 2
    x[3:, :3] = 1 - x[:3, 3:].T
    matrix, limit = FINDER["broken_facet"](x, strict=True)
    assert (np.count_nonzero(matrix), limit) == (18, 5) and (matrix * x).sum() > limit
    assert signature(matrix) in [signature(known) for known, _ in inequalities()]
    assert FINDER["broken_facet"](np.full((6, 6), 0.5), strict=True) is None


def test_the_finder_prints_valid_lines_of_the_catalogue(capsys, monkeypatch):
    monkeypatch.setitem(FINDER["MOST_ROLES"], False, 5)
    FINDER["main"](["partial_rankings", "--instances", "1", "--tries", "25", "--from-scratch"])
    lines = [line.split('"') for line in capsys.readouterr().out.splitlines()[1:]]
    assert lines
    for _, text, rest in lines:
        matrix = np.array([[SIGNS.index(sign) - 2 for sign in row] for row in text.split()])
        assert oracle.pair_cost_values(matrix, matrix + matrix.T).max() == pytest.approx(int(rest[1 : rest.index(")")]))
