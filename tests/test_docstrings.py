"""`help()` is enough to call any public name."""

import doctest
import inspect
import re
import shutil
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

import obop

WITH_EXAMPLES = (
    "solve certify compare sweep why mixture run_heuristic build_model Instance.from_rankings BucketOrder PairCosts"
)


def public_members():
    """The public functions and classes, and the methods and properties that we gave those classes."""
    for name in obop.__all__:
        if callable(subject := getattr(obop, name)):
            yield name, subject
        for member in dir(subject) if inspect.isclass(subject) else ():
            found = getattr(subject, member)
            is_method = inspect.isroutine(found) and (getattr(found, "__module__", None) or "").startswith("obop")
            if not member.startswith("_") and (is_method or isinstance(found, property | cached_property)):
                yield f"{name}.{member}", found


PUBLIC = dict(public_members())
EXAMPLES = {name: subject.__doc__ for name, subject in PUBLIC.items() if ">>>" in (subject.__doc__ or "")}


def faults(subject):
    if not (text := inspect.getdoc(subject)):
        return ["no docstring"]
    if not callable(subject):
        return []
    _, *parts = re.split(r"^(\w+)\n-+\n", text, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    entries = re.findall(r"^\S.*", sections.get("Parameters", "") + sections.get("Attributes", ""), re.MULTILINE)
    described, signature = {"self", *re.findall(r"\w+", " ".join(entries))}, inspect.signature(subject)
    found = [f"{name} is not described" for name in signature.parameters if name not in described]
    # Keywords that are passed on have their types where they arrive.
    types = {name: one.annotation for name, one in signature.parameters.items() if one.kind != one.VAR_KEYWORD}
    types["the result"] = signature.return_annotation
    found += [f"{name} is Any" for name, kind in types.items() if kind in (Any, Any | None, "Any")]
    if not inspect.isclass(subject) and signature.return_annotation is not None and "Returns" not in sections:
        found.append("the result is not described")
    return found


def test_parameters_and_results_are_described_and_typed():
    assert {name: found for name, subject in PUBLIC.items() if (found := faults(subject))} == {}


def test_a_poor_docstring_is_seen():
    def poor(first: int, second: Any) -> int:
        """Add.

        Parameters
        ----------
        first
            It is added to second.
        """

    assert faults(poor) == ["second is not described", "second is Any", "the result is not described"]


def test_the_main_names_have_examples():
    assert set(WITH_EXAMPLES.split()) <= EXAMPLES.keys()


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_hold(name, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples, report = doctest.DocTestParser().get_doctest(EXAMPLES[name], {"obop": obop}, name, None, 0), []
    assert not doctest.DocTestRunner(verbose=False).run(examples, out=report.append).failed, "".join(report)
