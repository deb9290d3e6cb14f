"""Errors name keywords in Python and flags in the command, and leave a user's text alone."""

import ast
import inspect
import io
import pickle
import re
from pathlib import Path

import pytest

import obop
from obop.cli.arguments import parser
from obop.cli.inputs import constraints_from
from obop.cli.main import main
from obop.runtime.wording import naming_flags, option, option_name, option_with_text, options

SCORES = 'dataset,A,B,"it\'s ""--top 3"""\nx,0.5,0.7,0.1\ny,0.6,0.9,0.2\n'


@pytest.mark.parametrize(
    ("worded", "in_command", "in_python"),
    [
        (option_name("most_rated"), "--most-rated", "most_rated"),
        (option("sheet"), "--sheet", "sheet="),
        (option("most_rated", "N"), "--most-rated N", "most_rated=N"),
        (option("orders", 2), "--orders 2", "orders=2"),
        (option("sides", "A", "B"), "--sides A B", "sides=(A, B)"),
        (options(layout="long", best="high") + ".", "--layout long --best high.", 'layout="long", best="high".'),
        (option_with_text("only", "A*"), "--only 'A*'", 'only="A*"'),
    ],
)
def test_an_option_is_named_as_its_reader_writes_it(worded, in_command, in_python):
    assert f"{worded}" == in_python
    with naming_flags():
        assert f"{worded}" == in_command


@pytest.mark.parametrize(
    "constraint",
    [
        *(obop.Buckets(2, 5), obop.Buckets(2), obop.Sizes([1, 3, 4]), obop.EqualSizes(2), obop.Top(3), obop.Strict()),
        *(obop.Before("a --top 3", "it's"), obop.Tied("a", "b"), obop.Apart("a", "b"), obop.MaxSize(4)),
        *(obop.Position("A", 1, 10), obop.Position("A", high=2.5), obop.Position("B", 3, 3)),
    ],
    ids=str,
)
def test_both_forms_of_a_constraint_make_it_again(constraint):
    assert eval(f"obop.{constraint.in_python}") == constraint and constraint.in_messages == constraint.in_python
    given = parser().parse_args(["solve", "file", constraint.flag, *constraint.flag_values])
    assert constraints_from(given, obop.Instance.from_rankings([["a", "b"]])) == [constraint]
    with naming_flags():
        assert constraint.in_messages == str(constraint) and str(constraint).startswith(constraint.flag)


def test_no_error_of_the_library_names_a_flag_outright():
    """Python's users would be told of a flag that they do not have."""
    root, flag = Path(__file__).parents[2], re.compile(r"(^|[ (])--[a-z]")
    found = []
    for folder in ("problem", "exact", "heuristics", "hybrid", "formats", "runtime"):
        for path in (root / folder).rglob("*.py"):
            for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                parts = ast.walk(statement) if isinstance(statement, ast.Raise) else ()
                texts = [part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str)]
                found += [(path.name, text) for text in texts if flag.search(text)]
    assert found == []


@pytest.mark.parametrize("text", ["--top 3", "a --best high", "it's --strict", "'\" --strict \\", "\n --strict"])
def test_a_users_text_stays(text):
    error = pickle.loads(pickle.dumps(obop.InputError(f"{text} is no item", text, 2)))
    assert str(error) == f"{text}, line 2: {text} is no item"


def test_each_reading_option_is_a_keyword_and_a_flag():
    keywords = inspect.signature(obop.read).parameters
    flags = vars(parser().parse_args(["solve", "file"]))
    assert all(
        name in keywords and name in flags and f"\n{name}\n" in obop.read.__doc__ for name in obop.READING_OPTIONS
    )
    with pytest.raises(TypeError, match="'source'"):
        obop.read([["a", "b"]], source="x")


def test_offered_readings_are_python_that_works():
    with pytest.raises(obop.UnclearError) as asked:
        obop.read(io.StringIO(SCORES.replace("y,0.6", "y,--best")), best="high")
    (reading,) = asked.value.readings
    assert str(asked.value).splitlines()[:2] == [
        "input, line 3: '--best' is not a number. If this is the right reading, add:",
        '  missing=["--best"]',
    ]
    assert eval(f"dict({reading})") == reading.options and reading.flags == ["--missing=--best"]


def test_python_and_the_command_word_one_fault_each_in_its_way(tmp_path, capsys):
    path = tmp_path / "scores.csv"
    path.write_text(SCORES)
    instance = obop.read(path, best="high")
    for flags, keywords, in_command, in_python in (
        (["--majority", "2"], {"majority": 2}, "--majority must", "majority must"),
        (["--buckets", "9"], {"constraints": obop.Buckets(9)}, "--buckets 9 cannot", "Buckets(9) cannot"),
        (["--tied", "A", "Z"], {"constraints": obop.Tied("A", "Z")}, "--tied 'A' 'Z': ", 'Tied("A", "Z"): '),
    ):
        assert main(["solve", str(path), "--best", "high", *flags]) == 2
        assert f"error: {in_command}" in capsys.readouterr().err
        with pytest.raises(obop.InputError) as raised:
            obop.solve(instance, **keywords)
        assert str(raised.value).startswith(in_python)
