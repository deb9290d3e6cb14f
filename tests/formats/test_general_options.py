"""The options that every reader of tables has, and the formats in which results of benchmarks come."""

import io
import json

import openpyxl
import pandas as pd
import pytest
from readings import read, votes_of

import obop

RUNS = "--item-column solver --voter-column task --value-column time"


@pytest.mark.parametrize(
    "table, flags, votes",
    [
        ('A "title / x;y;z / winner,loser / A,B', "--header-row 3", "A>B"),
        ("note /  / #winner,loser / A,B", "--header-row 3", "A>B"),
        ("// winner loser / A\t  B", "--header-row 1 --delimiter space", "A>B"),
        ("# A B / 1 2 1 / 2 1 2", "--header-row 1 --delimiter space --items-in columns --best low", "B>A; A>B"),
        ("judge,7,9 / u,1,2", "--header-row 1 --items-in columns --best low", "7>9"),
        ("winner:loser / A,x:B,y", "--delimiter :", "A,x>B,y"),
        ("winner\tloser / A;x;y\tB;z", "--delimiter tab", "A;x;y>B;z"),
        ("1st,2nd / A+B,C / C,A + B", "--split +", "A=B>C; C>A=B"),
        ("1st,2nd / A+B,C / C,A+x", "--split + --missing x", "A=B>C; C>A"),
        ("judge,order / u,B-A-C / v,A", "--split - --layout choices --only order", "B>A>C; A"),
        ("judge,order / u,B-A-C / v,A-C", "--split -", "B>A>C; A>C"),
        ("user,item,rating / u,A/B,3 / u,C,4", "--split /", "C>A=B"),
        ("winner,loser / A&B,C&D / A,C", "--split &", "A>C; A>D; B>C; B>D; A>C"),
        (
            "u,c++,v,r / x,A,1,5 / x,A,2,7",
            "--join i=c+++v --item-column i --voter-column u --value-column r --best high",
            "A / 2>A / 1",
        ),
        ("a,b,r / A,B,1 / B,C,2 / C,A,-2", "--sides a b --outcome r --wins 1 -1 --wins 2 -2", "A>B; B>C; A>C"),
        (
            "task,solver,time,end / p,A,none,crash / p,B,2,sat / p,C,1,unsat / p,D,0,crash / q,A,1,SAT / q,B,,crash",
            f"{RUNS} --best low --succeeded end=sat --succeeded end=unsat",
            "C>B>A=D; A>B",
        ),
        (
            "task,solver,time,a,b / p,A,1,1,0 / p,B,2,1,1 / p,C,3,0,1",
            f"{RUNS} --best high --succeeded a=1 --succeeded b=1",
            "B>A=C",
        ),
        ("task,unit,A,B / p,s,1.5,2.5 / p,pts,1.5,2.5", "--items-in columns --low unit=s", "A>B; B>A"),
        ("model,k=1,k=2 / A,1.5,1.5 / B,2.5,2.5", "--items-in rows --low k=1", "A>B; B>A"),
    ],
)
def test_what_the_options_state(table, flags, votes):
    assert votes_of(read(table, flags)) == votes


@pytest.mark.parametrize(
    "table",
    [
        "note,a,b,r / x > y,A,B,A / y > z,B,C,C",
        "note,a,b,r / i=0;j=1;k=2,A,B,A / i=1;j=0;k=2,B,C,C",
        "Our,games,of,May / note,a,b,r / x,A,B,A / y,B,C,C",
        "Games; May; all; of them / a,b,r,code / A,B,A,x;y;z;w / B,C,C,x;y;z;w",
    ],
)
def test_stated_roles_are_never_overruled(table):
    assert votes_of(read(table, "--sides a b --outcome r")) == "A>B; C>B"


@pytest.mark.parametrize(
    "table, flags, message",
    [
        ("a,b / A,B", "--header-row 9", "header_row=9 names a line that holds nothing"),
        ("a,b / A,B", "--header-row -1", "whole number, 1 or more"),
        ("a,b / A,B", "--delimiter ab", "needs one character, tab or space"),
        ("a,b / A,B", "--join c", "needs NAME=A\\+B"),
        ("a,b / A,B / B,C", "--join c=a", "two columns or more"),
        ("a,b / A,B / B,C", "--join a=a+b", "a column 'a' already"),
        ("a,b / A,B / B,C", "--join c=a+z", "names 'z', but the headers are 'a', 'b'"),
        ("a,b,r / A,B,1", "--wins 1 2 --wins 2 3", "two different names"),
        (
            "task,solver,time,end / p,A,1,ok / p,B,2,no",
            f"{RUNS} --best low --succeeded end=fine",
            "never 'fine'; it holds 'ok', 'no'",
        ),
        (
            "task,solver,time,unit / p,A,1,s / p,B,2,pts",
            f"{RUNS} --low unit=s",
            "line 3: low holds for some of this voter's",
        ),
        ("winner,loser,end / A,B,ok", "--succeeded end=ok", "does not apply to match results"),
        ('[{"winner": "A", "loser": "B"}]', "--delimiter ,", "does not apply to JSON"),
        ('[{"winner": "A", "loser": "B"}]', "--header-row 2", "does not apply to records"),
    ],
)
def test_what_cannot_hold_is_named(table, flags, message):
    with pytest.raises(obop.InputError, match=message):
        read(table, flags)


def test_the_header_row_of_a_sheet():
    book = openpyxl.Workbook()
    for row in (["Names", "A", "B"], [], ["# judge", "A", "B"], ["u", 2, 1], ["v", 1, 2]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert votes_of(obop.read(io.BytesIO(saved.getvalue()), header_row=3)) == "B>A; A>B"
    with pytest.raises(obop.InputError, match="no row starts"):
        obop.read(io.BytesIO(saved.getvalue()), header_row=2)


def test_python_takes_pairs_and_mappings():
    frame = pd.DataFrame({"a": ["A", "B"], "b": ["B", "C"], "r": ["W", "LL"]})
    instance = obop.read(frame, sides=("a", "b"), outcome="r", wins=[("W", "L"), ("WW", "LL")])
    assert votes_of(instance) == "A>B; C>B"
    assert "--wins W L --wins WW LL" in " ".join(obop.inspect(instance).flags)
    runs = pd.DataFrame({"task": ["p", "p"], "solver": ["A", "B"], "time": [1, 2], "solved": [False, True]})
    assert votes_of(obop.read(runs, best="low", succeeded={"solved": True})) == "B>A"


ARFF = """% results
@relation 'some runs'

@attribute 'task id' string
@ATTRIBUTE solver{A,'B, tuned'}
@attribute "time" numeric
@data
% the first task
p, A, 3
p,'B, tuned',2
"q",A,?
q,'It\\'s',4
q,'B, tuned',5
"""


def test_arff():
    instance = obop.read(io.StringIO(ARFF), best="low")
    assert votes_of(instance) == "B, tuned>A; It's>B, tuned"


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("p, A, 3", "p, A", "line 9: the row has 2 values, but there are 3"),
        ("p, A, 3", "p, 'A, 3", "line 9: a quote is opened"),
        ("p, A, 3", "{0 p, 2 3}", "line 9: sparse"),
        ("numeric", "relational", "line 6: a relational"),
        ("@data", "", "line 9: expected an @attribute"),
    ],
)
def test_what_is_wrong_in_arff_is_named(old, new, message):
    with pytest.raises(obop.InputError, match=message):
        obop.read(io.StringIO(ARFF.replace(old, new)), best="low")


def saved(folder, suffix, *texts):
    paths = [folder / f"{number}.{suffix}" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text.replace(" / ", "\n"))
    return paths


def test_files_may_differ_in_the_sequence_of_columns_and_in_unused_ones(tmp_path):
    paths = saved(tmp_path, "csv", "task,solver,time,host / p,A,1,x / q,A,4,x", "time,solver,task / 2,B,p / 3,B,q")
    assert votes_of(obop.read(paths, best="low")) == "A>B; B>A"


@pytest.mark.parametrize(
    "texts, lacking",
    [
        (["judge,A,B,C / u,1,2,3 / v,2,1,3", "judge,A,B / w,1,2 / x,2,1"], "1.csv, line 1: .* lacks 'C'"),
        (["1st,2nd / A,B / B,C", "1st,2nd,3rd / C,A,B"], "0.csv, line 1: .* lacks '3rd'"),
    ],
)
def test_files_may_not_differ_in_a_column_that_is_read(texts, lacking, tmp_path):
    with pytest.raises(obop.InputError, match=lacking):
        obop.read(saved(tmp_path, "csv", *texts))


def test_objects_of_names_and_scores(tmp_path):
    scores = [{"1": 2.5, "Total War": 7, "C": None}, {"C": "1", "1": 3, "Total War": 3}]
    assert votes_of(obop.read(scores[1], best="low")) == "C>1=Total War"
    paths = saved(tmp_path, "json", *map(json.dumps, scores))
    assert votes_of(obop.read(paths, best="high")) == "Total War>1; 1=Total War>C"
    with pytest.raises(obop.UnclearError, match="which end"):
        obop.read(paths)
