"""Errors name keywords in Python and flags in the command, and leave a user's text alone."""

import io
import pickle

import pytest

import obop
from obop.cli.main import main
from obop.formats.reading.context import CHOICES
from obop.runtime.errors import naming_flags

SCORES = 'dataset,A,B,"it\'s ""--top 3"""\nx,0.5,0.7,0.1\ny,0.6,0.9,0.2\n'


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--most-rated needs a number", "most_rated needs a number"),
        ("use --most-rated N", "use most_rated=N"),
        ("choose one with --sheet: 1 on line 2", "choose one with sheet=: 1 on line 2"),
        ("use --layout long --best high.", 'use layout="long", best="high".'),
        ("--scores counts wins", "scores counts wins"),
        ("--only 'a*' matches nothing", 'only="a*" matches nothing'),
        (
            "one's own, the voters' --majority 0.6 and --objective kemeny",
            "one's own, the voters' majority=0.6 and objective=\"kemeny\"",
        ),
        ("--start and --no-warm-start", "start and warm_start=False"),
        ("the number (--buckets) and --strict", "the number (Buckets) and Strict()"),
        ("--buckets 2:5; --buckets 2: it has 3", "Buckets(2, 5); Buckets(2): it has 3"),
        ("--sizes 1,3,4, or --equal-sizes 2", "Sizes([1, 3, 4]), or EqualSizes(2)"),
        ("use --top 3 --buckets 4", "use Top(3), Buckets(4)"),
        ("--before '--top 3' \"it's\": no", 'Before("--top 3", "it\'s"): no'),
        ("--position 'A' 1:10: no", 'Position("A", low=1, high=10): no'),
        ("--position 'A' :2.5, --position 'B' 3", 'Position("A", high=2.5), Position("B", low=3, high=3)'),
        ("--max-size 4 and --apart 'A' 'B'", 'MaxSize(4) and Apart("A", "B")'),
        ("--parity 0.05 and --near 'a | b' 3", "Parity(group, 0.05) and Near(order, 3)"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    error = pickle.loads(pickle.dumps(obop.InputError(flags, "my --best high.csv", 2)))
    assert (error.cause, str(error)) == (keywords, f"my --best high.csv, line 2: {keywords}")
    assert obop.InputError(error.cause).cause == keywords
    with naming_flags():
        assert error.cause == flags


def test_every_choice_of_a_reading_flag_becomes_a_value():
    for option, values in CHOICES.items():
        for value in values:
            assert obop.InputError(f"--{option.replace('_', '-')} {value}").cause == f'{option}="{value}"'


@pytest.mark.parametrize("text", ["--top 3", "a --best high", "it's --strict", "'\" --strict \\", "\n --strict"])
def test_a_users_text_stays(text):
    for cause in (f"{text!r} is no item", f"the voters' item ({text!r})", f"not {text + 80 * 'x'!r:.40}"):
        assert obop.InputError(cause).cause == cause


def test_the_text_of_a_reported_error_stays():
    for inner in (RuntimeError("unknown option --seed 3"), obop.InputError("use --best low", "my --top 3 list")):
        with pytest.raises(obop.InputError) as raised:
            try:
                raise inner
            except Exception as error:
                raise obop.InputError(f"--heuristic failed: {error}") from None
        assert str(raised.value) == f"heuristic failed: {inner}"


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
