"""Small tables of each family: what reads at once, what is asked, and where the first answer leads.

A table is written with ` / ` between its rows, and the votes that it means as typed rankings with `;` between them.
"""

import io
import shlex

import pytest
from readings import is_read_as, options_of

import obop
from obop.formats.reading.questions import UnclearError

GAMES = "A>B; B=C; A>C"
BALLOTS = "A>B>C; B>A>C; A>C>B"
HIGH = "--best high"
RESULTS = "d1,91.5,88.2,80.1 / d2,85.3,86.4,70.9 / d3,70.2,61.7,66.6"
BY_MODEL = "A,{},91.5,85.3,70.2 / B,{},88.2,86.4,61.7 / C,{},80.1,70.9,66.6"

PLAIN = [
    ("home,away,winner / A,B,HOME_TEAM / B,C,DRAW / C,A,AWAY_TEAM", "", GAMES),
    ("HOMETEAM,AWAYTEAM,fthg,ftag / A,B,2,0 / B,C,1,1 / C,A,0,3", "", GAMES),
    ("x,y,winner / A,B,x / B,C,tie / C,A,y", "", GAMES),
    ("R_fighter,B_fighter,Winner / A,B,Red / B,C,Draw / C,A,Blue", "", GAMES),
    ("model_1,model_2,label / A,B,model_1>model_2 / B,C,= / C,A,<", "", GAMES),
    ("white_id,black_id,winner / A,B,white / B,C,draw / C,A,black", "", GAMES),
    ("team,opponent,result / A,B,W 3-1 / B,C,T 1-1 / C,A,L 0-2", "", GAMES),
    ("home,visitor,hgoal,vgoal / A,B,2,0 / B,C,1,1 / C,A,0,3", "", GAMES),
    ("p1_id,p1_name,p2_id,p2_name,winner_id / 1,A,2,B,1 / 3,C,1,A,1 / 2,B,3,C,3", "", "A>B; A>C; C>B"),
    ("draw_size,winner_name,loser_name,w_1stWon,l_1stWon / 32,A,B,20,20 / 32,B,C,25,21", "", "A>B; B>C"),
    ("team,opponent,W,D,L / A,B,2,1,0 / B,C,0,2,1", "", "A>B; A>B; A=B; B=C; B=C; C>B"),
    ("winner,loser,count,draws / A,B,2,1 / B,C,1,0", "", "A>B; A>B; A=B; B>C"),
    ("ballot,A(1),B(1),A(2),B(2) / x,1,0,0,1 / y,0,1,1,0", "", "A>B; B>A"),
    ("winner,loser / T1,T2 / T2,T3", "", "T1>T2; T2>T3"),
    (
        "Option 1,Option 2 / 2,3 / 5,4 / 1,4",
        HIGH + " --items-in columns",
        "Option 2>Option 1; " * 2 + "Option 1>Option 2",
    ),
    ("id,choice_1,choice_2,choice_3 / 1,A,B,C / 2,B,Under,Under / 3,C,A,0", "", "A>B>C; B; C>A"),
    ("id,Top choice,2nd choice,Last choice / 1,A,B,C / 2,B,A,C / 3,A,C,B", "", BALLOTS),
    ("id,Favourite,2nd choice,3rd choice / 1,A,B,C / 2,A,C,B", "", "A>B>C; A>C>B"),
    ("Precinct,Mayor_1,Mayor_2,Mayor_3 / N,A,B,C / N,B,A,C / S,A,C,B", "", BALLOTS),
    (
        "Timestamp,Order (3 = best) [A],Order (3 = best) [B],Order (3 = best) [C] / x,3,2,1 / y,2,3,1 / z,3,1,2",
        "",
        BALLOTS,
    ),
    ("Timestamp,Q [A],Q [B] / x,Top choice,Last choice / y,2nd choice,1st choice / z,1st,2nd", "", "A>B; B>A; A>B"),
    (
        "StartDate,EndDate,LocationLatitude,t_1,t_2,t_3 / Start Date,End Date,Location Latitude,"
        "Trees - rank - A,Trees - rank - B,Trees - rank - C / ,,40.1,1,2,3 / ,,41.2,2,1,3 / ,,39.9,1,3,2",
        "",
        BALLOTS,
    ),
    (
        "voter,Email,Max,Weight / u,1,2,3 / v,2,1,3 / w,1,3,2",
        "",
        "Email>Max>Weight; Max>Email>Weight; Email>Weight>Max",
    ),
    ("judge,Oak CI,Elm / u,9,5 / v,3,4", HIGH, "Oak CI>Elm; Elm>Oak CI"),
    ("Place,u,v,w,Seen / 1st,A,B,A,yes / 2nd,B,A,C,yes / 3rd,C,C,B,yes", "--layout choices --items-in rows", BALLOTS),
    ("City,Ann,Bob,Max / A,1,2,1 / B,2,1,3 / C,3,3,2", "", BALLOTS),
    ("data,A,A std,B,B std / d1,9.1,0.2,8.8,0.3 / d2,7.5,0.4,8.6,0.1", HIGH + " --items-in columns", "A>B; B>A"),
    ("dataset,A,,B, / ,mean,std,mean,std / d1,9.1,0.2,8.8,0.3 / d2,7.5,0.4,8.6,0.1", HIGH, "A>B; B>A"),
    ("dataset,A,B / d1,9.1 ± 0.2 (1),8.8 ± 0.3 (2) / d2,7.5•,$8.6 \\pm 0.1$", HIGH, "A>B; B>A"),
    (f"dataset,A,B,C / {RESULTS} / Avg. (3 tasks),82.3,78.8,72.5", HIGH, BALLOTS),
    ("model,task,score / A,x,9 / B,x,5 / A,y,3 / B,y,4 / A,Average,6 / B,Average,4.5", "", "A>B; B>A"),
]
ASKED = [
    ("a,b,votes_a,votes_b / A,B,2,1 / B,C,0,1", "", "A>B; A>B; B>A; C>B"),
    ("A,B,1 / B,C,0.5 / C,A,0", "--layout matches", GAMES),
    ("A,B,A / B,C,draw / C,A,A", "", GAMES),
    ("winner,loser,remis / A,B,0 / B,C,1 / A,C,0", "", GAMES),
    ("winner,loser,note / A,B, / B,C,draw / A,C,", "", GAMES),
    ("model_a,model_b,winner,n / A,B,model_a,3 / A,B,model_b,1", "", "A>B; A>B; A>B; B>A"),
    ("team1,team2,winner / A,B,A / B,C, / C,A,A", "", "A>B; A>C"),
    ("a,b,rank_a,rank_b / A,B,1,2 / B,C,1,1 / C,A,2,1", "", GAMES),
    ("Ballots,1st,2nd,3rd / 3,A,B,C / 1,B,C,A", "", "A>B>C; A>B>C; A>B>C; B>C>A"),
    ("Voters,A,B,C / 3,1,2,3 / 1,3,1,2", "", "A>B>C; A>B>C; A>B>C; B>C>A"),
    ("ranking1,ranking2,ranking3 / A,B,A / B,A,C / C,C,B", "", BALLOTS),
    ("voter,item,rank / u,A,1 / u,B,2 / u,C,0 / v,A,2 / v,B,1 / v,C,3", "", "A>B; B>A>C"),
    ("model,task,rmse,accuracy / A,x,1,.4 / B,x,2,.3 / A,y,1,.5 / B,y,3,.6", "--best low", "A>B; A>B"),
    (f"dataset,A,B,C / {RESULTS} / Friedman rank,1.33,2,2.67", HIGH, BALLOTS),
    (f"dataset,A,B,C / {RESULTS} / p-value,0.2,0.01,0.3", HIGH, BALLOTS),
    ("Model,Params (M),d1,d2,d3 / " + BY_MODEL.format(11, 340, 70), HIGH, BALLOTS),
    ("Model,Size (B),d1,d2,d3 / " + BY_MODEL.format(7, 70, 13), HIGH, BALLOTS),
    ("Model,d1,d2 / Old,, / A,9.1,7.5 / New,, / B,8.8,8.6", HIGH, "A>B; B>A"),
    ("dataset,Median,A,B / x,.52,.7,.4 / y,.41,.6,.5", HIGH, "A>Median>B; A>B>Median"),
]


def read(table, flags):
    return obop.read(io.BytesIO(table.replace(" / ", "\n").encode()), **options_of(flags))


def means(instance, votes):
    rankings = [[tier.split("=") for tier in vote.split(">")] for vote in votes.split("; ")]
    items = sorted({name for ranking in rankings for tier in ranking for name in tier})
    return is_read_as(instance, {"items": items, "rankings": rankings})


@pytest.mark.parametrize(("table", "flags", "votes"), PLAIN)
def test_a_plain_table_reads_at_once(table, flags, votes):
    assert means(read(table, shlex.split(flags)), votes)


@pytest.mark.parametrize(("table", "flags", "votes"), ASKED)
def test_a_doubtful_table_gets_a_question_whose_first_answer_is_right(table, flags, votes):
    with pytest.raises(UnclearError) as asked:
        read(table, shlex.split(flags))
    instances = [read(table, shlex.split(flags) + reading.flags) for reading in asked.value.readings]
    assert means(instances[0], votes)


@pytest.mark.parametrize(
    "table",
    [
        "home,away,result / A,B,great / B,C,awful / C,A,great / A,C,awful",
        "Timestamp,A,B,C / x,Good,Poor,Excellent / y,Poor,Good,Fair / z,Good,Excellent,Poor",
    ],
)
def test_no_reading_is_offered_that_drops_the_votes_or_ranks_the_answers(table):
    with pytest.raises(obop.InputError) as refused:
        read(table, [])
    assert not getattr(refused.value, "readings", [])


def test_huge_values_give_no_warning():
    table = "dataset,A,B,C / x,1e308,1e308,1.1e308 / y,1e308,1.2e308,1e308 / z,1.3e308,1e308,1e308"
    assert means(read(table, ["--best", "high"]), "C>A=B; B>A=C; A>B=C")


@pytest.mark.parametrize(
    ("files", "votes"),
    [
        (["- A / - B", "* B / * A"], "A>B; B>A"),
        (["1. A / 2. B / 2. C", "1. B / 2. A / 3. C"], "A>B=C; B>A>C"),
        (["1,A / 2,B / 3,C", "1,A / 2,C / 3,B"], "A>B>C; A>C>B"),
        (["A,B,C", "B,A,C"], "A>B>C; B>A>C"),
        (["Gene symbol / A / B", "Gene symbol / B / A"], "A>B; B>A"),
        (["gene,score / A,0.9 / B,0.5", "gene,score / A,0.2 / B,0.7"], "A>B; B>A"),
    ],
)
def test_a_list_in_each_file(files, votes, tmp_path):
    paths = [tmp_path / f"{number}.txt" for number in range(len(files))]
    for path, text in zip(paths, files, strict=True):
        path.write_text(text.replace(" / ", "\n"), encoding="utf-8")
    assert means(obop.read(paths), votes)
