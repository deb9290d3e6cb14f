"""Each command's help starts with a short usage line and two examples that work."""

import shlex
import shutil
from pathlib import Path

import pytest

from obop.cli.arguments import parser
from obop.cli.examples import USAGES
from obop.cli.main import main

NEED_MORE_THAN_FILES = ("app", "compile", "fetch")


@pytest.mark.parametrize("name", USAGES)
def test_the_help_starts_with_usage_and_examples(name, capsys):
    with pytest.raises(SystemExit):
        main([*name.split(), "--help"])
    usage, blank, _, _, heading, *examples = capsys.readouterr().out.splitlines()[:7]
    assert usage.startswith(f"usage: obop {name}") and len(usage) < 60 and (blank, heading) == ("", "examples:")
    assert all(parser().parse_args(shlex.split(example)[1:]).command == (name or "solve") for example in examples)


def test_the_examples_run(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = [one for name, (_, *both) in USAGES.items() if name not in NEED_MORE_THAN_FILES for one in both]
    assert [example for example in examples if main(shlex.split(example)[1:]) != 0] == []
