from fractions import Fraction

import numpy as np
import pytest
from effort import examples
from hypothesis import given, seed
from hypothesis import strategies as st

import obop
from obop.formats.reading import source
from obop.formats.reading.context import Context
from obop.formats.reading.text import abif, benchmark_matrices, blt, braces, cvotes, preflib, typed
from obop.formats.reading.votes import ballots

READERS = {
    "preflib": (preflib.recognises, preflib.read),
    "blt": (blt.recognises, blt.read),
    "abif": (abif.recognises, abif.read),
    "cvotes": (cvotes.recognises, cvotes.read),
    "dat": (benchmark_matrices.recognises_dat, benchmark_matrices.read_dat),
    "lolib": (benchmark_matrices.recognises_lolib, benchmark_matrices.read_lolib),
    "braces": (braces.recognises, braces.read),
    "typed": (typed.recognises, typed.read),
}
NAMES = '0\n"Elm"\n"Fir"\n"Oak"\n"Trees"\n'
HEADER = "# NUMBER ALTERNATIVES: 3\n"
CANDIDATES = "#/Candidates: Elm ; Fir;Oak\n"
SAMPLES = {
    "preflib": HEADER + "2: 1, {2, 3}\n1: {}, 3, {1}\n",
    "blt": "3 1 # one seat\n-2\n(a) 1 1 2=3 0\n2.5 3 - 1 0\n" + NAMES,
    "abif": '{"title": "Trees"}\n=E:[Elm]\n=F:[Fir]\n2:E>F="Oak" # north\n1:E/1,F/3\n',
    "cvotes": CANDIDATES + "#/Weight Allowed: true\nnorth || Elm > Fir = Oak ^2 * 3\n/EMPTY_RANKING/\n",
    "dat": "n: 2\nm: 3\nc:\n[\n0.5 0.6666667\n0.3333333 0.5\n]\n",
    "lolib": "Two trees\n2\n0 3\n1 0\n",
    "braces": "r1 := [{1}, {2, 3}]\nr2 := [[3],[1]]\n",
    "typed": '2: Elm > "Fir, old" = Oak\nOak > {Elm, Ash}\n',
}


def read(layout, text, **options):
    return READERS[layout][1](text, Context("votes", **options))


def claimed_by(text, name="standard input"):
    glance = source.numbered_lines(text[:1_000_000])
    return next((layout for layout, (recognises, _) in READERS.items() if recognises(name, glance)), None)


def spelt(instance):
    """The ballots, as in `2:a>b=c 1:b`."""
    votes, names = instance.votes, instance.names
    rankings = [
        ">".join("=".join(names[item] for item in bucket) for bucket in votes.ranking(index))
        for index in range(len(votes))
    ]
    return " ".join(f"{votes.weight(index):g}:{ranking}" for index, ranking in enumerate(rankings))


def short(value):
    return value[:30] if isinstance(value, str) else None


@pytest.mark.parametrize(
    "layout, text, votes, notice",
    [
        ("blt", "3 1\n2 1 2=3 0\n1 3 0\n" + NAMES, "2:Elm>Fir=Oak 1:Oak", ""),
        ("blt", "3 1\n-2\n2 2 1 3 0\n4 2 0\n" + NAMES, "2:Elm>Oak", "withdrawn: 'Fir'"),
        ("blt", "3 1\n-2 -3\n1 1 3 0\n" + NAMES, "1:Elm", "'Fir', 'Oak'"),
        ("blt", "3 1\n1 - 3 - 1 0\n4 0\n1 - 0\n" + NAMES, "1:Oak>Elm", "left out 5 ballots"),
        ("blt", "3 1\n0.5 1 2 0\n0 2 1 0\n1/4 3 0\n" + NAMES, "0.5:Elm>Fir 0:Fir>Elm 0.25:Oak", ""),
        ("blt", "3 1\n(box 1) 1 2 1 0\n(#2) 1 3 0\n" + NAMES, "1:Fir>Elm 1:Oak", ""),
        ("blt", "3 1\n(a) 7 2 1 0\n(b) 1 3 0\n" + NAMES, "7:Fir>Elm 1:Oak", ""),
        ("blt", "3 1\n(a) 2 1 0\n(b) 1 3 0\n" + NAMES, "1:Fir>Elm 1:Elm>Oak", "first choice"),
        ("blt", "# top\n3 1 /* two\nlines */\n1 1 2 0#one\n" + NAMES.replace("Elm", "No #1"), "1:No #1>Fir", ""),
        ("blt", "3 1\n2 1 2\n1 3\n" + NAMES, "2:Elm>Fir 1:Oak", ""),
        ("blt", '3 1 -3 2 1 2 0 1 2 0 0 "Old Elm" Fir "Oak" "Trees"', "2:Old Elm>Fir 1:Fir", ""),
        ("blt", "3 1\n1 1 2 3 0\n0\nOld Elm\nC#\n“Oak”\nOur trees\n", "1:Old Elm>C#>Oak", ""),
        ("blt", '2 1\n1 1 2 0\n0\n"Ann" "Red"\n"Bo ""B"" Li"\n"Ward"\n', '1:Ann (Red)>Bo "B" Li', ""),
        ("blt", '2 1\n1 1 2 0\n0\n"Other"\n"Other"\n"Ward"\n', "1:Other (1)>Other (2)", "several"),
        ("blt", '2 1\n1 1 2 0\n0\n"Elm"\n"Fir"\n', "1:Elm>Fir", "title is missing"),
        ("abif", "=E:[Elm, old]\n= F : [Fir]\n2:E>F\n1: [Fir] = [E]\n", "2:Elm, old>Fir 1:Fir=Elm, old", ""),
        ("abif", 'E:[Elm]\n="f 1":Fir\n1:"f 1">E>Oak\n', "1:Fir>Elm>Oak", "not declared"),
        ("abif", '3:[Zoë #1]>"a > \\"b\\""=木 # note\n', '3:Zoë #1>a > "b"=木', ""),
        ("abif", "2: A/1, B/5, C/1\n1: A/3>C/3>B/0\n1:B/2=A/2\n", "2:B>A=C 1:A>C>B 1:B=A", ""),
        ("abif", "1:A*1,B*4\n", "1:B>A", ""),
        ("abif", "1:A>B,C\n", "1:A>B=C", "read as ties"),
        ("abif", '{"a": "b # c"}\n{n: 3} # d\n4:\n1:A>B: {"ward": 5}\n1:B ##VID:7\n', "1:A>B 1:B", "4 ballots"),
        (
            "cvotes",
            CANDIDATES + "a:1, b || Elm > Fir = Oak * 4 # c\nOak>Elm*2\n",
            "4:Elm>Fir=Oak 2:Oak>Elm",
            "tie last",
        ),
        ("cvotes", "#/weight allowed: TRUE\nOld Elm > Fir ^3 * 2\nFir ^5\n", "6:Old Elm>Fir 5:Fir", ""),
        ("cvotes", "#/Number of Seats: 2\nElm > Fir ^3 * 2\n", "2:Elm>Fir", "weights after ^ were ignored"),
        ("cvotes", CANDIDATES + "Elm > elm > Oak = Yew\n", "1:Elm>Oak", "'elm', 'Yew'"),
        ("cvotes", "#/Colour: red\nElm > Fir\n/EMPTY_RANKING/ * 2\n/EMPTY/\n", "1:Elm>Fir 2: 1:", "tie on 3 ballots"),
        ("cvotes", "#/Implicit Ranking: false\nElm > Fir\n/EMPTY_RANKING/ * 2\n", "1:Elm>Fir", "left out 2 ballots"),
        ("braces", "[{1}, {2, 3}]\n[[3],[1]]\n", "1:1>2=3 1:3>1", ""),
        ("braces", "% top\nr1 := [[Old Elm],\\\n[O'Fir]]\nr2: [[]]\n[]\n", "1:Old Elm>O'Fir", ""),
        ("braces", "[{'a, b'}, {\"c\", 'd'}]\n", "1:a, b>c=d", ""),
        ("preflib", HEADER + "2: 1, {2, 3},\n1: {}, 3, { }, {1}\n4:\n", "2:1>2=3 1:3>1 4:", ""),
        ("typed", "Our trees\n2: a -> b ~ c\nb ≻ a;\n", "2:a>b=c 1:b>a", "title"),
        ("typed", "ann: a > b\nbob: b > {a, c}\n", "1:a>b 1:b>a=c", "voters' names"),
        ("typed", "4 | 1 3 || 2\n", "1:4>1=3>2", ""),
        ("typed", "Old Elm | Old Fir\nOld Fir | Old Elm\n", "1:Old Elm>Old Fir 1:Old Fir>Old Elm", ""),
        ("typed", 'x^2 > 2*3\n2*3 > "a > b" > y^2\n', "1:x^2>2*3 1:2*3>a > b>y^2", ""),
    ],
    ids=short,
)
def test_what_the_formats_allow(layout, text, votes, notice):
    instance = read(layout, text)
    assert spelt(instance) == votes
    assert notice in " ".join(instance.origin.notices)


@pytest.mark.parametrize(
    "layout, text, message",
    [
        ("blt", "3\n1 1 0\n" + NAMES, "line 1: expected the numbers"),
        ("blt", "99999 1\n", "line 1: 99,999 items"),
        ("blt", "3 1\n/* a\nb */\n1 1 4 0\n" + NAMES, "line 4: '4' is not the number"),
        ("blt", "3 1\n1 1 0\n-2 1 0\n" + NAMES, "line 3: a ballot starts with its weight"),
        ("blt", "3 1\n1 1 2 0\n1 1 2\n3 0\n" + NAMES, "line 3: some ballots end in 0"),
        ("blt", "3 1\n1 1 0 0 2 0\n" + NAMES, "line 2: a 0 ends the ballots"),
        ("blt", "3 1\n1 1 2 0\n", "line 2: the file ends before"),
        ("blt", '3 1\n1 1 2 0\n"Elm"\n', "line 3: expected a line with only 0"),
        ("blt", '3 1\n1 1 2 0\n0\n"Elm"\n"Fir"\n', "line 5: expected the 3 candidates' names"),
        ("blt", "3 1\n1 1 2 0\n" + NAMES.replace('Fir"', "Fir"), "line 5: a quote must close"),
        ("blt", "3 1\n[tie 3 2 1]\n1 1 0\n" + NAMES, "line 2: options such as"),
        ("blt", "3 1\n(a) 2 1 0\n(b) 1 1 0\n" + NAMES, "line 3: .*weight or its first choice"),
        ("blt", "3 1\n1 1 2 1 0\n" + NAMES, "line 2: the item 'Elm' is repeated"),
        ("abif", "[Elm]: E\n1:E\n", "line 1: expected a candidate"),
        ("abif", "1:A>B\n2 * A>B\n", "line 2: expected a candidate"),
        ("abif", "=A:[Elm]\n=A:[Fir]\n", "line 2: 'A' is declared twice"),
        ("abif", "1:A>>B\n", "line 1: cannot read"),
        ("abif", "1:A<B\n", "line 1: cannot read"),
        ("abif", "1:A>B>\n", "line 1: a candidate is missing"),
        ("abif", "1:A/1>B/2\n", "line 1: .*contradict"),
        ("abif", "1:A/1,B\n", "line 1: .*rate all"),
        ("cvotes", "A > B * 2 ^3\n", "line 1: a vote may end in"),
        ("cvotes", "A > B\n#/Implicit Ranking: false\n", "line 2: .*before the first vote"),
        ("cvotes", "#/Candidates: A; B # two\nA > B\n", "line 1: .*comment"),
        ("cvotes", "#/Weight Allowed: yes\nA > B\n", "line 1: .*true or false"),
        ("cvotes", CANDIDATES + "Elm < Fir\n", "line 2: .*'<'"),
        ("cvotes", "A > /EMPTY_RANKING/\n", "line 1: .*'/'"),
        ("cvotes", "A > > B\n", "line 1: a candidate is missing"),
        ("braces", "[{1}, {2}]\n[{1}, {2]\n", "line 2: expected a list of buckets"),
        ("braces", "[{1}, {2,}]\n", "line 1: expected a list of buckets"),
        ("braces", "3: [{1}, {2}]\n", "line 1: .*a name or a count"),
        ("dat", "n: 2\nc: [0.5 1\n0]\n", "line 3: 2 items need 4 numbers, but there are 3"),
        ("dat", "n: 2\nc: [0.5 1\n1 0.5]\n", "line 2: .*do not add up to 1"),
        ("dat", "n: 2\na: [0 1\n1 0\n", "line 3: the matrix does not end"),
        ("dat", "n: 2\n", "either 'c:'"),
        ("lolib", "2\n0 1\nnan 0\n", "line 3: 'nan' is not a number"),
        ("lolib", "2\n0 1\n1 0\n7\n", "line 4: .*there are more"),
        ("lolib", "1000000\n0 1\n", "line 1: 1,000,000 items"),
        ("preflib", HEADER + "1: 1\n1: {1,{2},3}\n", "line 3: cannot read"),
        ("preflib", HEADER + "1: 1,{2\n1: 3},1\n", "line 2: cannot read"),
        ("preflib", HEADER + "1: 1,,2\n", "line 2: cannot read"),
        ("typed", "a > b\nnorth || b > a\n", "line 2: .*layout=.cvotes"),
        ("typed", "a > b\nb > a *2\n", r"line 2: 'a \*2' seems to hold a count"),
        ("typed", "a>b*2\nb>a*3\n", "line 1: .*seems to hold a count"),
        ("typed", "a > b\nb > a^2\n", "line 2: .*seems to hold a count"),
        ("typed", "a > b\n2 * b > a\n", "line 2: .*seems to hold a count"),
    ],
    ids=short,
)
def test_faults_name_their_line(layout, text, message):
    with pytest.raises(obop.InputError, match=message):
        read(layout, text)


@pytest.mark.parametrize("layout", SAMPLES)
def test_each_format_is_known_by_its_content(layout):
    assert claimed_by(SAMPLES[layout]) == layout


@pytest.mark.parametrize(
    "text, layout",
    [
        ("2:A/5,B/1\n1:A/0,B/3\n", "abif"),
        ("2:A>B\n1:B>A\n", "typed"),
        ("2: OS/2 > DOS\n1: DOS > OS/2\n", "typed"),
        ("Paris, Texas > Rome, Italy\nRome, Italy > Paris, Texas\n", "typed"),
        ("Paris, Texas > Rome\nParis, Texas > Oslo\n", "typed"),
        ("a,b > c\na,c > b\nb > a > c\n", "typed"),
        ("{a,b} > c\n{a,d} > c\n", "typed"),
        ("0,5: a > b\n1,5: b > a\n", "typed"),
        ("a\t>\tb\nb\t>\ta\n", "typed"),
        ("1 | 2 | 3\n3 | 1 | 2\n", "typed"),
        ("1 2 | 3\n1 3 | 2\n", "typed"),
        ("ann: 1 | 2 | 3\nbob: 3 | 1 | 2\n", "typed"),
        ("Paris, Texas\nParis, Texas > Rome\n", "typed"),
        ("[{1}, {2, 3}]\n", "braces"),
        ('[["a"], ["b"]]\n[["b", "a"]]\n', "braces"),
        ("3\n0 1 2 3 0\n4 5 6 0\n", "lolib"),
        ("3\n0 1 2\n3 0 4\n", "lolib"),
        ("3 1\n" + "1 1 2 0\n" * 200_000 + NAMES, "blt"),
        ("1000\n" + "0 1 2 3\n" * 250_000, "lolib"),
        ("[[1], [2, 3]]\n", None),
        ("[\n[[1], [2]],\n[[2], [1]]\n]\n", None),
        ('[{"a": 1}, {"b": 2}]\n', None),
        ('{"a": "x", "b": "y"}\n{"a": "y", "b": "x"}\n', None),
        ("1::30::5::978300760\n1::7::3::978300760\n", None),
        ("3 1\n1 2\n2 0\n", None),
        ("2\n5\n1\n4\n3\n", None),
        ("Home,Away,Avg>2.5\nElm,Fir,1.9\n", None),
        ("voter,ranking\nann,a > b\nbob,b > a\n", None),
        ("ann,a > b\nbob,a > b\n", None),
        ("ann, a > b\nbob, b > a\n", None),
        ("a > b\t3\nb > a\t1\n", None),
        ("id;trees;shrubs\n1;a > b;x > y\n2;b > a;y > x\n", None),
        ("ann | a > b\nbob | b > a\n", None),
        ("| item | a | b |\n|---|--:|:-:|\n| x | 1 | 2 |\n", None),
        ("item | a | b\n--- | --- | ---\nx | good | bad\n", None),
        ("item | rank1 | rank2\nElm | 1 | 2\nFir | 2 | 1\n", None),
        ("item | v1 | v2\nElm | 1 | 2\nFir | 2 | 1\n", None),
    ],
    ids=short,
)
def test_lookalikes_go_to_the_right_reader_or_to_none(text, layout):
    assert claimed_by(text) == layout


def test_suffixes_decide_where_they_are_specific():
    names = ("a.blt", "a.abif", "a.cvotes", "a.soi", "ratings.dat", "a.json")
    assert [claimed_by("1::2::3\n", name) for name in names] == ["blt", "abif", "cvotes", "preflib", None, None]


@pytest.mark.parametrize(
    "parameter, options, share", [("", {}, 1), ("true", {}, 1), ("false", {}, 0.5), ("false", {"unranked_last": 1}, 1)]
)
def test_implicit_ranking(parameter, options, share):
    line = f"#/Implicit Ranking: {parameter}\n" if parameter else ""
    assert read("cvotes", CANDIDATES + line + "Elm > Fir\n", **options).matrix[1, 2] == share


@pytest.mark.parametrize(
    "layout, text",
    [
        ("blt", "3 1\n1 1 2 3 1 0\n" + NAMES),
        ("abif", "1:Elm>Fir>Oak>Elm\n"),
        ("cvotes", "Elm > Fir > Oak > Elm\n"),
        ("braces", "[{Elm}, {Fir}, {Oak, Elm}]\n"),
        ("typed", "Elm > Fir > Oak > Elm\nFIR\n"),
    ],
)
def test_repeats_and_missing_marks_apply_to_ballots(layout, text):
    instance = read(layout, text, repeats="first", missing=["fir"])
    assert (instance.names, spelt(instance)) == (("Elm", "Oak"), "1:Elm>Oak")


def test_rounded_shares_become_fractions_only_if_all_do():
    text = "n: 3 ! items\nm: {}\nc: [0 0.6666667 0.06060606\n0.3333333 0 1\n0.9393939 0 0]"
    exact, printed = read("dat", text.format(17)), read("dat", text.format(16))
    assert Fraction(int(exact.wins[0, 2]), int(exact.wins[2, 0])) == Fraction(2, 31)
    assert (exact.voters, exact.matrix[0, 1]) == (17, 2 / 3) and "fractions" in exact.origin.notices[0]
    assert printed.matrix[0, 1] == 0.6666667 and not printed.origin.notices


def test_counts_ignore_the_diagonal_and_other_fields():
    assert read("dat", "n: 2\ng: 4\na:\n[\n500 1.5\n0.5 500\n]").matrix[0, 1] == 0.75
    assert read("lolib", "Two\n2\n-9 3 1\n9").wins.tolist() == [[0, 3], [1, 0]]


def test_negative_entries_keep_their_margins():
    assert read("lolib", "3\n0 -2 4\n1 0 -1\n2 -5 0\n").wins.tolist() == [[0, 0, 4], [3, 0, 4], [2, 0, 0]]


def test_batches_that_need_care_read_like_the_others():
    lines = ["a > b = c", '"a" > c', "c->b"] * 1500
    plain, careful = (read("typed", "\n".join([*lines, last])) for last in ("a > bold", "a > <b>"))
    assert np.array_equal(plain.wins, careful.wins) and np.array_equal(plain.ties, careful.ties)


@pytest.mark.parametrize(
    "layout, text",
    [("typed", " > ".join(["a"] * 300) + " > > b"), ("preflib", HEADER + "1: " + ",".join(["9"] * 300))],
    ids=short,
)
def test_too_many_pairs_are_refused_before_the_lines_are_read(monkeypatch, layout, text):
    monkeypatch.setattr(ballots, "_MOST_COMPARISONS", 1000)
    with pytest.raises(obop.InputError, match="limit of 1,000 pairs"):
        read(layout, text)


def test_a_long_read_reports_its_progress():
    steps = []
    assert read("typed", "a > b\n" * 100_001, progress=steps.append).voters == 100_001
    assert steps


@st.composite
def damaged(draw):
    layout = draw(st.sampled_from(list(SAMPLES)))
    text = SAMPLES[layout]
    pieces = st.sampled_from([*"\n\n ,;:|>=<{}[]()\"'#/*^-.!%\\01239a²", "1e999", "9" * 30, " 0 ", "||"])
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        rest = text[at + draw(st.sampled_from([0, 1, 3, 20, 200])) :]
        text = text[:at] + "".join(draw(st.lists(pieces, max_size=3))) + rest
    return layout, text


@seed(1)
@examples(500)
@given(damaged(), st.sampled_from([{}, {}, {"repeats": "skip"}, {"most_rated": 1}, {"missing": ["1", "elm"]}]))
def test_damage_gives_an_instance_or_our_own_error(sample, options):
    claimed_by(sample[1])
    try:
        instance = read(*sample, **options)
    except obop.InputError:
        return
    assert np.allclose(instance.matrix + instance.matrix.T, 1)


def test_the_published_matrices(data):
    for folder, layout in (("authors", "dat"), ("mixtures", "dat"), ("lolib", "lolib")):
        for path in sorted(path for path in (data / folder).iterdir() if path.suffix != ".csv")[::4]:
            text = path.read_text()
            assert claimed_by(text, path.name.lower()) == layout
            assert read(layout, text).size > 2
