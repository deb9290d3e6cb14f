"""The parts of a self-contained HTML page. They escape all text."""

import base64
import html
from collections.abc import Container, Iterable, Sequence

from matplotlib.figure import Figure

from ...problem.notation import printable
from .figures import rendered

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2329; background: #fff; max-width: 58rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: .3rem } h2 { font-size: 1.15rem; margin: 2rem 0 .4rem }
p { margin: .4rem 0 } img { max-width: 100%; display: block; margin: .6rem 0 } .note { color: #55616b }
.verdict { border-left: 5px solid #b7791f; background: #fdf6e7; padding: .4rem 1rem; margin: 1rem 0 }
.verdict.good { border-color: #1a7f4b; background: #ebf7f0 } .verdict p:first-child { font-weight: 600 }
.tier { display: flex; gap: .6rem; padding: .25rem 0; border-top: 1px solid #e1e6ea }
.tier b { flex: 0 0 2.4rem; text-align: right } .tier div { display: flex; flex-wrap: wrap; gap: .25rem; min-width: 0 }
.tier details { flex-basis: 100% } .tier details span { display: inline-block; margin-top: .25rem }
.tier span { background: #e3f0f8; border-radius: .3rem; padding: 0 .5rem } .tier span.moved { background: #fcd9b8 }
.wide { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; border-top: 1px solid #e1e6ea; text-align: right; overflow-wrap: break-word }
tr > :first-child, .facts td { text-align: left } .facts td:first-child { white-space: nowrap; color: #55616b }
.headed td + td { white-space: nowrap } .headed td:first-child { overflow-wrap: anywhere; min-width: 7rem }
.lead { color: #55616b; font-size: .85rem; margin: 0 0 .25rem 3rem } .advice { margin: .4rem 0; padding-left: 1.2rem }
.steps > input { position: absolute; opacity: 0 } .steps > section { display: none }
.steps > label { display: inline-block; padding: .35rem .6rem; margin: 0 .2rem .3rem 0; border: 1px solid #0072b2;
  border-radius: .3rem; color: #0072b2; cursor: pointer; white-space: nowrap }
.steps > input:checked + label { background: #0072b2; color: #fff }
.steps > input:focus-visible + label { outline: 2px solid #d55e00; outline-offset: 1px }
.range { display: grid; grid-template-columns: minmax(5rem, 28%) 1fr 5.2rem; gap: .5rem; align-items: center;
  font-size: .85rem; line-height: 1.25 } .range.first { border-top: 1px solid #b9c3cb }
.range svg { width: 100%; height: 1.3rem; overflow: visible } .range > :last-child { text-align: right; color: #55616b }
.orders { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); gap: 0 1.2rem }
.orders h2 { margin: .8rem 0 0 } .orders .tier b { flex-basis: 1.6rem }
.pairs tr > :nth-child(2) { text-align: left; white-space: normal; min-width: 7rem }
code { white-space: nowrap } summary { cursor: pointer; color: #0072b2 }
"""


def escaped(text: str) -> str:
    return html.escape(printable(text))


def heading(text: str) -> str:
    return f"<h2>{escaped(text)}</h2>"


def note(text: str) -> str:
    return f'<p class="note">{escaped(text)}</p>'


def verdict(sentences: Iterable[str], good: bool) -> str:
    paragraphs = "".join(f"<p>{escaped(sentence)}</p>" for sentence in sentences)
    return f'<div class="verdict{" good" * good}">{paragraphs}</div>'


def table(rows: Sequence[Sequence[str]], kind: str = "headed", bold: Container[tuple[int, int]] = ()) -> str:
    """A table, in which the cells at the rows and columns of `bold` stand out."""

    def cell(row: int, column: int) -> str:
        tag = "th" if row == 0 and "headed" in kind else "td"
        text = escaped(rows[row][column])
        return f"<{tag}><b>{text}</b></{tag}>" if (row, column) in bold else f"<{tag}>{text}</{tag}>"

    lines = ("".join(cell(row, column) for column in range(len(cells))) for row, cells in enumerate(rows))
    return f'<div class="wide"><table class="{kind}">{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'


def image(figure: Figure, description: str) -> str:
    encoded = base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{encoded}">'


def folded(rows: list[str], shown: int, what: str) -> str:
    """The first rows, and the others behind a click, unless those are only a few."""
    if len(rows) <= shown + shown // 5:
        return "".join(rows)
    rest = f"<summary>Show the other {len(rows) - shown} {what}</summary>{''.join(rows[shown:])}"
    return "".join(rows[:shown]) + f"<details>{rest}</details>"


def page(title: str, parts: list[str]) -> str:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{title}</title><style>{_STYLE}</style>"
    body = "\n".join([f"<h1>{title}</h1>", *parts])
    return f'<!doctype html>\n<html lang="en"><head>{head}</head>\n<body>{body}</body></html>\n'
