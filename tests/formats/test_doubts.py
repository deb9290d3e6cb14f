"""What the reader skips, what it points out, and what it asks about in any table."""

import io
import re
import shlex

import pandas as pd
import pytest
from readings import options_of, read, votes_of

import obop

RUNS = "--item-column solver --voter-column task --value-column time --best low"
DOUBLES = "winner1,winner2,loser1,loser2 / A,B,C,D / C,D,A,B"
QUESTION = "How would you rank these trees for a small garden?"


def notices_of(table, flags=""):
    return "\n".join(read(table, flags).origin.notices)


def offered(table, flags=""):
    """The votes that each offer gives when it is pasted."""
    with pytest.raises(obop.UnclearError) as asked:
        read(table, flags)
    return [votes_of(read(table, f"{flags} {shlex.join(offer.flags)}")) for offer in asked.value.readings]


@pytest.mark.parametrize(
    "table, flags, votes, notice",
    [
        ("winner,loser / A,B / Z,Z / B,C", "", "A>B; B>C", "line 3: skipped 1 row in which an item meets itself"),
        ("winner,loser / A,B / B,b / a,A", "--case same", "A>B", "line 3: skipped 2 rows in which an item meets"),
        ("a,b,winner / A,B,A / Z,Z,9 / B,C,C", "", "A>B; C>B", "line 3: skipped 1 row in which an item meets itself"),
        (
            "a,b,winner / A,B,A / ,,tie / ,,tie",
            "--sides a b",
            "A>B",
            "line 3: skipped 2 rows in which a side is missing",
        ),
        ("winner,loser / A,B / B,X", "--alias X=B", "A>B", "skipped 1 row in which an item meets itself"),
        ("a,b,winner / A,B,A / ,C,void! / B,C,C", "", "A>B; C>B", "line 3: skipped 1 row in which a side is missing"),
        ("user,item,rating / u,A,1 / u,,5 / u,B,2", "", "B>A", "line 3: skipped 1 row in which the item or the voter"),
    ],
)
def test_rows_that_cannot_be_votes_are_skipped_and_counted(table, flags, votes, notice):
    instance = read(table, flags)
    assert votes_of(instance) == votes and "Z" not in instance.names
    assert notice in notices_of(table, flags)


def test_a_name_that_stands_only_above_its_group_is_no_reason_to_skip_the_group():
    with pytest.raises(obop.InputError, match="line 3: the item or the voter is missing, here and in 2 of the 4"):
        read("user,item,rating / u,A,1 / ,B,2 / v,A,3 / ,B,1")


def test_an_unread_column_shows_its_few_values():
    table = "winner,loser,note,solved / A,B,x,True / B,C,y,True / A,C,z,False"
    assert "not read: 'solved (True 2, False 1)', 'note'" in notices_of(table)


@pytest.mark.parametrize("slip", ["Brich", "Birh", "Bírch", "Bi-rch", "Berch"])
def test_names_that_nearly_match_get_the_alias_to_paste(slip):
    table = f"Birch > Ash / Ash > Birch / {slip} > Ash"
    assert f'alias=["{slip}=Birch"]' in notices_of(table)
    assert not notices_of(table, f"--alias {slip}=Birch")


@pytest.mark.parametrize(
    "names", [("Model 12", "Model 13"), ("Model A", "Model B"), ("Iran", "Iraq"), ("Gambia", "Zambia"), ("v1.1", "v11")]
)
def test_names_that_differ_on_purpose_get_no_notice(names):
    assert not notices_of(" / ".join(f"{name} > Ash" for name in names))


def test_names_on_one_ballot_are_no_slip():
    assert not notices_of("Ireland > Iceland > Ash")


@pytest.mark.parametrize("heading", ["{} - {}", "{} [{}]", "{} {}"])
def test_a_shared_question_is_cut_from_offers_and_previews(heading):
    headers = [heading.format(QUESTION, name) for name in ("Ash", "Birch")]
    text = f"judge,{','.join(headers)}\nu,5.5,3.5\nv,7.5,1.5"
    found = obop.preview(io.StringIO(text))
    assert found.labels == ["judge", "Ash", "Birch"] and found.columns[1].name == headers[0]
    assert found.error.readings[0].labels == ["Ash", "Birch"] and "Ash, Birch" in str(found.error)
    assert obop.inspect(io.StringIO(text), best="high").vote_lines[0] == "Ash > Birch"


@pytest.mark.parametrize(
    "table, flags, votes",
    [
        ("1st,2nd / A,B / A/B,C / C,A", "", ["A>B; A=B>C; C>A", "A>B; A/B>C; C>A"]),
        ("1st,2nd / A,B / A&B,C / C,A", "--layout choices --only *", ["A>B; A=B>C; C>A", "A>B; A&B>C; C>A"]),
        ("winner,loser / A,B / A/B,C / C,A", "", ["A>B; A>C; B>C; C>A", "A>B; A/B>C; C>A"]),
        (
            "task,solver,time,status / p,A,1,crash / p,B,2,ok / q,A,1,ok / q,B,2,ok",
            RUNS,
            ["B>A; A>B", "A>B; A>B"],
        ),
        ("task,solver,time,timeout / p,A,1,1 / p,B,2,0 / q,A,1,0 / q,B,2,0", RUNS, ["B>A; A>B", "A>B; A>B"]),
        ("case,1,2,3,4 / A,7,8,6,9 / B,5,9,7,2", "--items-in rows --best high", ["A>B; B>A; B>A; A>B"]),
    ],
)
def test_a_doubt_offers_the_answers(table, flags, votes):
    assert offered(table, flags)[: len(votes)] == votes


def test_partners_in_doubles_are_a_question():
    assert offered(DOUBLES)[0] == "A>C; A>D; B>C; B>D; C>A; C>B; D>A; D>B"


def test_a_second_part_of_a_name_is_a_question():
    table = "model_a,version_a,model_b,version_b,winner / X,1,Y,1,a / X,2,Y,1,b / Y,1,X,1,b"
    assert offered(table)[0] == "X / 1>Y / 1; Y / 1>X / 2; X / 1>Y / 1"
    assert votes_of(read(table, "--sides model_a model_b")) == "X>Y; Y>X; X>Y"


@pytest.mark.parametrize(
    "table, flags",
    [
        ("winner,loser / Serbia,Montenegro / Serbia and Montenegro,Serbia", ""),
        ("task,solver,time / p,GA,1 / p,LS,2 / p,GA+LS,3", RUNS),
        ("task,solver,time,status / p,A,60,timeout / p,B,2,ok", RUNS),
        ("winner,loser,winner_rank,loser_rank,winner_hand,loser_hand / A,B,1,5,R,L / B,A,4,2,L,R / A,C,3,9,R,R", ""),
        ("A,1,2,3,1 / B,2,1,1,2 / C,3,3,2,3", "--items-in rows --best low"),
    ],
)
def test_what_only_resembles_a_doubt_is_read(table, flags):
    assert read(table, flags).size > 1


def test_no_offer_deletes_the_winners():
    table = "game,player,rank / g,A,0 / g,B,0 / g,C,1 / h,A,0 / h,C,1 / h,B,2 / i,B,0 / i,A,0 / i,C,1"
    assert offered(table) == ["A=B>C; A>C>B; A=B>C"]


def test_an_offer_for_a_large_table_holds_for_all_its_rows():
    rows = [f"u{at},{at % 7}.5,{at % 5}.5" for at in range(25_000)]
    table = " / ".join(["judge,A,B", *rows])
    with pytest.raises(obop.UnclearError) as asked:
        read(table, "--items-in columns")
    assert [offer.outcome.endswith("by 25000 voters") for offer in asked.value.readings] == [True, True]
    with pytest.raises(obop.UnclearError) as asked:
        read(table + " / v,absent,1.5")
    assert all(read(table + " / v,absent,1.5", **options_of(offer.flags)).size == 2 for offer in asked.value.readings)


def test_the_form_shows_a_way_out_that_works(tmp_path, monkeypatch):
    with pytest.raises(obop.UnclearError) as asked:
        read("x,y / some,thing / other,words")
    *_, loading, melting, reading = (line.strip() for line in asked.value.lines())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "FILE").write_text("ITEMS,VOTER 1,VOTER 2\nA,1,2\nB,3,1\n")
    namespace = {"pandas": pd, "obop": obop}
    exec(f"{loading}\n{melting}\ninstance = {reading}", namespace)
    assert votes_of(namespace["instance"]) == "B>A; A>B" and re.search("nothing fits", str(asked.value))
