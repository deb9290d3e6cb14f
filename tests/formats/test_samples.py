"""Every sample of another tool's file is read right, or gets a question that leads there."""

import csv
import io
import json
import shlex

import numpy as np
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from readings import CASES, FILES, expected_matrix, is_read_as, options_of

import obop
from obop.cli.main import main

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
TEXTS = [case for case in CASES if not case["file"].endswith(".xlsx")]
TABLES = [case for case in CASES if case["file"].endswith(".csv")]
# With two header rows, or with choices that only their columns' sequence orders, moving columns changes the meaning.
IN_SEQUENCE = ("qualtrics", "surveymonkey", "r_lists")
UNKNOWN_WORDS = ["zork", "blim", "quux", "frob", "snarf", "wibble", "plugh", "thud", "grault", "xyzzy", "corge", "spam"]


def inspected(capsys, path, flags):
    status = main(["inspect", str(path), *flags, "--json"])
    out, err = capsys.readouterr()
    return json.loads(out) if status == 0 else [shlex.split(line) for line in err.splitlines() if line[:4] == "  --"]


def shows(record, case):
    if sorted(record["items"]) != sorted(case["items"]):
        return False
    at = [record["items"].index(name) for name in case["items"]]
    return np.allclose(np.array(record["matrix"])[np.ix_(at, at)], expected_matrix(case))


@every_case
def test_the_first_try_is_right_or_offers_the_right_flags(case, capsys):
    path = FILES / case["file"]
    answer = inspected(capsys, path, case["flags"])
    if isinstance(answer, list):
        assert "settled_by" in case and answer
        followed = [inspected(capsys, path, case["flags"] + flags) for flags in answer]
        assert all(isinstance(record, dict) for record in followed)
        answer = followed[0]
    assert shows(answer, case)
    assert shows(inspected(capsys, path, case.get("settled_by", case["flags"])), case)


def rows_of(case):
    return list(csv.reader(io.StringIO((FILES / case["file"]).read_text(encoding="utf-8"))))


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def read_or_none(content, case, flags):
    stream = io.BytesIO(content)
    stream.name = case["file"]
    try:
        return obop.read(stream, **options_of(flags))
    except obop.InputError:
        return None


@pytest.mark.parametrize("case", TEXTS, ids=lambda case: case["file"])
def test_saved_again_it_reads_the_same(case):
    text = (FILES / case["file"]).read_text(encoding="utf-8")
    saved = [
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.replace("\n", " \r\n").encode(),
        text.strip().encode(),
    ]
    if case in TABLES:
        rows = rows_of(case)
        with_commas = [[cell.replace(".", ",") if cell[:1].isdigit() else cell for cell in row] for row in rows]
        saved += [
            written(with_commas, delimiter=";").encode(),
            written(rows, delimiter="\t").encode(),
            written(rows, quoting=csv.QUOTE_ALL).encode(),
            written([["Our data"], [], *rows, [""] * len(rows[0])]).encode(),
            written([["", *row, ""] for row in rows]).encode(),
        ]
    for content in saved:
        instance = read_or_none(content, case, case.get("settled_by", case["flags"]))
        assert instance is not None and is_read_as(instance, case), content


def bookkeeping(random, count):
    """Columns that exports add, each with a usual header."""
    return {
        "id": [str(row + 1) for row in range(count)],
        "index": [str(row) for row in range(count)],
        "Record ID": [str(70_000 + 13 * row) for row in range(count)],
        "Timestamp": [f"2031-03-{row + 1:02} 09:{random.integers(60):02}:00" for row in range(count)],
        "created": [str(1_900_000_000 + 977 * row) for row in range(count)],
        "Email": [f"person{row}@example.org" for row in range(count)],
        "Comment": [str(random.choice(["", "fine", "no idea", "thanks"])) for _ in range(count)],
        "Region": [str(random.choice(["east", "west"])) for _ in range(count)],
        "Year": [str(random.integers(2028, 2032)) for _ in range(count)],
        "Source": ["web"] * count,
    }


@examples(750)
@given(st.sampled_from([case for case in TABLES if not case["file"].startswith(IN_SEQUENCE)]), st.integers(0, 10**6))
def test_a_disguised_table_gives_its_reading_or_a_question(case, seed):
    random = np.random.default_rng(seed)
    columns = [list(column) for column in zip(*rows_of(case), strict=True)]
    extras = bookkeeping(random, len(columns[0]) - 1)
    columns += [[header, *extras[header]] for header in random.permutation(list(extras))[: random.integers(0, 4)]]
    if random.random() < 0.6:
        columns = [columns[at] for at in random.permutation(len(columns))]
    share = random.choice([0, 0.3, 1])
    for column, word in zip(columns, random.permutation(UNKNOWN_WORDS), strict=False):
        if random.random() < share and not carries_meaning(column[0], case):
            column[0] = word
    content = written(zip(*columns, strict=True))
    instance = read_or_none(content.encode(), case, case["flags"])
    assert instance is None or is_read_as(instance, case), content


def carries_meaning(header, case):
    """No reading can recover an item's name or a measure's direction from the cells."""
    return any(name in header for name in case["items"] if len(name) > 2) or "↓" in header
