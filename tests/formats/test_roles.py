"""Stated roles read any table exactly. Without them it is read right, or there is a question."""

import csv
import glob
import io
import re
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from effort import examples
from hypothesis import given, reject
from hypothesis import strategies as st
from readings import CASES, FILES, STATED_CASES, is_read_as, options_of, read, votes_of

import obop
from obop.formats.reading.layouts.detect import LAYOUTS

ROLES = [case for case in STATED_CASES if case["flags"] is not None]
NAMES = ["Ash", "Birch", "Cedar", "Dogwood", "Elm", "Fir"]


def files_of(case):
    return case["files"]


def name_of(case):
    return case.get("file") or case["files"][0].name


@pytest.mark.parametrize("case", STATED_CASES, ids=name_of)
def test_a_case_is_read_with_its_flags_and_is_right_or_asked_without(case):
    assert case["flags"] is None or is_read_as(obop.read(files_of(case), **options_of(case["flags"])), case)
    if case["first"] is None:
        return
    try:
        assert is_read_as(obop.read(files_of(case), **options_of(case["first"])), case)
    except obop.UnclearError as asked:
        followed = [obop.read(files_of(case), **options_of(case["first"] + one.flags)) for one in asked.readings]
        assert len(followed) <= 3 and (any(is_read_as(one, case) for one in followed) if followed else asked.forms)


@pytest.mark.parametrize("case", [*ROLES, *CASES], ids=name_of)
def test_every_plan_can_be_stated_in_flags(case):
    files, flags = files_of(case) if "files" in case else FILES / case["file"], case.get("settled_by", case["flags"])
    stated = obop.inspect(files, **options_of(flags)).flags
    if "trec" not in str(files):
        assert is_read_as(obop.read(files, **options_of([*flags, *stated])), case)


def as_long(ranks, names):
    rows = [[f"j{voter}", names[item], rank] for (voter, item), rank in np.ndenumerate(ranks)]
    return ["who", "what", "mark"], rows, "--item-column what --voter-column who --value-column mark --best low"


def as_items_in_columns(ranks, names):
    only = " ".join(f"--only {name}" for name in names)
    return (
        ["judge", *names],
        [[f"j{at}", *row] for at, row in enumerate(ranks)],
        f"--items-in columns --best low {only}",
    )


def as_items_in_rows(ranks, names):
    header = ["team", *(f"test {chr(97 + at)}" for at in range(len(ranks)))]
    rows = [[name, *(90.5 - 7 * column)] for name, column in zip(names, ranks.T, strict=True)]
    return header, rows, "--item-column team --only 'test*' --best high"


def as_words(ranks, names):
    words = ["Superb", "Fine", "Okay", "Weak", "Dire", "Vile"]
    rows = [[f"j{at}", *(words[rank - 1] for rank in row)] for at, row in enumerate(ranks)]
    return ["judge", *names], rows, f"--scale '{' > '.join(words)}' --items-in columns"


def as_choices(ranks, names):
    rows = [[names[item] for item in row.argsort()] for row in ranks]
    return [f"Choice {place + 1}" for place in range(len(names))], rows, "--layout choices --only 'Choice*'"


def as_one_hot(ranks, names):
    header = [f"{name} (rank {place + 1})" for name in names for place in range(len(names))]
    return header, [np.eye(len(names), dtype=int)[row - 1].ravel().tolist() for row in ranks], "--layout one-hot"


def as_matches(ranks, names):
    pairs = [(r, s) for r in range(len(names)) for s in range(r)]
    rows = [[names[r], names[s], "L" if row[r] < row[s] else "R"] for row in ranks for r, s in pairs]
    return ["west", "east", "call"], rows, "--sides west east --outcome call --wins L R"


def as_best_worst(ranks, names):
    """Each task shows three items, so a ballot's pairs come out equally often."""
    triples = [(r, s, t) for r in range(len(names)) for s in range(r) for t in range(s)]
    shown = [(row, list(triple)) for row in ranks for triple in triples]
    rows = [
        [*(names[r] for r in some), *("ABC"[pick(row[some])] for pick in (np.argmin, np.argmax))] for row, some in shown
    ]
    return ["plot_a", "plot_b", "plot_c", "best", "worst"], rows, "--shown 'plot_*' --picked best worst"


def as_runs(ranks, names):
    """The last of each task fails at once. Every second task measures a loss."""
    rows = []
    for (task, item), rank in np.ndenumerate(ranks):
        metric, result = ("loss", rank) if task % 2 else ("gain", 50 - rank)
        has_failed = rank == len(names)
        rows.append([f"t{task}", names[item], metric, 0 if has_failed else result, "crash" if has_failed else "ok"])
    flags = "--item-column what --voter-column where --value-column mark --low kind=loss --succeeded status=ok"
    return ["where", "what", "kind", "mark", "status"], rows, flags


def as_lists_in_cells(ranks, names):
    rows = [[f"j{at}", " then ".join(names[item] for item in row.argsort())] for at, row in enumerate(ranks)]
    return ["judge", "order"], rows, "--layout choices --only order --split ' then '"


def as_matches_in_parts(ranks, names):
    """A name takes two columns, and a clear win has a word of its own."""
    rows = []
    for row in ranks:
        for r, s in combinations(range(len(names)), 2):
            sign = ">>" if abs(row[r] - row[s]) > 1 else ">"
            rows.append(
                [names[r][0], names[r][1:], names[s][0], names[s][1:], sign.join("AB" if row[r] < row[s] else "BA")]
            )
    aliases = " ".join(f"--alias '{name[0]} / {name[1:]}={name}'" for name in names)
    roles = "--join one=head1+tail1 --join two=head2+tail2 --sides one two --outcome call"
    return ["head1", "tail1", "head2", "tail2", "call"], rows, f"{roles} --wins A>B B>A --wins A>>B B>>A {aliases}"


def below_settings(rows, random):
    """The same table below a few lines of anything, with an unusual delimiter, and the flags that say so."""
    above = random.permutation(['Saved "profile', "Ash,Birch,Cedar", "3", "", "a > b; c"])[: random.integers(0, 6)]
    delimiter = str(random.choice(["tab", "~", ";", "|"]))
    lines = [delimiter.replace("tab", "\t").join(map(str, row)) for row in rows]
    lines[0] = random.choice(["", "# ", "% "]) + lines[0]
    return "\n".join([*above, *lines]), f"--header-row {len(above) + 1} --delimiter '{delimiter}'"


def decoys(random, rows):
    count, numbers = len(rows), [[cell for cell in row if isinstance(cell, float)] for row in rows]
    return {
        "Record ID": random.permutation(count) * 17 + 5000,
        "Date": [f"2031-{random.integers(1, 13):02}-{random.integers(1, 29):02}" for _ in rows],
        "latitude": (48 + random.random(count)).round(4),
        "size (M)": random.integers(100, 9000, count),
        "Total": [sum(some) if some else random.integers(200, 300) for some in numbers],
    }


@examples(275)
@given(
    st.sampled_from(
        [
            as_long,
            as_items_in_columns,
            as_items_in_rows,
            as_words,
            as_choices,
            as_one_hot,
            as_matches,
            as_best_worst,
            as_runs,
            as_lists_in_cells,
            as_matches_in_parts,
        ]
    ),
    st.integers(0, 10**6),
)
def test_random_votes_come_back_from_any_layout_among_decoys(layout, seed):
    random = np.random.default_rng(seed)
    names = NAMES[: random.integers(3, 7)]
    ranks = random.random((random.integers(3, 9), len(names))).argsort().argsort() + 1
    case = {"items": names, "rankings": [[[names[item]] for item in row.argsort()] for row in ranks]}
    header, rows, flags = layout(ranks, names)
    rows = [rows[at] for at in random.permutation(len(rows))]
    extras = decoys(random, rows)
    columns = [*zip(header, *rows, strict=True)]
    columns += [(name, *extras[name]) for name in random.permutation(list(extras))[: random.integers(0, 5)]]
    rows = list(zip(*(columns[at] for at in random.permutation(len(columns))), strict=True))
    disguised, grid_flags = below_settings(rows, random)
    assert is_read_as(read(disguised, f"{flags} {grid_flags}"), case), disguised
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    assert is_read_as(read(text.getvalue(), flags), case), text.getvalue()
    try:
        assert is_read_as(read(text.getvalue()), case), text.getvalue()
    except obop.UnclearError as asked:
        assert 0 < len(asked.readings) <= 3 or asked.forms, text.getvalue()


LANGUAGES = "srclang,trglang,srcIndex,judgeId,system1Id,system1rank,system2Id,system2rank / " + " / ".join(
    f"{'cs' if at % 2 else 'de'},en,{at // 2},judge{at % 3},{NAMES[at % 4]},{1 + at % 5},"
    f"{NAMES[(at + 1 + at % 3) % 4]},{1 + at * at % 4}"
    for at in range(24)
)


def test_offers_for_language_pairs_are_about_the_systems():
    with pytest.raises(obop.UnclearError) as asked:
        read(LANGUAGES)
    assert all(set(read(LANGUAGES, **one.options).names) <= set(NAMES) for one in asked.value.readings)
    assert asked.value.readings[0].options["best"] == "low"


def test_without_a_good_offer_the_columns_are_shown_with_a_form():
    rows = (f"{at},D{at % 3},D{(at + 1) % 3},{12 + at / 7:.4f},{2019 + at % 2},crop {at}" for at in range(12))
    with pytest.raises(obop.UnclearError) as asked:
        read("farm_id,district,market,latitude,year,note / " + " / ".join(rows))
    assert not asked.value.readings and len(asked.value.forms) == len(LAYOUTS)
    assert re.search("'district' +text +3  D0, D1, D2", str(asked.value)) and "--" not in str(asked.value)


@pytest.mark.parametrize(
    "table, flags, votes",
    [
        ("a,b,r / A,B,x / B,C,o / C,A,-", "--sides a b --outcome r --wins o x --draw -", "B>A; B>C; A=C"),
        ("a,b,r / A,B,0 / B,C,1 / C,A,2", "--sides a b --outcome r --wins 0 1 --draw 2", "A>B; C>B; A=C"),
        ("a,b,r / A,B,A / B,C,B", "--sides a b --outcome r --wins A B", "A>B; C>B"),
        ("team1,team2,winner / A,B,A / B,C, / C,A,A", "--draw ''", "A>B; B=C; A>C"),
        ("winner,loser / A,B / A,BYE / B,C", "--missing bye", "A>B; B>C"),
        ("winner,loser / A,B / A,C / B,C", "--drop C", "A>B"),
        ("p1,p2,p3,p4,most,least / A,B,C,D,B,D / A,B,C,,C,", "", "B>A=C>D; C>A=B"),
        ("x1,x2,x3,hi,lo / A,B,C,3,1", "--shown 'x*' --picked hi lo", "C>B>A"),
        ("Rank 1: A,Rank 1: B,Rank 2: A,Rank 2: B / x,,,x / x,x,,x", "", "A>B; B"),
        ("user,item,view / u,A,meh / u,B,Top / v,A,top / v,B,so-so", "--scale 'top > meh = so-so'", "B>A; A>B"),
        ("A（1）,A（2）,B（1）,B（2） / 1,0,0,1", "", "A>B"),
        ("a > b > B. / b. > a", "--alias B.=b --alias b.=b --repeats first", "a>b; b>a"),
        ("x=1,y / 1,2 / 2,1", "--items-in columns --alias x=1=x", "x>y; y>x"),
    ],
)
def test_what_the_flags_state(table, flags, votes):
    assert votes_of(read(table, flags)) == votes


@pytest.mark.parametrize(
    "table, flags, message",
    [
        ("Anna > Bob / Bob > Carl", "--alias Ana=Bob", "matches no item; the nearest names are 'Anna'"),
        ("Anna > Bob / Bob > Carl", "--drop Karl*", "nearest names are 'Carl'"),
        ("Anna > Bob", "--drop *", "leaves no item"),
        ("Anna > Bob", "--alias Anna", "OLD=NEW"),
        ("Anna > Bob", "--wins 1 2", "wins= does not apply|wins does not apply"),
        ("a,b,r / A,B,1 / B,C,3", "--sides a b --outcome r --wins 1 2", "line 3: the outcome '3'"),
        ("a,b,x,y / A,B,1,0", "--sides a b --scores x y --wins 1 2", "name its column"),
        ("judge,A,B / u,Good,Fair / v,Good,Good / w,Okay,Fair", "--scale Good>Fair", "line 4: 'Okay' is not on"),
        ("judge,A,B / u,Good,Fair / v,Bon,Good / w,Bon,Fair", "--scale Good>Fair", "line 3: 'Bon' is not on"),
        ("judge,A,B / u,1,2", "--scale Good>Fair", "no column holds"),
        ("x1,x2,hi,lo / A,B,A,B / A,B,Z,A", "--shown x* --picked hi lo", "line 3: the pick 'Z'"),
        ("x1,x2,hi,lo / A,B,A,B", "--shown y* --picked hi lo", "matches nothing"),
        ("1st,2nd / A,B / B,A", "--layout choices --outcome 1st", "does not apply to a table of choices"),
        (",a,b / a,.5,.7 / b,.3,.5", "--alias a=b", "cannot join"),
    ],
)
def test_what_cannot_hold_is_named(table, flags, message):
    with pytest.raises(obop.InputError, match=message):
        read(table, flags)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_alias_and_drop_work_on_every_format(case):
    options = options_of(case.get("settled_by", case["flags"]))
    whole, (first, second, *_) = obop.read(FILES / case["file"], **options), case["items"]
    edited = obop.read(FILES / case["file"], **options, alias={first: "New"}, drop=[second])
    assert set(edited.names) == {"New", *case["items"][2:]}
    kept = [whole.names.index(first if name == "New" else name) for name in edited.names]
    assert whole.votes.unranked_last or edited.matrix == pytest.approx(whole.matrix[np.ix_(kept, kept)])


def test_alias_and_drop_work_on_counts():
    instance = read(",a,A.,b,c / a,,0,2,1 / A.,0,,1,1 / b,1,0,,5 / c,1,1,1,", "--alias A.=a --drop c")
    assert instance.names == ("a", "b") and instance.matrix[0, 1] == 0.75


def test_the_most_rated_do_not_depend_on_the_rows_sequence():
    for table in ("a > d / a > c / a > b", "a > b / a > c / a > d"):
        instance = read(table, "--most-rated 2")
        assert set(instance.names) == {"a", "b"} and "inside a tie at 1 entries" in instance.origin.notices[0]


def test_a_result_names_the_columns_that_voted():
    assert "2 voters ('cats', 'maps')" in str(read("model,cats,maps / A,.7,.2 / B,.5,.4", "--best high"))


@pytest.mark.parametrize("derived", ["index", "place", "place among ranks"])
@pytest.mark.parametrize("seed", range(5))
def test_a_column_that_follows_from_the_others_is_a_question(derived, seed):
    scores = np.random.default_rng(seed).uniform(20, 99, (20, 4)).round(1)
    index = (scores @ [0.5, 0.3, 0.2, 0]).round(1)
    if derived == "place among ranks":
        scores = scores.argsort(axis=0).argsort(axis=0) + 1
        index = -scores.sum(axis=1)
    extra = index if derived == "index" else (-index).argsort().argsort() + 1
    frame = pd.DataFrame(scores, [f"s{at}" for at in range(20)], list("abcd")).assign(zork=extra)
    options = {"items_in": "rows", "best": "low" if derived == "place among ranks" else "high"}
    with pytest.raises(obop.UnclearError, match="'zork' may be no voter"):
        obop.read(frame, **options)
    assert obop.read(frame.drop(columns="zork"), **options).voters == 4


def test_records_inside_records():
    games = [{"t": [r, s], "score": {"ft": [2, at]}} for at, (r, s) in enumerate(["AB", "BC", "CA"])]
    season = {"name": "spring", "rounds": [{"day": 1, "games": games}, {"day": 2, "games": games[:1]}]}
    options = {"sides": ["games.t.0", "games.t.1"], "scores": ["games.score.ft.0", "games.score.ft.1"]}
    assert votes_of(obop.read(season, **options)) == "A>B; B>C; A=C; A>B"
    with pytest.raises(obop.UnclearError, match="choose one of the lists 'games', 'teams'"):
        obop.read({"teams": [{"name": "A"}], "games": games})


@pytest.mark.parametrize(
    "texts, message",
    [
        (["a > b\nb > a\n", "a > b\n\nb > b\n"], r"1.csv, line 3: the item 'b' is repeated"),
        (["user,item,rating\nu,A,1\nu,B,2", "user,item,rating\nv,A,1\nv,B,x2"], r"1.csv, line 3: 'x2' is not"),
        (["winner,loser\nA,B\nB,C", "winner,loser\nB,a"], r"1.csv, line 2: .* from 'A' on line 2 of .*0.csv"),
    ],
)
def test_messages_name_the_right_file_and_line(texts, message, tmp_path):
    paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    with pytest.raises(obop.InputError, match=message):
        obop.read(paths)


def test_an_open_document_spreadsheet(tmp_path):
    frame, path = pd.DataFrame({"voter": ["u", "v"], "A": [1, 2], "B": [2, 1], "C": [3, 3]}), tmp_path / "votes.ods"
    with pd.ExcelWriter(path, engine="odf") as book:
        for name in ("one", "two"):
            frame.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(obop.UnclearError, match="'one', 'two'"):
        obop.read(path)
    assert votes_of(obop.read(path, sheet="two")) == "A>B>C; B>A>C"
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(swollen := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000000"'
            copy.writestr(name, archive.read(name).replace(b"<table:table-row", repeated, 1))
    swollen.seek(0)
    with pytest.raises(obop.InputError, match="reaches to row 900,000,002"):
        obop.read(swollen, sheet="one")


@examples(150)
@given(case=st.sampled_from([*ROLES, *CASES]), data=st.data())
def test_pasting_the_stated_flags_gives_the_same_reading(case, data):
    files = files_of(case) if "files" in case else FILES / case["file"]
    options = options_of(case.get("settled_by", case["flags"]) or [])
    plain = obop.read(files, **options)
    names = st.sampled_from(plain.names)
    cells = [cell for row in obop.preview(files, **options).rows for cell in row if cell]
    further = {
        "drop": names.map(glob.escape),
        "alias": names.map("{}=Renamed".format),
        "missing": st.sampled_from([*cells, "-"]),
        "most_rated": st.integers(1, plain.size),
        "unranked_last": st.just(True),
        "repeats": st.sampled_from(["first", "skip"]),
    }
    try:
        inspection = obop.inspect(files, **data.draw(st.fixed_dictionaries({}, optional=further)) | options)
    except obop.InputError:
        reject()
    again = obop.read(files, **options_of(inspection.flags))
    assert again.names == inspection.instance.names
    assert np.array_equal(again.counts, inspection.instance.counts)


def test_a_scale_is_among_the_stated_flags():
    frame = pd.DataFrame({"who": ["u", "v"], "A": ["yum", "meh"], "B": ["meh", "yuck"], "C": ["yuck", "yuck"]})
    flags = obop.inspect(frame, scale="yum > meh > yuck", items_in="columns").flags
    assert votes_of(obop.read(frame, **options_of(flags))) == votes_of(
        obop.read(frame, scale="yum > meh > yuck", items_in="columns")
    )
