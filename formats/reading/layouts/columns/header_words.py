"""What column headers mean."""

import re
from collections.abc import Iterable, Sequence

VOTER = {
    *("voter", "user", "judge", "rater", "reviewer", "respondent", "response", "participant", "expert", "critic"),
    *("customer", "juror", "ballot", "dataset", "data set", "benchmark", "instance", "task", "criterion", "race"),
    *("annotator", "assessor", "evaluator", "taster", "cast vote record", "metric", "jury", "problem"),
}
ITEM = {
    *("item", "movie", "film", "candidate", "alternative", "option", "product", "algorithm", "method", "model"),
    *("solver", "team", "player", "book", "song", "wine", "project", "proposal", "classifier", "system", "entry"),
    *(
        "contestant",
        "competitor",
        "applicant",
        "driver",
        "athlete",
        "skater",
        "horse",
        "algo",
        "alg",
        "llm",
        "framework",
    ),
}
LOW_IS_GOOD = {"rank", "ranking", "position", "place", "error", "loss"}
HIGH_IS_GOOD = {"rating", "score", "star", "point", "accuracy"}
OUTCOME = {
    *("winner", "result", "outcome", "score", "final score", "ft", "ftr", "res", "verdict", "preference"),
    *("preferred", "chosen", "choice", "vote", "better", "judgment", "judgement", "w l", "winning team"),
    *("selected", "label", "decision"),
}
BOOKKEEPING = {
    *("timestamp", "time", "date", "start time", "completion time", "last modified time", "start date", "end date"),
    *("recorded date", "date submitted", "submitdate", "email", "email address", "ip address", "comment", "note"),
    *("remark", "progress", "finished", "duration in seconds", "last page", "lastpage"),
    *("response type", "location latitude", "location longitude", "external data reference", "external reference"),
    *("recipient first name", "recipient last name", "recipient email", "distribution channel", "user language"),
    *("start language", "startlanguage", "startdate", "datestamp", "date started", "date last action", "cvr number"),
}
ROW_NUMBER = {"id", "no", "nr", "number", "index", "row", "#", "unnamed 0", "bib"}
IDENTIFYING = {
    *("id", "index", "idx", "no", "nr", "number", "code", "key", "zip", "year", "date", "timestamp", "seed", "round"),
    *("lat", "latitude", "lon", "lng", "long", "longitude", "easting", "northing"),
}
REPETITION = {"seed", "fold", "run", "trial", "rep", "repeat", "repetition", "split"}
SUMMARY = {
    *("total", "sum", "mean", "average", "avg", "median", "overall mean", "overall average", "grand total"),
    *("total score", "total points", "mean score", "average score", "avg score", "geomean", "geometric mean"),
    *("mean rank", "average rank", "avg rank", "std", "stdev", "std dev", "w t l", "win tie loss", "wins ties losses"),
    *("macro avg", "macro average", "micro avg", "weighted avg", "weighted average", "mean std", "mean sd"),
}
SPREAD = {"std", "stdev", "stddev", "sd", "stderr", "sem", "ci"}
# Numbers about a row that are seldom votes, but may be.
FACTS = {
    *("year", "season", "round", "week", "param", "parameter", "flop", "gflop", "classes", "zip", "postcode"),
    *("precinct", "district", "overall", "sd", "p value", "improvement", "δ", "best"),
}
# These may as well name a person or a thing to rank, so they count only where the numbers stand out too.
POSSIBLE_FACTS = {
    *("age", "size", "n", "sample", "instance", "feature", "duration", "ward", "min", "max", "start", "gain"),
    *("delta", "diff", "difference", "gap"),
}
FINAL_PLACE = {
    *("place", "pl", "rank", "ranking", "position", "pos", "final rank", "final place", "overall rank", "result"),
    "win",
}
WEIGHT = {"weight", "count", "vote", "frequency"}
# These may count equal votes, or be something else.
COUNT_LIKE = {
    *("n", "freq", "num", "times", "voters", "ballots", "respondents", "people", "number of voters"),
    *("number of ballots", "number of votes", "num voters", "n voters", "n votes", "num votes", "multiplicity"),
}
_ROLES = VOTER | ITEM | LOW_IS_GOOD | HIGH_IS_GOOD | OUTCOME | WEIGHT | {"id", "name", "loser", "timestamp"}
LAST_PLACE = 100_000  # behind every place that is written as a number
ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth", "eleventh"),
    *("twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth", "eighteenth", "nineteenth"),
    "twentieth",
)
MEDALS = {"gold": 1, "silver": 2, "bronze": 3}
_END = re.compile(r"\b(top|last) (?:choice|preference|pick)$")
_CHOICE = re.compile(
    rf"\b(?:choice|rank|ranking|preference|pref|place|position|pick|priority) ?(\d{{1,5}})\b"
    rf"|\b(\d{{1,5}}) ?(?:st|nd|rd|th)\b|\b({'|'.join(ORDINALS)})(?= (?:choice|preference|place|pick)\b|$)"
)


def words(header: str) -> str:
    """A header in lower case, with its words set apart: `userId` gives `user id`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", header))).lower()


def meaning(header: str) -> str:
    """The words without a plural or a trailing `id` or `name`."""
    return re.sub(r"(?<!s)s$", "", re.sub(r"(?<=\w) ?(?:id|name)$", "", words(header)))


def find(header: Sequence[str], meanings: set[str]) -> int | None:
    """The first column with one of the meanings."""
    return next((index for index, cell in enumerate(header) if meanings & {cell, words(cell), meaning(cell)}), None)


def is_corner(header: str) -> bool:
    """Whether it could stand above the names of the rows."""
    return not header or find([header], VOTER | ITEM | {"id", "name"}) is not None


def name_roles(cells: Sequence[str]) -> bool:
    """Whether a line that stands alone has a word that is usual in headers, and unusual for an item."""
    is_home_and_away = {"home", "away"} <= set(words(" ".join(cells)).split())
    return is_home_and_away or find(cells, _ROLES) is not None or any(map(choice_number, cells))


def without_remarks(header: str) -> str:
    """`Params` for `Params (M)`."""
    return re.sub(r"\([^()]*\)", "", header).strip()


def summaries(names: Iterable[str]) -> set[str]:
    """The rows or columns that sum up the others, or hold the spread of another, as `SVM std` does."""
    texts = {name: words(without_remarks(name)) for name in names}
    measures = {text.removesuffix(" mean").removesuffix(" avg") for text in texts.values()}
    found = set()
    for name, text in texts.items():
        measure, _, last_word = text.rpartition(" ")
        if text in SUMMARY or (last_word in SPREAD and measure and measure in measures):
            found.add(name)
    return found


def is_id(header: str) -> bool:
    return words(header).split()[-1:] == ["id"]


def choice_in(header: str) -> tuple[int, str] | None:
    """For a header such as `Mayor 2nd choice`, `Rank 2` or `Second`: 2, and the words that name the question."""
    text = words(header)
    if text in MEDALS:
        return MEDALS[text], ""
    if end := _END.search(text):
        return 1 if end[1] == "top" else LAST_PLACE, " ".join((text[: end.start()] + text[end.end() :]).split())
    if not (found := _CHOICE.search(text)):
        return None
    rest = re.sub(r"\d+", "", text[found.end() :])  # tabulators add a number for each column
    return int(found[1] or found[2] or ORDINALS.index(found[3]) + 1), " ".join((text[: found.start()] + rest).split())


def numbered(header: str) -> tuple[str, int] | None:
    """`judge` and 3 for `Judge 3` or `3. Judge`."""
    text = words(header)
    if found := re.fullmatch(r"(\D*?) ?(\d{1,5})", text):
        return found[1], int(found[2])
    found = re.fullmatch(r"(\d{1,5}) (\D+)", text)
    return (found[2], int(found[1])) if found else None


def choice_number(header: str) -> int | None:
    found = choice_in(header)
    return found[0] if found else None
