import json

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

import obop
from obop.formats.reading import nested_values, source
from obop.formats.reading.context import Context
from obop.formats.reading.numbers import looks_numeric
from obop.formats.reading.questions import UnclearError
from obop.formats.reading.tables import cell_limit, markup
from obop.formats.reading.tables.table import table_from_text

CELLS = [["Task", "Oak", "Elm"], ["t1", "0.5", "0.25"], ["t2", "3", "4"]]
MARKDOWN = "| Task | Oak | Elm |\n|:--|--:|:-:|\n| t1 | **0.5** | 0.25 |\n| t2 | 3 | _4_ |\n"
BARE = "Task & Oak & Elm \\\\ \\hline\nt1 & \\textbf{0.5} & $0.25$ \\\\[2pt] % a & b\nt2 & 3 & {\\bf 4}\n"
LATEX = "\\begin{tabular}{@{}l*{2}{p{1cm}}@{}}\n\\toprule[1pt]\n" + BARE + "\\\\ \\bottomrule\n\\end{tabular}\n"
LONG = (
    "\\begin{longtable}[c]{lrr}\\caption{Errors}\\\\ Task & Oak & Elm \\\\ \\endfirsthead\n"
    "Task & Oak & Elm \\\\ \\endhead & & more \\\\ \\endfoot \\hline \\endlastfoot\n"
    "t1 & 0.5 & 0.25 \\tabularnewline t2 & 3 & 4 \\end{longtable}"
)


def table(text, **options):
    return table_from_text(text, Context("file", **options))


@pytest.mark.parametrize(
    "text, title",
    [
        (MARKDOWN, ""),
        (MARKDOWN.replace("\n", "\n\n"), ""),
        ("".join(f"> {line}\n" for line in MARKDOWN.splitlines()), ""),
        ("".join(line.strip("|") + "\n" for line in MARKDOWN.splitlines()), ""),
        (f"# Study\n\nWords, words.\n\n## *Errors*\nLow wins.\n{MARKDOWN}\nSee a | b, too.\n", "Errors Low wins."),
        (BARE, ""),
        (LATEX, ""),
        (LATEX.replace("{tabular}{", "{tabularx}{\\linewidth}{").replace("{tabular}", "{tabularx}"), ""),
        (f"Text\n\\begin{{table}}\n{LATEX}\\caption{{\\emph{{Errors}} in \\%}}\\end{{table}}", "Errors in %"),
        (LONG, "Errors"),
    ],
)
def test_markup_gives_its_cells_and_title(text, title):
    assert markup.recognises(text)
    assert (table(text).rows, table(text).title) == (CELLS, title)


def test_rows_keep_their_lines():
    assert table("Intro\n\n" + MARKDOWN).lines == [3, 5, 6]
    assert table(LATEX).lines == [3, 4, 5]
    assert table('a,b\n1,"x\ny"\n2,z\n').lines == [1, 2, 4]


@pytest.mark.parametrize(
    "cell, text",
    [
        *((name, name) for name in ("a_b_c", "A*", "A* or B*", "2*3*4", "$5 to $6", "Q [x]", "R&D", "<unk>", "_a_b")),
        ("**A***", "A*"),
        ("***x***", "x"),
        ("**_x_**", "x"),
        ("`*a*\\|b`", "*a*|b"),
        ("\\*x\\*", "*x*"),
        ("[**Oak**](docs/oak_(tree).md)", "Oak"),
        ("<b><u>1.5</u></b><br>&plusmn;0.1", "1.5 ± 0.1"),
        ("1.5<sup>a</sup>[^1]", "1.5"),
        ("15<sup>2</sup>", "15^2"),
        ("$1.5_{\\pm 0.1}$", "1.5 ± 0.1"),
    ],
)
def test_markdown_cells(cell, text):
    assert table(f"|k|v|\n|-|-|\n|r|{cell}|").rows[1][1] == text


def latex_cell(cell, context=None):
    return table_from_text(f"k & v \\\\\nr & {cell} \\\\", context or Context()).rows[1][1]


@pytest.mark.parametrize(
    "cell, text",
    [
        (r"$\mathbf{0.91}_{\pm 0.01}$", "0.91 ± 0.01"),
        (r"0.91{\scriptsize$\pm$0.01}", "0.91 ± 0.01"),
        (r"\cellcolor[gray]{0.9}\textcolor{red!20}{\underline{12}}$^{**}$", "12"),
        (r"$12^\dagger$", "12"),
        (r"\phantom{0}1{,}200\%", "1,200%"),
        (r"$1.5\times10^{-3}$", "1.5e-3"),
        (r"Loss $\downarrow$", "Loss ↓"),
        (r"R\&D\_2~\citep[p.~3]{key}", "R&D_2"),
        (r"\cite{key}", "[key]"),
        (r"Zo\"e $\alpha_\text{max}$", "Zoë α_max"),
        (r"\makecell[l]{Red\\oak}", "Red oak"),
    ],
)
def test_latex_cells(cell, text):
    assert latex_cell(cell) == text


def test_a_table_inside_a_cell_only_breaks_its_lines():
    assert table(LATEX.replace("Oak", r"\begin{tabular}[c]{@{}c@{}}Red\\oak\end{tabular}")).rows[0][1] == "Red oak"


@pytest.mark.parametrize(
    "cell", [r"12\err{3}", r"\val{12}{3}", r"\sqrt{4}", r"$12^3$", r"$12_3$", r"12{\tiny 3}", r"\minus 3", r"\x{1}2"]
)
def test_latex_never_makes_up_a_number(cell):
    assert not looks_numeric(latex_cell(cell))


def test_an_unknown_wrapper_is_named():
    context = Context()
    assert latex_cell(r"\best{0.5}", context) == "0.5" and "best" in context.notices[0]


def test_marks_stay_where_they_tell_names_apart():
    assert table("A & A$^*$ & B$^\\dagger$ \\\\\n1 & 1$^*$ & 2 \\\\").rows == [["A", "A*", "B"], ["1", "1", "2"]]


def test_latex_spans():
    text = r"""\begin{tabular}{llcc}
        \multirow{2}{*}{Set} & & \multicolumn{2}{c}{Trees} \\ \cmidrule(lr){3-4}
        & Task & Oak & Elm \\
        \multicolumn{4}{l}{Small ones} \\
        & t1 & \multicolumn{2}{c}{1} \\
        \multirow{-2}*{s} & t2 & 2 & 3
        \end{tabular}"""
    assert table(text).rows == [
        ["Set", "", "Trees", "Trees"],
        ["Set", "Task", "Oak", "Elm"],
        ["s", "t1", "1", "1"],
        ["s", "t2", "2", "3"],
    ]


@pytest.mark.parametrize("first", [MARKDOWN, LATEX])
def test_several_tables_are_a_question(first):
    text = first + "\n" + first.replace("Oak", "Fir")
    with pytest.raises(UnclearError) as asked:
        table(text)
    assert [table(text, **reading.options).rows[0][1] for reading in asked.value.readings] == ["Oak", "Fir"]
    with pytest.raises(UnclearError, match="no table '3'"):
        table(text, sheet="3")


@pytest.mark.parametrize(
    "text, message",
    [
        (MARKDOWN.replace("|--:", ""), "line 2: the header has 3 cells"),
        (MARKDOWN.replace("| 3 ", "| 3 | 9 "), "line 4: the row has 4 cells"),
        (MARKDOWN.replace("| t2", "More:\n| t2"), "line 5: this row is cut off"),
        (LATEX.replace("\\end{tabular}", ""), r"line 1: .*has no \\end"),
        (LATEX.replace("\\\\[2pt]", ""), "line 4: the row has 5 cells"),
        (LATEX.replace("{0.5}", "{0.5"), "line 4: a brace is opened"),
        (LATEX.replace("\\textbf{0.5}", "50%"), "line 4: a % starts a comment"),
        (LATEX.replace("t2", "\\multicolumn{x}{c}{t2}"), "line 5: .*number of cells"),
        ('a,b,c\n1,"x,1\n2,y,2\n', "line 2: a quote is opened"),
        ('a,b,c\n1,"x,1\n2,"y",2\n', "line 2: a quote is opened"),
        ('a,b,c\n1,"x,1\n2,y",2\n', "line 2: a quote is opened"),
    ],
)
def test_faults_name_their_line(text, message):
    with pytest.raises(obop.InputError, match=message):
        table(text)


@pytest.mark.parametrize(
    "text",
    [
        f'id,answer\n1,"{MARKDOWN}"\n2,"{LATEX}"\n',
        json.dumps({"answer": LATEX}),
        "a | b | c\nb | a | c\n",
        "k | a | b\nx | 1 | 2\n- | - | -\n",
        "R&D > Sales\nSales > R&D\n",
    ],
)
def test_what_only_resembles_markup(text):
    assert not markup.recognises(text)


PIECES = [*'|&\\{}[]$^_%*`-:\n" 1', "\\\\", "---", "<sup>", "\\multicolumn{2}{c}", "\\multirow{-3}{*}", "\\endhead"]
PIECES += ["\\begin{tabular}", "\\end{tabular}", "\\textbf", "\\cite", "\\x", "{" * 80, "*{9}"]


@examples(300)
@given(st.sampled_from([MARKDOWN, BARE, LATEX, LONG]), st.data())
def test_damaged_markup_gives_a_table_or_our_own_error(text, data):
    for _ in range(data.draw(st.integers(1, 5))):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.sampled_from([0, 1, 5, 50]))
        text = text[:at] + "".join(data.draw(st.lists(st.sampled_from(PIECES), max_size=4))) + text[at + cut :]
    try:
        found = table(text)
    except obop.InputError as error:
        assert error.source
    else:
        assert {len(row) for row in found.rows} == {found.width} and len(found.lines) == len(found.rows)


@pytest.mark.parametrize(
    "text, last",
    [
        ("id,order\n1,a;b;c;\n2,b;a;\n3,c;a;b;\n", ["3", "c;a;b;"]),
        ("Poll, May\nid,day,order\n1,x,a;b\n2,y,b;a\n3,z,a;b\n", ["3", "z", "a;b"]),
        ("id,order; best first\n1,a;b;c\n2,b;a;c\n3,c;a;b\n", ["3", "c;a;b"]),
        ("Poll, May\nitem;score\na;1,5\nb;2,5\nc;3,5\n", ["c", "3,5"]),
        ("item | rank1\nOak | 1\nRed elm | 2\n", ["Red elm", "2"]),
        ("q1 Q0 Oak 1 2.5 run\nq1\tQ0  Elm,_red 2 -1e-3\trun\n", ["q1", "Q0", "Elm,_red", "2", "-1e-3", "run"]),
        ("q it Oak 1 2.5 run\nq it Elm 2 1.5 run\n", ["q", "it", "Elm", "2", "1.5", "run"]),
        ("# from to\n0 1\n1 2\n", ["1", "2"]),
        ("Team 1\nTeam 2\n", ["Team 2"]),
        ('id,"Order;\nbest;\nfirst"\n"{""k"":""a"",""l"":1}","{""k"":2}"\n1,2\n', ["1", "2"]),
        ('id,why,rank\n1,no,1\n2,"well, yes, but\nthen, no, never",2\n', ["2", "well, yes, but\nthen, no, never", "2"]),
    ],
)
def test_delimiters(text, last):
    assert table(text).rows[-1] == last


@pytest.mark.parametrize("newline", ["\n", "\n\n"])
@pytest.mark.parametrize(
    "text",
    [
        "id,day,Order them,,,\n,,a,b,c,d\n1,x,1,2,3,4\n2,y,2,1,3,4\n3,z,2,1,3,4\n",
        ",Trees,,\nvoter,a,b,c\nu,1,2,3\nv,2,1,3\n",
        "s1,s2\na,b\nb,a\nc,\nd,\n",
    ],
)
def test_sparse_rows_of_the_table_are_no_titles(text, newline):
    assert table(text.replace("\n", newline)).rows == [line.split(",") for line in text.splitlines()]


def test_a_long_read_reports_and_shares_its_strings():
    steps = []
    found = table("Oak,Elm,Fir,Yew\n" * 210_000, progress=steps.append)
    assert steps and found.rows[0][0] is found.rows[-1][0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_too_many_cells_are_refused_undecoded(monkeypatch, encoding):
    monkeypatch.setattr(cell_limit, "MAX_CELLS", 1000)
    for line in ("1,2,3,4\n", '"a";"b";"c"\r', "1 2 3 4\n", "1::2::3\n", "0.5 | 1.5 | 2\n", "7\n"):
        with pytest.raises(obop.InputError, match="limit of 1,000 cells"):
            source.decode((line * 600).encode(encoding), Context())
    for text in ("1: 1,2,3\n" * 600, "a > b, c\n" * 600, "a | b | c\n" * 600, '["a","b"]\n' * 600):
        source.decode(text.encode(encoding), Context())
    for line in ('1,"a,b,c,d,e"\n', "1      2\n"):
        source.decode((line * 300).encode(encoding), Context())


def test_json_lines_of_records():
    chat = [{"role": "user"}]
    records = [{"id": 1, "chat": chat, "order": ["a", ["b", "c"]]}, {"id": 2, "order": ["c"], "meta": {"x": 1}}]
    text, context = "\n\n".join(map(json.dumps, records)), Context()
    assert nested_values.looks_like_json_lines("votes.json", text)
    found = nested_values.read_json_lines(text, context)
    assert (found.rows, found.lines) == ([["id", "order"], ["1", "a > b = c"], ["2", "c"]], [1, 1, 3])
    assert "'chat', 'meta'" in found.left_out[0] and "meta.x" in found.in_full().rows[0]
    assert nested_values.read_structure({"answers": records}, Context()).rows == found.rows


def test_json_lines_of_rankings():
    instance = nested_values.read_json_lines('["a", "b"]\n[["a", "b"]]\n', Context())
    assert instance.matrix[0, 1] == 0.75
    for text in ('[["a", "b"],\n["b", "a"]]', '{"rankings": [["a"]]}\n', "[{1}, {2}]\n[{2}, {1}]\n"):
        assert not nested_values.looks_like_json_lines("votes.txt", text)


@pytest.mark.parametrize(
    "text, message",
    [
        ('{"a": 1}\n\n{"a": \n', "line 3: this is not valid JSON"),
        ('{"a": 1}\n["a"]\n', "line 2: either every line"),
        ('{"a": 1, "b": 2}\n{"a": {"x": 1}, "b": 1}\n', "line 2: 'a' is nested here"),
        ('["a", "b"]\n\n["a", "a"]\n', "line 3: .*repeated"),
    ],
)
def test_faults_in_json_lines(text, message):
    with pytest.raises(obop.InputError, match=message):
        nested_values.read_json_lines(text, Context("file"))
