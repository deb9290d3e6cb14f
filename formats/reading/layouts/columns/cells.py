"""What a single cell holds: a place, a measurement, a date, or a mark for "not ranked"."""

import re
from typing import NamedTuple

from ...numbers import looks_numeric
from .header_words import LAST_PLACE, ORDINALS

NOT_RANKED = {
    *("no opinion", "no answer", "no response", "don't know", "not applicable", "not ranked", "unranked", "abstain"),
    *("skipped", "undervote", "dnf", "dns", "dsq", "dnq", "dq", "ret", "nc", "wd"),
}
ANSWERS = {
    *("agree", "disagree", "strongly agree", "strongly disagree", "neutral", "true", "false", "win", "loss"),
    *("satisfied", "dissatisfied", "very satisfied", "very dissatisfied", "important", "very important"),
    *("undervote", "overvote", "excellent", "great", "very good", "good", "fair", "poor", "very poor", "bad"),
}
_PLACE_WORD = r"(?:choice|place|preference|pick|priority|rank)"
_SUPERLATIVE = r"(?:most [a-z]+|best|highest|favou?rite)"
_REMARK = r"(?: ?\((?P<bracketed>[^\W\d][^()]*)\)| ?[-–=:] ?(?P<dashed>[^\W\d]{2}.*))"
_PLACE = re.compile(
    rf"(?:(?P<prefix>{_PLACE_WORD} ?#?|#|=|t-?(?=\d))?(?P<digits>\d{{1,5}})(?P<suffix> ?(?:st|nd|rd|th)|=)?"
    rf"|(?P<word>{'|'.join(ORDINALS)}))(?P<noun>\.? (?:{_PLACE_WORD}|option|{_SUPERLATIVE}))?{_REMARK}?"
)
_END = re.compile(rf"(top|last) {_PLACE_WORD}")
_GOOD = re.compile(r"\b(best|most|top|favou?rite|highest|first|excellent|very good)\b")
_BAD = re.compile(r"\b(worst|least|bottom|lowest|last|poor|very bad)\b")
_MARKS = "*_†‡§`∗^•●○◦↑↓ "
_NUMBER = r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?%?"
_PLUS_MINUS = rf"\(? ?(?:±|\+/?-|\\pm) ?{_NUMBER} ?\)?"
_BRACKETED = rf"\({_NUMBER}\)|[(\[]{_NUMBER}[,;] ?{_NUMBER}[)\]]"
_SPREAD = re.compile(rf"(.*?\d%?)(?: ?(?:{_PLUS_MINUS}|{_BRACKETED})){{1,2}}")
_WITH_UNIT = re.compile(r"(.*\d) ?([µμnm]?s|sec|min|h|[kKMGT]i?B|[kKMB]|[x×]|pts?|points|stars?|dB|kg|[ck]?m)")
_CLOCK = re.compile(r"(?:(\d{1,5}):)?(\d{1,4}):([0-5]\d(?:[.,]\d{1,9})?)")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b.*|.*\b[A-Z][a-z]{2,8}\.? (?:\d{1,2},? )?(?:19|20)\d\d\b.*")


class Place(NamedTuple):
    """`worth` is 1 or −1 where a remark calls the number good or bad. An `ordinal` shows that low is good."""

    number: int
    ordinal: bool
    worth: int


class Measure(NamedTuple):
    """A number as text, without its spread and its marks. A time of day or a duration has the unit `clock`."""

    number: str
    unit: str = ""


def place_of(cell: str) -> Place | None:
    """For cells such as `2nd`, `Second choice`, `Rank 2` or `1 (best)`; None for a bare number."""
    if end := _END.fullmatch(cell.lower()):
        return Place(1 if end[1] == "top" else LAST_PLACE, True, 0)
    found = _PLACE.fullmatch(cell.lower())
    if found is None or cell.isdecimal():
        return None
    number = int(found["digits"] or ORDINALS.index(found["word"]) + 1)
    remark = found["bracketed"] or found["dashed"] or ""
    ordinal = any(found[part] for part in ("prefix", "suffix", "word", "noun"))
    return Place(number, ordinal, worth_of(remark))


def worth_of(remark: str) -> int:
    """1 for words such as `most preferred`, −1 for `worst`, and otherwise 0."""
    return bool(_GOOD.search(remark)) - bool(_BAD.search(remark))


def measure_of(cell: str) -> Measure | None:
    """For cells such as `0.91`, `0.91 ± 0.01`, `68.4(7.1)`, `**3**`, `12 ms` or `1:02.5`."""
    if len(cell) > 80:
        return None
    if looks_numeric(cell):
        return Measure(cell)
    if place := place_of(cell):
        return Measure(str(place.number))
    if clock := _CLOCK.fullmatch(cell):
        seconds = 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        return Measure(f"{seconds * 10**6:.0f}e-6", "clock")  # without a decimal sign, which could be misread
    text, unit = re.sub(r"</?[bui]>|[*_†‡$]", "", cell).strip(_MARKS), ""
    if with_unit := _WITH_UNIT.fullmatch(text):
        text, unit = with_unit[1], with_unit[2]
    if spread := _SPREAD.fullmatch(text):
        text = spread[1]
    return Measure(text, unit) if looks_numeric(text) else None


def band_start(cell: str) -> str | None:
    """For a band of places, such as `201-225` or `21+`."""
    found = re.fullmatch(r"#?=?([1-9]\d{0,5})(?: ?\+|\s?[-–—]\s?([1-9]\d{0,5}))=?", cell)
    return found[1] if found and (not found[2] or int(found[1]) < int(found[2])) else None


def may_be_name(cell: str) -> bool:
    """`T2` is a shared second place among other places, but a name on its own."""
    return bool(re.fullmatch(r"[Tt]-?\d+", cell))


def is_date(cell: str) -> bool:
    return len(cell) < 60 and bool(_DATE.fullmatch(cell))
