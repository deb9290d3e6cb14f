"""Tables of estimates, and matrices of chances."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from readings import options_of

import obop

Z = 1.959964
COLUMNS = "--item-column name --value-column value"


def read(text, flags=""):
    return obop.read(io.StringIO(text), **options_of(shlex.split(flags)))


@pytest.mark.parametrize(
    "text, flags, values, errors",
    [
        ("name,value,se\nA,12,1\nB,9,0.5\n", f"{COLUMNS} --error-column se", [12, 9], [1, 0.5]),
        ("name,value,se\nA,12,1\nB,9,0.5\n", "--error-column se", [12, 9], [1, 0.5]),
        ("name;value;se\nA;12,5;1\nB;9;0,5\n", f"{COLUMNS} --error-column se", [12.5, 9], [1, 0.5]),
        ("name,value,a,b\nA,12,10,15\nB,9,8,10\n", f"{COLUMNS} --interval a b", [12, 9], [2.5 / Z, 1 / Z]),
        ("name,a,b\nA,10,14\nB,-1,1\n", "--interval a b", [12, 0], [2 / Z, 1 / Z]),
        ("name,value,CI\nA,12,+5/-3\nB,9,+1/-1\n", f"{COLUMNS} --error-column CI", [12, 9], [4 / Z, 1 / Z]),
        ("name,value,95% CI\nA,12,±2\nB,9,±1\n", f"{COLUMNS} --error-column '95% CI'", [12, 9], [2 / Z, 1 / Z]),
        ("name,value\nA,1250 ± 7\nB,1200±9\n", "", [1250, 1200], [7, 9]),
        ("A,1250 ± 7\nB,1200 +/- 9\n", "--best high", [1250, 1200], [7, 9]),
        ("rank,model,elo,votes\n1,A,1250 ± 7,900\n2,B,1200 ± 9,80\n", "", [1250, 1200], [7, 9]),
        ("name,value,size\nA,1250 ± 7,3.5\nB,1200 ± 9,8\n", COLUMNS, [1250, 1200], [7, 9]),
        ("name,elo (95% CI)\nA,1250 ± 7\nB,1200 ± 9\n", "", [1250, 1200], [7 / Z, 9 / Z]),
        ("name,value\nA,85% ± 1\nB,70 ± 2%\n", "", [85, 70], [1, 2]),
        ("name,value,CI\nA,12,10-14\nB,9,8 to 10\n", f"{COLUMNS} --error-column CI", [12, 9], [2 / Z, 1 / Z]),
        ('name,value,CI\nA,2,"[1, 3]"\nB,-2,-3–-1\n', f"{COLUMNS} --error-column CI", [2, -2], [1 / Z, 1 / Z]),
        ("name,value,se\nA,12,1e-3\nB,9,2E-3\n", f"{COLUMNS} --error-column se", [12, 9], [0.001, 0.002]),
        ("name,value (90% CI)\nA,12 ± 1.644854\nB,9 ± 1.644854\n", "", [12, 9], [1, 1]),
        ("name,value\nA,12 ± 1\nB,9 ± 1\nAverage,10.5 ± 0.7\n", "", [12, 9], [1, 1]),
        ("name,p95 speed\nA,12 ± 1\nB,9 ± 1\n", "", [12, 9], [1, 1]),
        ("name,value,se\nA,12,1\nC,,\nb,9,2\n", f"{COLUMNS} --error-column se --drop C --alias b=B", [12, 9], [1, 2]),
    ],
)
def test_estimates_as_people_publish_them(text, flags, values, errors):
    instance = read(text, flags)
    again = read(text, shlex.join(obop.inspect(instance).flags))
    for one in (instance, again):
        assert one.names == ("A", "B") and obop.solve(one).tiers[0][0] == "A"
        assert (one.estimates.values, one.estimates.errors) == (pytest.approx(values), pytest.approx(errors))


@pytest.mark.parametrize(
    "rows, flags, message",
    [
        ("A,12,1,2\nB,9,-1,2", "--error-column a", "line 3: for 'B', the error is negative"),
        ("A,12,,2\nB,9,1,2", "--error-column a", "line 2: for 'A', the error is missing"),
        ("A,12,1,2\nB,,1,2", "--error-column a", "line 3: for 'B', the estimate is missing"),
        ("A,12,11,13\nB,9,10,8", "--interval a b", "line 3: for 'B', the interval is reversed"),
        ("A,12,1,2\nB,9,8,10", "--interval a b", "line 2: for 'A', the estimate lies outside its interval"),
        ("A,12,1,2\nA,9,1,2", "--error-column a", "line 3: the item 'A' is named twice"),
        ("A,52%,1,2\nB,40%,1,2", "--error-column a", "line 2: for 'A', some of the numbers are in percent"),
        ("A,2 s,1 s,2\nB,40 ms,1 ms,2", "--error-column a", "different units"),
        ("A,1 ± 1,1,2\nB,2 ± 1,1,2\nC,4,1,2", "", "line 4: for 'C', the error is missing"),
        ("A,1 ± 1,1,2\nB,2 ± -1,1,2", "", "line 3: for 'B', the error is negative"),
        ("A,1250 ± 2%,1,2\nB,1240 ± 2%,1,2", "", "line 2: for 'A', the error is in percent, and the estimate is not"),
        ("A,10-12,1,2\nB,9,1,2", "--error-column a", "line 2: for 'A', the estimate is a range"),
        ("A,12,1,2\nB,9,1,2", "--error-column a --interval a b", "contradict"),
        ("A,12,1,2\nB,9,1,2", "--error-column value", "a column each"),
        ("A,12,1,2\nB,9,1,2", "--layout estimates", "need errors"),
        ("A,12,1,2\nB,9,1,2", "--error-column a --unranked-last", "does not apply"),
    ],
)
def test_bad_estimates_are_named_with_their_place(rows, flags, message):
    with pytest.raises(obop.InputError, match=message):
        read(f"name,value,a,b\n{rows}\n", f"{COLUMNS} {flags}")


def test_a_measure_on_which_low_is_usually_good_is_a_question():
    text = "model,latency\nA,12 ± 1\nB,30 ± 1\n"
    with pytest.raises(obop.UnclearError, match="low values are usually good"):
        read(text)
    assert str(obop.solve(read(text, "--best low")).order) == "A | B"


@pytest.mark.parametrize(
    "text",
    [
        "school,mean,se\nA,12.5,0.7\nB,12.1,0.8\nC,9,0.5\n",
        "School,Pupils,Progress,Lower CI,Upper CI\nA,90,0.6,0.4,0.8\nB,75,0.3,0.1,0.5\nC,80,-0.2,-0.4,0.1\n",
        "Rank,Model,Arena Score,95% CI,Votes\n1,A,1250,+5/-6,900\n2,B,1240,+8/-8,70\n3,C,1100,+3/-4,500\n",
    ],
)
@pytest.mark.parametrize("flags", ["", "--best high"])
def test_headers_that_name_errors_lead_to_the_right_offer(text, flags):
    with pytest.raises(obop.UnclearError) as asked:
        read(text, flags)
    assert read(text, shlex.join(asked.value.readings[0].flags)).estimates.values.argsort().tolist() == [2, 1, 0]


def test_several_columns_with_spreads_stay_votes():
    assert read("model,cats,maps\nA,0.9 ± 0.1,0.5 ± 0.1\nB,0.8 ± 0.1,0.4 ± 0.1\n", "--best high").voters == 2


def test_estimates_by_group():
    text = "year,name,value,se\n1,A,9,1\n1,B,1,1\n2,A,1,1\n2,B,9,1\n"
    results = obop.solve_many(obop.read(io.StringIO(text), value_column="value", error_column="se", by="year"))
    assert [str(result.order) for result in results] == ["A | B", "B | A"]


def test_a_matrix_of_chances_is_taken_as_it_is():
    matrix = np.array([[0.5, 0.123456], [0.876544, 0.5]])
    text = io.StringIO(",A,B\nA,0,0.123456\nB,0.876544,0\n")
    for source in (text, matrix, {"matrix": matrix.tolist()}, pd.DataFrame(matrix, list("AB"), list("AB"))):
        assert obop.chances(obop.read(source, layout="chances")) == pytest.approx(matrix, abs=1e-12)
    with pytest.raises(obop.InputError, match=r"line 2: the entry 0.7 for 'A' against 'B' .* do not add up to 1$"):
        read(",A,B\nA,0.5,0.7\nB,0.31,0.5\n", "--layout chances")


def test_a_jury_called_se_stays_a_voter():
    assert read("song,DE,FR,SE,UK\nA,12,10,8,12\nB,10,12,12,8\nC,8,8,10,10\n", "--best high").voters == 4
