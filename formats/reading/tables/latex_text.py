"""The plain text of a piece of LaTeX. A macro that is not known stays as it is written."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field

MARK = "\x01"  # on both sides of a footnote mark, until `settle_marks`
_EDGE = "\x02"  # of a group, across which digits must not join
_MOST_DEPTH = 50
_TOKEN = re.compile(r"\\(?:[a-zA-Z]+\s*|.)|.", re.DOTALL)

# The arguments of each macro. k: kept, d: dropped, o: optional in [], p: optional in (), *: an optional star.
_ARGUMENTS = {
    name: arguments
    for arguments, names in {
        "": "bf it em rm sf tt sc sl bfseries itshape rmfamily sffamily ttfamily scshape mdseries upshape normalfont "
        "boldmath unboldmath tiny scriptsize footnotesize small normalsize large Large centering raggedright "
        "raggedleft arraybackslash displaystyle textstyle scriptstyle scriptscriptstyle left right hline hdashline "
        "hfill strut relax protect xspace noindent morecmidrules",
        "k": "textbf textit textrm textsf texttt textsc textsl textup textnormal text emph underline uline ul uuline "
        "mathbf mathit mathrm mathsf mathtt mathcal mathbb boldsymbol bm pmb mbox hbox fbox boxed ensuremath hl url",
        "ok": "num tablenum makecell thead shortstack",
        "dk": "scalebox raisebox href",
        "odk": "textcolor colorbox rotatebox parbox",
        "ddk": "resizebox",
        "o": "toprule midrule bottomrule addlinespace bigstrut footnotemark",
        "d": "cline cdashline hhline Xhline noalign label phantom hphantom vphantom",
        "od": "color cellcolor rowcolor arrayrulecolor footnote tablefootnote",
        "*d": "hspace vspace",
        "*od": "caption",
        "odd": "rule",
        "opd": "cmidrule",
        "ddd": "specialrule",
    }.items()
    for name in names.split()
}
_SYMBOLS = {
    **dict.fromkeys(("\\", ",", ";", ":", " ", "\n", "quad", "qquad", "enspace", "newline", "linebreak"), " "),
    **dict.fromkeys(("!", "-", "/", "(", ")", "@"), ""),
    **{escaped: escaped for escaped in "%&_#${}"},
    **dict.fromkeys(("pm", "textpm"), " ± "),
    **dict.fromkeys(("uparrow", "Uparrow", "textuparrow"), "↑"),
    **dict.fromkeys(("downarrow", "Downarrow", "textdownarrow"), "↓"),
    **dict.fromkeys(("dagger", "dag", "textdagger"), "†"),
    **dict.fromkeys(("ddagger", "ddag", "textdaggerdbl"), "‡"),
    **{"ast": "*", "star": "*", "S": "§", "circ": "°", "bullet": "•", "times": "×", "cdot": "·", "infty": "∞"},
    **{"sim": "~", "approx": "≈", "le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "textless": "<", "textgreater": ">"},
    **{"textminus": "-", "textendash": "–", "textemdash": "—", "textunderscore": "_", "checkmark": "✓"},
    **{"ss": "ß", "o": "ø", "O": "Ø", "l": "ł", "L": "Ł", "ae": "æ", "aa": "å", "AA": "Å", "i": "i", "lambda": "λ"},
    **{unicodedata.name(letter).split()[-1].lower(): letter for letter in "αβγδεζηθικμνξπρστφχψω"},
    **{unicodedata.name(letter).split()[-1].title(): letter for letter in "ΓΔΘΠΣΦΨΩ"},
}
_ACCENTS = dict(zip("`'^~\"vc", "\u0300\u0301\u0302\u0303\u0308\u030c\u0327", strict=True))
_CITATIONS = ("cite", "citep", "citet", "citealp", "parencite", "textcite", "autocite")
_ARITHMETIC = ("sqrt", "log", "ln", "exp", "neg", "frac", "tfrac", "dfrac", "overline")  # never mere emphasis


@dataclass
class Rendered:
    text: str = ""
    columns: str = "1"  # as \multicolumn and \multirow state them
    rows: str = "1"
    unknown: list[str] = field(default_factory=list)  # macros left in the text
    unwrapped: list[str] = field(default_factory=list)  # unknown macros that were taken for emphasis


def render(source: str) -> Rendered:
    result = Rendered()
    text = _Reader(_TOKEN.findall(source), result, 0).text()
    result.text = re.sub(rf"(?<=\d){_EDGE}+(?=\d)", " ", text).replace(_EDGE, "")
    return result


def raised(text: str) -> str:
    """A superscript: an error or an arrow stays, digits stay apart from their base, and the rest is a mark."""
    text = text.replace(_EDGE, "").replace(MARK, "").strip()
    if re.match(r"[±↑↓]|\(.*\d", text):
        return f" {text}"
    return f"^{text}" if re.search(r"\d", text) else f"{MARK}{text}{MARK}"


def subscript(text: str) -> str:
    text = text.replace(_EDGE, "").strip()
    return f" {text}" if text.startswith(("±", "(", "↑", "↓")) else f"_{text}"


def settle_marks(rows: list[list[str]]) -> list[list[str]]:
    """Drop the footnote marks, except where they alone tell two names apart, as with A and A*."""
    bare = {cell: _tidied(re.sub(f"{MARK}[^{MARK}]*{MARK}", " ", cell)) for row in rows for cell in row}
    spellings = defaultdict(set)
    for cell, text in bare.items():
        spellings[text].add(_tidied(cell))
    for cell, text in bare.items():
        if len(spellings[text]) > 1 and re.match(r"[^\d]*[^\W\d]", text):
            bare[cell] = _tidied(cell)
    return [[bare[cell] for cell in row] for row in rows]


def _tidied(text: str) -> str:
    text = " ".join(text.replace(MARK, "").replace("±", " ± ").split()).replace("( ± ", "(± ")
    power = re.fullmatch(r"(?:([-+−]?[\d.]+) ?[×·] ?)?10\^([-+]?\d+)", text)
    if power and (power[1] or power[2].startswith("-")):  # a bare 10 with a raised digit may have a footnote
        return f"{power[1] or 1}e{power[2]}"
    return unicodedata.normalize("NFC", text)


class _Reader:
    def __init__(self, tokens: list[str], result: Rendered, depth: int) -> None:
        self.tokens, self.result, self.depth = tokens, result, depth
        self.at = 0

    def text(self) -> str:
        parts = []
        while self.at < len(self.tokens):
            token = self.tokens[self.at]
            if token == "{":
                parts.append(self._kept())
                continue
            self.at += 1
            if token == "^":
                parts.append(raised(self._kept()))
            elif token == "_":
                parts.append(subscript(self._kept()))
            elif token.startswith("\\") and len(token) > 1:
                parts.append(self._macro(token, parts))
            else:
                parts.append({"$": "", "~": " ", "&": " "}.get(token, token))
        return "".join(parts)

    def _macro(self, token: str, before: list[str]) -> str:
        name = token[1:].strip() or " "
        if name in _ARGUMENTS:
            return self._arguments(_ARGUMENTS[name])
        if name in _SYMBOLS:
            return _SYMBOLS[name]
        if name in _ACCENTS:
            return self._kept().replace(_EDGE, "") + _ACCENTS[name]
        if name in ("textsuperscript", "tnote"):
            return raised(self._kept())
        if name == "textsubscript":
            return subscript(self._kept())
        if name == "multicolumn":
            self.result.columns = "".join(self._argument())
            return self._arguments("dk")
        if name == "multirow":
            self._arguments("o")
            self.result.rows = "".join(self._argument())
            return self._arguments("odok")
        if name in ("begin", "end"):  # a small table that breaks a cell into lines
            environment = "".join(self._argument())
            return self._arguments("od" if name == "begin" and environment in ("tabular", "array") else "") + " "
        is_first = not any(part.strip(f" \n\t{_EDGE}") for part in reversed(before))
        if name in _CITATIONS:
            self._arguments("*oo")
            key = "".join(self._argument())
            return f"[{key}]" if is_first and self.depth == 0 and self._next() == "" else " "
        return self._unknown(name, token, is_first)

    def _unknown(self, name: str, token: str, is_first: bool) -> str:
        """Around the start of a cell, a macro with one argument is the author's own emphasis."""
        groups = []
        while self.tokens[self.at : self.at + 1] == ["{"]:
            groups.append(self._argument())
        if is_first and len(groups) == 1 and groups[0] and name not in _ARITHMETIC:
            self.result.unwrapped.append(name)
            return self._rendered(groups[0])
        self.result.unknown.append(name)
        return token + "".join("{" + "".join(group) + "}" for group in groups if group) + _EDGE

    def _arguments(self, kinds: str) -> str:
        text = _EDGE
        for kind in kinds:
            if kind == "k":
                text = self._kept()
            elif kind == "d":
                self._argument()
            elif kind == "*":
                self.at += self._next() == "*"
            else:
                opening, closing = "[]" if kind == "o" else "()"
                if self._next() == opening and closing in self.tokens[self.at :]:
                    self.at = self.tokens.index(closing, self.at) + 1
        return text

    def _next(self) -> str:
        while self.at < len(self.tokens) and self.tokens[self.at].isspace():
            self.at += 1
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def _argument(self) -> list[str]:
        """The tokens in the next pair of braces, or the next token."""
        first, start, depth = self._next(), self.at, 0
        for end in range(start, len(self.tokens)):
            depth += (self.tokens[end] == "{") - (self.tokens[end] == "}")
            if depth <= 0:
                self.at = end + 1
                return self.tokens[start + 1 : end] if first == "{" else [first]
        self.at = len(self.tokens)
        return self.tokens[start:]

    def _kept(self) -> str:
        if self._next()[1:].strip() in _ARGUMENTS and self._next().startswith("\\"):  # as in x_\text{max}
            self.at += 1
            return self._nested(self.tokens[self.at - 1])
        return self._rendered(self._argument())

    def _nested(self, macro: str) -> str:
        kinds = _ARGUMENTS[macro[1:].strip()]
        self._arguments(kinds.removesuffix("k"))
        return self._rendered(self._argument()) if kinds.endswith("k") else _EDGE

    def _rendered(self, tokens: list[str]) -> str:
        if self.depth >= _MOST_DEPTH:
            return "{" + "".join(tokens) + "}"
        return _EDGE + _Reader(tokens, self.result, self.depth + 1).text() + _EDGE
