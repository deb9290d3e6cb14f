"""Offered flags can be pasted into a shell."""

import shutil
import subprocess

import pytest

from obop.cli.main import main
from obop.formats.reading.quoting import for_shell

WORDS = [
    "--only",
    "=ls",
    "Q1 [[]*",
    "a&b|c<d>^",
    "it's",
    '5" disk',
    "#1",
    "~",
    "$HOME!",
    "",
    "é",
    "two\nlines'\\!é\u2028a",
]


@pytest.mark.parametrize("shell", [["bash", "--norc"], ["zsh", "-f"]], ids=lambda shell: shell[0])
def test_a_posix_shell_gives_the_words_back(shell):
    if not shutil.which(shell[0]):
        pytest.skip(f"{shell[0]} is not installed")
    line = for_shell(WORDS)
    done = subprocess.run([*shell, "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True)
    assert line.isprintable() and done.stdout.decode().split("\0")[:-1] == WORDS


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("--items-in", "--items-in"),
        ("it's", '"it\'s"'),
        ("Q1 [[]*", '"Q1 [[]*"'),
        ("*", '"*"'),
        ("a&b|c<d>^", '"a&b|c<d>^"'),
        ('5" & more', '"5"" & more"'),
        ('a\\b\\"c\\', '"a\\b\\\\""c\\\\"'),
        ("top (%)", '"top (%)"'),
        ("%PATH% x", '^%"PATH"^%" x"'),
        ("", '""'),
    ],
)
def test_windows_gets_the_quotes_of_cmd(word, quoted, monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    assert for_shell([word]) == quoted


def test_the_flags_have_a_line_to_themselves(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("dataset,A,B\nx,0.5,0.7\ny,0.6,0.9\n")
    assert main(["inspect", str(tmp_path / "t.csv")]) == 2
    assert capsys.readouterr().err.splitlines()[1:] == [
        "  --best high",
        "      table of scores with items in columns: B, A by 2 voters",
        "  --best low",
        "      table of scores with items in columns: A, B by 2 voters",
    ]
