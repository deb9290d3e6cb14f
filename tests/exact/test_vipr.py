"""Proofs in VIPR, against a reader that shares no code with them, and against `viprchk` where that is on the path."""

import json
import re
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import numpy as np
import oracle
import pytest
import vipr_reader
from effort import examples
from hypothesis import assume, given
from hypothesis import strategies as st
from samples import hard_instance, noisy_instance, random_constraint, random_linear_constraint
from vipr_reader import Proof, Rejected

import obop
from obop.cli.main import main
from obop.exact.bounds import Bounds
from obop.exact.certificate_trees import TRANSITIVITY
from obop.exact.checker.argument import claim_of, evaluate
from obop.exact.checker.document import digest
from obop.exact.dual.proof import DualProof
from obop.exact.dual.rows.inequalities import inequalities
from obop.exact.vipr.derivation import Derivation
from obop.exact.vipr.export import _sections
from obop.exact.vipr.model import Model
from obop.exact.vipr.patterns import AS_IT_IS, TIES_TO_THE_HIGHER, Patterns, _lemma
from obop.exact.vipr.requirements import Requirements
from obop.hybrid.study import bundle_check
from obop.hybrid.study.bundle import _problem_text
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers

EXAMPLES = Path(__file__).parents[2] / "examples"
LUNCH = str(EXAMPLES / "lunch.txt")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("vipr") / "proof.vipr"


def exported(subject, certificate, path, constraints=(), objective="obop"):
    """Export, and check the derivation and the model."""
    claim = obop.write_vipr(subject, certificate, path)
    proof = vipr_reader.accepted(path)
    record = json.loads("".join(_problem_text("", Problem.of(subject, constraints, objective))))
    audited = bundle_check.check_model(path.read_text().splitlines(), bundle_check.Problem(record))
    assert claim == audited == (proof.low, proof.high)
    return proof


def solved_and_exported(subject, path, constraints=(), objective="obop"):
    result = obop.solve(subject, constraints, objective=objective, certificate="linear", threads=1)
    proof = exported(subject, result.certificate, path, constraints, objective)
    assert proof.low == proof.high == pytest.approx(result.objective)
    return proof, json.dumps(result.certificate.document)


def random_costs(random, size, ties):
    before = random.integers(0, 6, (size, size))
    tie = np.triu(random.integers(0, 6, (size, size)), 1)
    with_ties = {"any": tie + tie.T, "mean": (before + before.T + 1) // 2, "dear": before + before.T}
    return before, with_ties[ties]


def exportable_constraints(random, size, count):
    makers = (random_constraint, random_constraint, random_linear_constraint)
    drawn = (makers[random.integers(3)](random, size) for _ in range(100))
    return [one for one in drawn if not isinstance(one, obop.Share | obop.Count)][:count]


@examples(150)
@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from(["any", "any", "mean", "dear"]), st.integers(0, 3))
def test_the_proven_optimum_is_that_of_the_brute_force(path, seed, size, ties, count):
    random = np.random.default_rng(seed)
    before, tie = random_costs(random, size, ties)
    constraints = exportable_constraints(random, size, count)
    fits = oracle.satisfying(size, constraints)
    assume(fits.any())
    proof, _ = solved_and_exported(obop.PairCosts.from_arrays(before, tie), path, constraints)
    assert proof.low == round(oracle.pair_cost_values(before, tie)[fits].min())


@examples(25)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_the_model_holds_for_the_allowed_orders_and_no_others(path, seed, count):
    """The proof's own rows on counts and leaders are in the model too."""
    size = 4
    random = np.random.default_rng(seed)
    constraints = exportable_constraints(random, size, count)
    fits = oracle.satisfying(size, constraints)
    assume(fits.any())
    costs = obop.PairCosts.from_arrays(*random_costs(random, size, "any"))
    proof, _ = solved_and_exported(costs, path, constraints)
    model = Model(Requirements.of(Problem.of(costs, constraints)))
    model.number(("leaders",))
    for order, is_allowed in zip(oracle.weak_orders(size), fits, strict=True):
        value_of = dict(model.variables(order))
        values = {index: value_of[name] for index, name in enumerate(proof.variables)}
        assert all(row.holds_for(values) for row in proof.model) == is_allowed


@pytest.mark.parametrize(
    "constraints, used",
    [
        ((obop.Strict(),), '"inequalities"'),
        ((obop.Buckets(9),), '"forest"'),
        ((obop.Buckets(2),), '"indicator"'),
        ((obop.Buckets(8, 14),), '"ties"'),
        ((obop.Top(5),), '"up to"'),
        ((obop.Sizes((2, 5, 7)),), '"own"'),
        ((obop.MaxSize(2),), '"linear"'),
        ((obop.MaxSize(2), obop.Top(6)), '"other"'),
    ],
)
def test_larger_proofs_with_each_kind_of_row_and_branch(path, constraints, used):
    seen = False
    for seed in range(4):
        seen = seen or used in solved_and_exported(hard_instance(14, seed), path, constraints)[1]
    assert seen


def branched(costs, nodes=np.inf):
    """Branch at once, as cutting planes would close such a small problem."""
    bounds = Bounds(Problem.of(costs), Clock())
    bounds.offer(obop.solve(costs).order.array())
    proof = DualProof(bounds, Workers(1), 0, lambda _: None)
    sum(proof.ascend(Clock()))
    sum(proof.branch(Clock(), nodes))
    return obop.Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof)


@pytest.mark.parametrize("nodes", [4, np.inf])
def test_splits_on_ties(path, nodes):
    weights = np.triu(np.random.default_rng(0).integers(-4, 5, (20, 20)), 1)
    weights += weights.T
    costs = obop.PairCosts.from_arrays(np.maximum(weights, 0), np.maximum(-weights, 0))
    certificate = branched(costs, nodes)
    proof = exported(costs, certificate, path)
    assert (proof.low, proof.high) == (certificate.verdict.lower_bound, certificate.verdict.objective)
    assert nodes == 4 or (proof.low == proof.high and '"tied"' in json.dumps(certificate.document))


@pytest.mark.parametrize("ties, passes", [("dear", 1), ("mean", 2)])
def test_a_proof_without_ties_is_replayed_on_as_few_tie_breaks_as_it_needs(path, ties, passes):
    wins = np.triu(np.random.default_rng(0).choice([-1, 1], (26, 26)), 1)
    before = 2 * (wins - wins.T < 0)
    costs = obop.PairCosts.from_arrays(before, (before + before.T) // passes)
    certificate = branched(costs)
    proof = exported(costs, certificate, path)
    assert certificate.document["without_ties"] and proof.low == proof.high
    assert sum(name.startswith("part") for name in proof.names) == passes


def resealed(subject, document):
    """Give an edited certificate the claim and the digest that fit it."""
    document |= {"claim": claim_of(evaluate(Problem.of(subject), document))}
    return document | {"digest": digest(document)}


@examples(30)
@given(st.integers(0, 10**6), st.integers(3, 7), st.sampled_from(["mean", "dear"]))
def test_any_proof_about_strict_orders_serves_where_ties_never_pay(path, seed, size, ties):
    before, tie = random_costs(np.random.default_rng(seed), size, ties)
    costs = obop.PairCosts.from_arrays(before, tie)
    strict = obop.solve(costs, obop.Strict(), certificate="linear").certificate.document
    document = resealed(costs, strict | {"version": 3, "without_ties": True, "constraints": []})
    assert exported(costs, document, path).low == oracle.pair_cost_values(before, tie).min()


def test_independent_parts_are_added(path):
    cycles = [[*np.roll([1, 2, 3], turn), *np.roll([4, 5, 6], turn)] for turn in range(3)]
    costs = obop.PairCosts.kemeny(obop.Instance.from_rankings(cycles), tie_penalty=1)
    document = obop.solve(costs, certificate=True).certificate.document
    rows = [[first, first + 1, first + 2, document["scale"]] for first in (0, 3)]
    leaves = [{"inequalities": [{"coefficients": TRANSITIVITY, "limit": 1, "rows": [row]}]} for row in rows]
    document["parts"] = [{"items": row[:3], "tree": leaf} for row, leaf in zip(rows, leaves, strict=True)]
    proof = exported(costs, resealed(costs, document), path)
    assert proof.low == proof.high and sum(name.startswith("part") for name in proof.names) == 2


@pytest.mark.parametrize("without_ties", [False, True])
def test_every_pattern_of_the_catalogue_is_derived(path, without_ties):
    """The file's objective is the constant 1, so that only the patterns' derivations are at stake."""
    size = 9
    model = Model(Requirements(size, 1, size, None, None, None, {}))
    with (path.parent / "spool").open("w+b") as spool:
        derivation = Derivation(model, spool)
        patterns = Patterns(derivation, TIES_TO_THE_HIGHER if without_ties else AS_IT_IS)
        for number, (matrix, limit) in enumerate(inequalities()):
            items = np.random.default_rng(number).permutation(size)[: len(matrix)].tolist()
            patterns.refs(tuple(map(tuple, matrix.tolist())), int(limit), [items])
        derivation.claim(Fraction(1), [~model.number(("unit",))], [1], 1)
        path.write_text("".join(_sections(derivation, f"1\n{model.one} 1\n", np.arange(size), "1 1")))
    assert sum(name.startswith("facet") for name in vipr_reader.accepted(path).names) >= len(inequalities())


def test_a_false_pattern_has_no_derivation():
    with pytest.raises(obop.InputError, match="no derivation"):
        _lemma(((0, 1, 0), (0, 0, 1), (1, 0, 0)), 2, False)


def test_a_proof_with_a_gap_gives_a_range(path):
    instance = hard_instance(12)
    document = obop.solve(instance, certificate="linear").certificate.document
    document["parts"] = [{"items": list(range(12)), "tree": {"inequalities": []}}]
    bound = obop.PairCosts.obop(instance).utopian_bound
    proof = exported(instance, resealed(instance, document), path)
    assert proof.low == bound < proof.high


@pytest.mark.parametrize("scale", [1e-5, np.pi, 1e9])
def test_costs_on_no_coarse_grid_give_a_narrow_range(path, scale):
    before, tie = np.random.default_rng(1).random((2, 7, 7)) * scale
    costs = obop.PairCosts.from_arrays(before, tie + tie.T)
    proof = exported(costs, obop.solve(costs, certificate="linear").certificate, path)
    best = oracle.pair_cost_values(before, tie + tie.T).min()
    assert proof.low <= proof.high == pytest.approx(best) and proof.high - proof.low < 1e-6 * scale


@pytest.mark.parametrize("size", [1, 2])
def test_the_smallest_problems(path, size):
    assert solved_and_exported(obop.Instance.from_rankings([list(range(1, size + 1))]), path)[0].low == 0


def test_a_certificate_of_the_first_release(path):
    stored = Path(__file__).parents[1] / "stored/certificate-1.json"
    assert exported(obop.read(LUNCH), stored, path).low == Fraction(25, 7)


def test_altered_multipliers_and_claims_fail(path):
    proof, _ = solved_and_exported(hard_instance(9), path, [obop.Buckets(4)])
    text = path.read_text()
    altered = [
        text.replace(f"RTP range {proof.low} {proof.high}", f"RTP range {proof.low + 1} {proof.high + 1}"),
        text.replace(f"RTP range {proof.low} {proof.high}", f"RTP range {proof.low - 1} {proof.high - 1}"),
        text.replace(f" {proof.low} {proof.high}\n", f" {proof.low + 1} {proof.high + 1}\n").replace(
            f" G {proof.low} OBJ", f" G {proof.low + 1} OBJ"
        ),
    ]
    multipliers = list(re.finditer(r"\{ (?:lin|rnd) \d+ \d+ (\S+)", text))
    for found in multipliers[:: len(multipliers) // 12 + 1]:
        altered.append(f"{text[: found.start(1)]}{2 * Fraction(found[1])}{text[found.end(1) :]}")
    for changed in altered:
        path.write_text(changed)
        with pytest.raises(Rejected):
            Proof(changed)
        assert not vipr_reader.viprchk_accepts(path)


def test_a_certificate_that_fails_is_not_exported(tmp_path):
    instance = obop.read(LUNCH)
    document = obop.solve(instance, certificate=True).certificate.document
    with pytest.raises(obop.InputError, match="The certificate fails"):
        obop.write_vipr(instance, document | {"scale": 2 * document["scale"]}, tmp_path / "proof.vipr")
    assert not list(tmp_path.iterdir())


def test_sums_of_squares_are_refused_and_a_linear_proof_has_none(tmp_path, monkeypatch):
    monkeypatch.setattr("obop.exact.dual.proof._FEWEST_FOR_SQUARES", 5)
    monkeypatch.setattr("obop.exact.dual.proof._GAP_FOR_SQUARES", 0)
    monkeypatch.setattr("obop.exact.dual.proof._LEAST_GAP_SHARE_CLOSED", -1)
    instance = hard_instance(18)
    checkpoint = tmp_path / "state"
    with pytest.raises(obop.InputError, match="sums of squares; solve again with certificate="):
        obop.write_vipr(
            instance, obop.solve(instance, certificate=True, checkpoint=checkpoint).certificate, tmp_path / "p"
        )
    assert not (tmp_path / "p").exists()
    assert '"squares"' not in solved_and_exported(instance, tmp_path / "p")[1]
    stored = checkpoint.read_bytes()
    with pytest.raises(obop.InputError, match="begin a new checkpoint"):
        obop.solve(instance, certificate="linear", checkpoint=checkpoint)
    assert checkpoint.read_bytes() == stored


def test_another_kind_of_certificate_is_named():
    with pytest.raises(obop.InputError, match="True, False or 'linear'"):
        obop.solve(noisy_instance(5), certificate="vipr")


def test_names_cannot_leave_their_comments(path):
    names = ["a\u2028VER 1.0", "% é", "c"]
    solved_and_exported(obop.Instance.from_rankings(list(permutations(names))[:3]), path)


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    order = "1 2 3 4 | 5 6 7 8"
    assert main(["solve", LUNCH, "--vipr", "solved.vipr", "--certificate", "proof.json"]) == 0
    assert "it proves that the optimum is 3.571429" in capsys.readouterr().err
    assert main(["certify", LUNCH, "--order", order, "--vipr", "certified.vipr"]) == 0
    capsys.readouterr()
    assert main(["verify", LUNCH, "proof.json", "--vipr", "verified.vipr", "--order", order, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    value = obop.read(LUNCH).distance(order)
    assert (record["given_objective"], record["excess"]) == pytest.approx((value, value - 25 / 7))
    assert "above the optimum" in record["statement"]
    assert [vipr_reader.accepted(path).low for path in tmp_path.glob("*.vipr")] == [Fraction(25, 7)] * 3
    assert main(["verify", LUNCH, "proof.json", "--vipr", "proof.json"]) == 2
    assert main(["verify", LUNCH, "proof.json", "--order", "1 | 2"]) == 2


def test_fairness_is_refused_before_the_solve(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("obop.cli.commands.solve", None)
    fair = ["--groups", str(EXAMPLES / "diets.csv"), "--fair", "proportional"]
    assert main(["solve", LUNCH, *fair, "--vipr", str(tmp_path / "proof.vipr")]) == 2
    assert "counts and shares of groups" in capsys.readouterr().err


def test_the_result_is_kept_if_the_export_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("obop.exact.vipr.export._BYTES_PER_ENTRY", 1e15)
    assert main(["solve", LUNCH, "--vipr", str(tmp_path / "proof.vipr"), "--csv", str(tmp_path / "tiers.csv")]) == 2
    printed = capsys.readouterr()
    assert "proven optimal" in printed.out and "proof.vipr was not written" in printed.err
    assert [path.name for path in tmp_path.iterdir()] == ["tiers.csv"]


def test_a_given_order_must_meet_the_certificates_constraints():
    instance = obop.read(LUNCH)
    result = obop.solve(instance, obop.Buckets(2), certificate=True)
    assert "so it is optimal" in obop.verify(instance, result.certificate, order=result.order).statement
    with pytest.raises(obop.InputError, match="buckets"):
        obop.verify(instance, result.certificate, order=obop.solve(instance).order)
