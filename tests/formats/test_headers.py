"""A header is never read as votes, and its words never turn a table around."""

import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest

import obop

HEADERS = [
    ["winner", "loser"],
    ["model_a", "model_b", "winner"],
    ["HomeTeam", "AwayTeam", "Avg>2.5"],
    ["user", "item", "rating"],
    ["1st choice", "2nd choice"],
    ["dataset", "Ash", "Birch"],
    ["algorithm", "2019", "2020"],
]
ITEMS = [["Ash", "Birch", "Cedar"], ["", "Ash", "Birch"], ["T1", "T2", "T3"], ["white", "black"]]
RESULTS = "Ash,0.91,0.84,0.96\nBirch,0.92,0.83,0.97\nCedar,0.85,0.79,0.95\nDeal,0.5,0.6,0.7\n"


def read(content, **options):
    return obop.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def tables(header):
    book, workbook, archive = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(header)
    book.save(workbook)
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("votes.csv", ",".join(header))
    return [
        *(delimiter.join(header) + "\n" for delimiter in (",", ";", "\t", "::")),
        f"Our votes\n\n{','.join(header)}\n,,\n",
        f"| {' | '.join(header)} |\n{'|---' * len(header)}|\n",
        "\\begin{tabular}{lll}\n" + " & ".join(header).replace("_", " ") + " \\\\\n\\end{tabular}",
        workbook.getvalue(),
        archive.getvalue(),
    ]


@pytest.mark.parametrize("header", HEADERS + ITEMS, ids=",".join)
@pytest.mark.parametrize("options", [{}, {"best": "high"}, {"layout": "matches"}], ids=str)
def test_a_table_that_is_only_a_header_is_refused(header, options):
    for content in tables(header):
        with pytest.raises(obop.InputError, match="a header, but no rows"):
            read(content, **options)
    with pytest.raises(obop.InputError, match="a header, but no rows"):
        obop.read(pd.DataFrame(columns=header), **options)


@pytest.mark.parametrize("header", HEADERS, ids=",".join)
def test_a_header_does_not_pass_for_a_ranking(header, tmp_path):
    for content in ("|".join(header), "# exported\n" + " | ".join(header), json.dumps([header])):
        with pytest.raises(obop.InputError, match="a header, but no rows"):
            read(content)
    paths = [tmp_path / "one.csv", tmp_path / "two.csv"]
    for other in (header, header[::-1]):
        for path, row in zip(paths, (header, other), strict=True):
            path.write_text(",".join(row))
        with pytest.raises(obop.InputError, match="a header, but no rows"):
            obop.read(paths)


@pytest.mark.parametrize(
    "text", ["winner,loser\nwinner,loser", "winner loser", "Respondent ID,Rank these,,Why?\n,Ash,Birch,Response"]
)
def test_other_shapes_of_a_header_are_refused(text):
    with pytest.raises(obop.InputError, match="a header, but no rows"):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("a > b", {}, "a b"),
        ("a | b", {}, "a b"),
        ("winner > loser", {}, "winner loser"),
        ("book>film", {}, "book film"),
        ("book | film", {"layout": "rankings"}, "book film"),
        ("a,b", {"layout": "choices"}, "a b"),
        ("a,b\na,b", {}, "a b"),
        ('[["a", "b"]]', {}, "a b"),
    ],
)
def test_a_single_ranking_is_read(text, options, names):
    instance = read(text, **options)
    first, second = map(instance.names.index, names.split())
    assert instance.size == 2 and instance.matrix[first, second] == 1


@pytest.mark.parametrize(
    ("header", "first_item"),
    [
        ("Model,Dataset,,\nalgorithm,birds,cars,faces", "Ash"),
        ("Model,Accuracy,,\nversion,birds,cars,faces", "Ash"),
        (",Datasets,,\n,birds,cars,faces", "Ash"),
        ("Dataset,Model,,\nversion,birds,cars,faces", "birds"),
        (",Method,,\n,birds,cars,faces", "birds"),
        ("Name,How do you like these?,,\n,birds,cars,faces", "birds"),
        ("Approach,Corpus,,\n,birds,cars,faces", None),
        ("Approach,acc [birds],acc [cars],acc [faces]", None),
        ("Model,Method,,\nversion,birds,cars,faces", None),
    ],
)
def test_a_header_that_spans_the_columns_names_the_axes_or_leaves_a_question(header, first_item):
    if first_item:
        assert read(f"{header}\n{RESULTS}", best="high").names[0] == first_item
    else:
        with pytest.raises(obop.UnclearError, match="which axis"):
            read(f"{header}\n{RESULTS}", best="high")
