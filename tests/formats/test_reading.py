import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

import obop
from obop.formats.reading import source

NAMES = ["Zoë", "New York", "Rome"]
VOTES = obop.Instance.from_rankings([NAMES, [["Zoë", "Rome"], "New York"], ["Rome", "Zoë"], NAMES])
PREFLIB = (
    "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 4\n# ALTERNATIVE NAME 1: Zoë\n"
    "# ALTERNATIVE NAME 2: New York\n# ALTERNATIVE NAME 3: Rome\n2: 1,2,3\n1: {1, 3},2\n1: 3,1\n"
)
RANKS = "item,v1,v2,v3,v4\nZoë,1,1,2,1\nNew York,2,3,,2\nRome,3,1,1,3\n"
RATINGS = "1,Zoë,5\n1,New York,4.5\n1,Rome,1\n2,Zoë,3\n2,Rome,3\n2,New York,2\n"
RATINGS += "3,Rome,4\n3,Zoë,2\n4,Zoë,3\n4,New York,2\n4,Rome,1\n"
SAME_VOTES = {
    "preflib": (PREFLIB, {}),
    "legacy": ("3\n1,Zoë \n2,New York\n3,Rome\n4,4,3\n2,1,2,3\n1,{1,3},2\n1,3,1\n", {}),
    "categories": (PREFLIB.replace("toi", "cat").replace("1: 3,1", "1: 3,{},{1}"), {}),
    "typed": ("2: Zoë > New York > Rome\nZoë = Rome > New York\nRome>Zoë\n", {}),
    "bars": ("Zoë | New York | Rome\nZoë, Rome | New York\nRome | Zoë\nZoë | New York | Rome\n", {}),
    "bars and spaces": ('2: Zoë | "New York" | Rome\nZoë Rome | "New York"\nRome | Zoë\n', {}),
    "choices": (
        "Timestamp,2nd choice,1st choice,3rd choice,weight\n1/2/2024,New York,Zoë,Rome,2\n"
        "1/3/2024,New York,Zoë = Rome,,1\n1/4/2024,,Rome,Zoë,1\n",
        {},
    ),
    "bare choices": ("Zoë,New York,Rome\nZoë = Rome,New York\nRome,Zoë\nZoë,New York,Rome\n", {}),
    "ranks": (RANKS, {}),
    "ranks by voter": ("voter,Zoë,New York,Rome,Weight\nA,1,2,3,2\nB,1.5,3,1.5,1\nC,2,NA,1,1\n", {}),
    "form grid": (
        "Timestamp,Q [Zoë],Q [New York],Q [Rome]\nt,1st,2nd,3rd\nu,1st,3rd,1st\nv,2nd,,1st\nw,1st,2nd,3rd\n",
        {},
    ),
    "skipped ranks": (RANKS.replace("3", "7"), {"layout": "ranks"}),
    "scores": (
        ",a,b,c,d,Mean\nZoë,90%,0.5,1,3e2,1\nNew York,80%,0.25,,200,9\nRome,-1,1/2,2,100,5\n",
        {"items_in": "rows", "best": "high"},
    ),
    "long": ("userId,movieId,rating\n" + RATINGS, {}),
    "bare long": (RATINGS, {"layout": "long", "best": "high"}),
    "matrix": (",Zoë,New York,Rome\nZoë,0.5,1,0.625\nNew York,0,0.5,2/3\nRome,0.375,1/3,0.5\n", {}),
    "counts": (",Rome,Zoë,New York\nZoë,2.5,,3\nNew York,2,0,\nRome,,1.5,1\n", {}),
    "winners": ("winner,loser,count\nZoë,New York,3\nZoë,Rome,5\nRome,Zoë,3\nNew York,Rome,2\nRome,New York,1\n", {}),
    "matches": (
        "Home team,Away team,Home goals,Away goals,weight\nZoë,New York,1,0,1\nZoë,Rome,2,2,1\nRome,Zoë,0,3,2\n"
        "Rome,Zoë,1,0,1\nNew York,Rome,2,1,2\nNew York,Rome,0,1,1\n",
        {},
    ),
}
TABLES = [
    name for name in SAME_VOTES if name not in ("preflib", "legacy", "categories", "typed", "bars", "bars and spaces")
]


def read(content, **options):
    return obop.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def assert_same_votes(instance):
    assert sorted(instance.names) == sorted(NAMES)
    at = [instance.names.index(name) for name in NAMES]
    assert instance.matrix[np.ix_(at, at)] == pytest.approx(VOTES.matrix)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("layout", SAME_VOTES)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", " \r\n\r\n").encode(),
        lambda text: text.replace("ë", "e\u0308", 1).replace("New York", "New\u00a0York").encode(),
        lambda text: zipped({"data/votes.txt": text, "README.txt": "about"}),
    ],
    ids=["plain", "bom", "utf-16", "utf-16 unmarked", "cp1252", "crlf", "lookalikes", "zip"],
)
def test_every_layout_however_it_is_saved(layout, save):
    text, options = SAME_VOTES[layout]
    assert_same_votes(read(save(text), **options))


@pytest.mark.parametrize("layout", TABLES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , "),
        lambda text: "Our survey\n\n" + text + ",,\n\nSource: us\n",
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "".join(f",{line},\n" for line in text.splitlines()),
        lambda text: workbook([["Our survey"], [], *(line.split(",") for line in text.splitlines())]),
    ],
    ids=["semicolons", "tabs", "spaces", "title", "sep", "margins", "xlsx"],
)
def test_every_table_as_spreadsheets_save_it(layout, save):
    text, options = SAME_VOTES[layout]
    assert_same_votes(read(save(text), **options))


def test_json_arrays_and_frames():
    rankings = [NAMES, [["Zoë", "Rome"], "New York"], ["Rome", "Zoë"]]
    records = [dict(zip(("voter", "item", "rating"), line.split(","), strict=True)) for line in RATINGS.splitlines()]
    for data in ([*rankings, NAMES], {"rankings": rankings, "weights": [2, 1, 1]}, records):
        assert_same_votes(read(json.dumps(data)))
        assert_same_votes(obop.read(data))
    assert obop.read(VOTES.matrix).matrix == pytest.approx(VOTES.matrix)
    pandas = pytest.importorskip("pandas")
    ranks = pandas.read_csv(io.StringIO(RANKS), index_col=0)
    for frame in (ranks, ranks.T, pandas.DataFrame(records)[::-1], pandas.DataFrame(VOTES.matrix, NAMES, NAMES)):
        assert_same_votes(obop.read(frame))
    assert obop.read(ranks.set_axis([30, 7, 9]), layout="ranks", items_in="rows").names == ("30", "7", "9")
    assert obop.read(pandas.DataFrame(VOTES.matrix)).matrix == pytest.approx(VOTES.matrix)


@pytest.mark.parametrize("separator", ["::", "\t"])
def test_movielens_and_its_most_rated_items(separator):
    rows = [(1, 30, 5), (1, 7, 3), (1, 9, 1), (2, 30, 4), (2, 7, 4)]
    instance = read("".join(separator.join(map(str, (*row, 978300760))) + "\n" for row in rows), most_rated=2)
    assert (instance.names, instance.matrix[1, 0], instance.voters) == (("7", "30"), 0.75, 2)


@pytest.mark.parametrize(
    "text, notice",
    [
        ("0.5,0.67\n0.34,0.5\n", "rounding"),
        (",a,b\na,,0.67\nb,,\n", "mirror"),
        ("0.5,0.67\n0,0.5\n", "mirror"),
        ("0.5\n0.33,0.5\n", "mirror"),
        ("50,67\n33,50\n", "percentages"),
        ("a,A\n0.5,0.67\n0.33,0.5\n", "line 1: 'A' differs only in case"),
        ("0.5 0.67\n0.33 0.5\n", ""),
        ("1,2\n0.5,0.67\n0.33,0.5\n", ""),
    ],
)
def test_an_untidy_matrix_is_accepted_with_a_notice(text, notice):
    instance = read(text)
    assert instance.matrix[0, 1] == pytest.approx(0.67, abs=0.01) and notice in " ".join(instance.origin.notices)


def test_markup_and_formulas_are_names():
    names = ["<b>x</b>", "=1+1", "$a_$"]
    for text in (" > ".join(names) + "\n" + " = ".join(names), ",".join(names) + "\n" + ",".join(names[::-1])):
        assert list(read(text).names) == names


@pytest.mark.parametrize(
    "content, message",
    [
        (PREFLIB.replace("1: 3,1", "1: 3,1,3"), "line 9: the item 'Rome' is repeated"),
        (PREFLIB.replace("1: 3,1", "1: 3,4"), "line 9: '4' is not the number"),
        (PREFLIB.replace("{1, 3}", "{1, 3"), "line 8: cannot read"),
        (PREFLIB.replace("1: 3,1\n", ""), "line 3: the header counts 4 voters, but the body has 3"),
        (PREFLIB.replace("TIVES: 3", "TIVES: 4"), "line 2: the header counts 4 items"),
        (PREFLIB.replace("TIVES: 3", "TIVES: 1000000000"), "line 2: 1,000,000,000 items are more than the limit"),
        (PREFLIB.replace("toi", "toc"), "line 9: a toc file ranks all"),
        ("a > b\nb > c > b\n", "line 2: the item 'b' is repeated"),
        ("a > b\nb > > a\n", "line 2: an item is missing"),
        ("ann > bob\nbob > Ann\n", "line 2: 'Ann' differs only in case or form from 'ann' on line 1.*case="),
        ("0.5,0.7\n0.7,0.5\n", "line 1: .*do not add up to 1"),
        ("0.5,0.7,1\n0.3,0.5,x\n0,1,0.5\n", "line 2: 'x' is not a number"),
        ("0.5,0.7,1\n0.3,0.5,1\n", "must be square"),
        (",a,b\na,0.5,1\nc,0,0.5\n", "line 3: no column is named 'c'"),
        (",a,b,c\nx,5,3,9\ny,1,2,8\n", "items_in=.*best="),
        ("algorithm,a,b\nx,0.5,0.3\ny,0.1,0.2\nz,0.7,0.9\n", 'best="low", or best="high"'),
        ("1,2,3\n2,1,3\n", "layout="),
        ("ann,a,b\nbob,b,a\n", "first column may hold voters"),
        ("voter,item,value\n1,a,1\n1,b,2\n", "best="),
        ("voter,item,rating\n1,a,1\n1,b,2\n1,a,3\n", "line 4: .*repeated in one ranking, first on line 2"),
        ('voter,item,rating\n1,a,"1,234"\n1,b,2\n', "line 2: .*decimal="),
        ('voter,item,rating\n1,"a,1\n1,b,2\n2,b,1\n', "quote is opened"),
        ("winner,loser\na,a\n", "line 2: 'a' meets itself"),
        ('{"rankings": [["a", "b"],\n oops]}', "line 2: this is not valid JSON"),
        (" \n", "empty"),
        ("a > Rome\nRome. > a\n", "line 2: 'Rome.' differs only"),
        ("Москва > b\n".encode("cp1251"), "line 1: .*encoding="),
        (b"\xff > b\n" + "Zoë > b\n".encode(), "line 1: .*encoding="),
        (b"PK\x03\x04 cut", "damaged"),
        (zipped({"a.soi": PREFLIB, "b.soi": PREFLIB}), "member=.*'a.soi', 'b.soi'"),
        (workbook([["a"]], [["b"]]), "sheet="),
        (workbook([["item", "v"], ["a", 1], ["b", "=B2+1"]]), "line 3: a formula has no stored value"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_faults_and_doubts_name_their_place_and_their_keyword(content, message):
    with pytest.raises(obop.InputError, match=message):
        read(content)


def test_flags_settle_the_doubts():
    assert read("ann > bob\nbob > Ann\n", case="same").size == 2
    assert read("1,2,3\n3,1,2\n", layout="choices").matrix[0].tolist() == [0.5, 1, 0.5]
    assert read("1,2,3\n3,1,2\n", layout="ranks", items_in="columns").matrix[1].tolist() == [0.5, 0.5, 1]
    assert read("item,a,b,c,d\nx,1,1,2,1\ny,2,2,1,2\nz,3,3,3,５\n").matrix[0].tolist() == [0.5, 0.75, 1]
    assert read("Country,2019,2020\nx,5,4\ny,3,9\n", items_in="rows", best="high").names == ("x", "y")
    assert read("Łódź > b\n".encode("cp1250"), encoding="cp1250").names[0] == "Łódź"
    assert read(zipped({"a.soi": "", "b.soi": PREFLIB}), member="b.soi", unranked_last=True).matrix[1, 2] == 0.5


def test_sizes_are_refused_before_they_are_read(monkeypatch, tmp_path):
    archive, book = zipped({"a.csv": "0" * 50_000}), workbook([[f"{n}"] for n in range(2000)])
    (tmp_path / "big.csv").write_text("0" * 50_000)
    monkeypatch.setattr(source, "MAX_BYTES", 40_000)
    for data, subject in (
        (tmp_path / "big.csv", "the file"),
        (io.BytesIO(archive), "unpacked"),
        (io.BytesIO(book), "unpacked"),
    ):
        with pytest.raises(obop.InputError, match=f"{subject}.* larger than the limit"):
            obop.read(data)


PIECES = [
    *',;\t\n\n:|>={}[]"# .-%/',
    "a",
    "b",
    "0",
    "1",
    "2",
    "0.5",
    "1e999",
    "²",
    "item",
    "voter",
    "weight",
    "rank 1",
    "null",
    "\ufeff",
]


@st.composite
def damaged(draw):
    samples = [text for text, _ in SAME_VOTES.values()]
    text = draw(st.sampled_from([*samples, "", '{"rankings": [["a", "b"]], "weights": [1]}', '{"matrix": [[0.5]]}']))
    for _ in range(draw(st.integers(1, 6))):
        at = draw(st.integers(0, len(text)))
        text = (
            text[:at]
            + "".join(draw(st.lists(st.sampled_from(PIECES), max_size=5)))
            + text[at + draw(st.sampled_from([0, 1, 4, 40, 400])) :]
        )
    return text.encode()


OPTIONS = [{}, {}, {"best": "high", "items_in": "rows"}, {"weights": "weight"}, {"most_rated": 1}]
OPTIONS += [
    {"layout": name} for name in ("preflib", "matrix", "counts", "rankings", "choices", "ranks", "long", "matches")
]


@examples(750)
@given(st.one_of(st.binary(max_size=60), damaged(), damaged()), st.sampled_from(OPTIONS))
def test_any_bytes_give_an_instance_or_our_own_error(content, options):
    try:
        instance = read(content, **options)
    except obop.InputError as error:
        assert error.source
    else:
        assert np.allclose(instance.matrix + instance.matrix.T, 1)


def test_preflibs_own_samples(data):
    folder = data / "formats"
    assert all(obop.read(path).voters > 0 for path in folder.iterdir())
    completed = obop.read(folder / "00002-00000001.soi", unranked_last=True).matrix
    for name in ("00002-00000001.toc", "legacy-00002-00000001.toc"):
        assert obop.read(folder / name).matrix == pytest.approx(completed)
