"""What a request may say. Only these fields get through, so that none can name a path, a module or a solver."""

from typing import Any, NamedTuple

from .. import READING_OPTIONS, Apart, Before, Buckets, Constraint, InputError, Position, Tied

PAGE_OPTIONS = {name: option for name, option in READING_OPTIONS.items() if name != "by"}

_NOT_TEXT = {"number": int, "switch": bool}
_PINS = {"before": Before, "tied": Tied, "apart": Apart}
_MOST_RESAMPLES = 1000


class Question(NamedTuple):
    """One of the page's two questions, as `solve` takes it. `kind` is the keyword for its `threshold`."""

    kind: str
    threshold: str
    constraints: tuple[Constraint, ...]

    @property
    def keywords(self) -> dict[str, Any]:
        return {self.kind: self.threshold, "constraints": self.constraints}

    @property
    def unconstrained(self) -> Question:
        return self._replace(constraints=())


class Controls(NamedTuple):
    """What the person has set.

    Attributes
    ----------
    questions
        Both, by their kind.
    asked
        The kind of the one to answer, or None if the server is to choose.
    goes_on
        Whether to go on from the last answer.
    """

    questions: dict[str, Question]
    asked: str | None
    goes_on: bool


def fields(form: Any, **kinds: Any) -> list[Any]:
    """The values of an object that has these fields, of these types, and no others. Missing ones are None."""
    if not isinstance(form, dict):
        raise InputError("the request is not a JSON object")
    if unknown := form.keys() - kinds.keys():
        raise InputError(f"the request has the unknown field {min(unknown)!r}")
    for name, kind in kinds.items():
        if not isinstance(form.get(name), kind):
            raise InputError(f"the request's field {name!r} is missing, or of the wrong type")
    return [form.get(name) for name in kinds]


def reading_options(form: Any) -> dict[str, Any]:
    values = fields(form, **{name: _NOT_TEXT.get(one.kind, str | list) | None for name, one in PAGE_OPTIONS.items()})
    if any(not isinstance(text, str) for value in values if isinstance(value, list) for text in value):
        raise InputError("a list in the request holds more than texts")
    options = {}
    for name, value in zip(PAGE_OPTIONS, values, strict=True):
        if isinstance(value, list) and PAGE_OPTIONS[name].kind not in ("texts", "pair"):
            raise InputError(f"the request's field {name!r} takes a single text")
        if value not in (None, [], ""):
            options[name] = value
    return options


def controls(form: Any) -> Controls:
    majority, confidence, asked, goes_on, tiers, pins = fields(
        form, majority=str, confidence=str, asked=str | None, goes_on=bool | None, tiers=int | float | None, pins=list
    )
    constraints = (*([] if tiers is None else [Buckets(1, tiers)]), *map(_pin, pins))
    thresholds = {"majority": majority, "confidence": confidence}
    if asked not in (None, *thresholds):
        raise InputError(f"the question must be one of {', '.join(thresholds)}")
    questions = {kind: Question(kind, threshold, constraints) for kind, threshold in thresholds.items()}
    return Controls(questions, asked, bool(goes_on))


def resamples(count: Any) -> int | None:
    if count is not None and count > _MOST_RESAMPLES:
        raise InputError(f"the page solves at most {_MOST_RESAMPLES} resamples; the command has no such limit")
    return count


def _pin(form: Any) -> Constraint:
    text = str | None
    kind, first, second, low, high = fields(form, kind=str, first=str, second=text, low=text, high=text)
    if kind == "position":
        return Position(first, low or None, high or None)
    if kind not in _PINS or second is None:
        raise InputError(f"a pin is a position, or one of {', '.join(_PINS)} with two items")
    return _PINS[kind](first, second)
