"""Write a result, a mixture, a sweep or a study in the format that a file name asks for."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ...exact.certificate import Certificate
from ...hybrid.analysis.sweep import Sweep
from ...hybrid.analysis.why import Explanation
from ...hybrid.batch.results import Results
from ...hybrid.mixtures.result import MixtureResult
from ...hybrid.results.result import Result
from ...hybrid.study.statistics import Study
from ...problem.instance import Instance
from ...runtime.errors import InputError
from ...runtime.files import AnyPath, replacing, same_file
from ..stored import Groups, to_dict
from . import PLOT_SUFFIXES, latex, tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Subject = Result | Groups | MixtureResult | Sweep | Study | Explanation | Certificate


def save(
    subject: Subject,
    path: AnyPath,
    instance: Instance | None = None,
    kind: str | None = None,
) -> None:
    """Write atomically as `json`, `csv`, `html`, `tex`, or a plot (`png`, `svg`, `pdf`). `-` is standard output.

    Parameters
    ----------
    subject
        A result, those of `solve_many`, a mixture, a sweep, a study, an explanation or a certificate. Only a study has
        `tex`, a sweep has no `html`, many results have no plot, and the last two have only `json`.
    path
        The file to write or replace.
    instance
        Lets a plot or a table name its file, and adds the matrix and how it was read to a result's HTML page.
    kind
        The format, if the path's suffix does not name it.

    Raises
    ------
    InputError
        If the subject has no such format, or the file cannot be written or is the instance's own.

    Examples
    --------
    >>> instance = obop.read("examples/lunch.txt")
    >>> result = obop.solve(instance)
    >>> obop.save(result, "tiers.json")
    >>> obop.load_result("tiers.json").status
    'optimal'
    """
    kind = kind or Path(path).suffix.lower().removeprefix(".")
    if instance and os.path.isfile(instance.origin.source) and same_file(path, instance.origin.source):
        raise InputError("it would overwrite the file that the instance was read from", os.fspath(path))
    if isinstance(subject, Certificate) and kind == "json":
        subject.save(path)  # piece by piece
        return
    try:
        content = render(subject, kind, instance)
    except InputError as error:
        error.source = error.source or os.fspath(path)
        raise
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def render(subject: Subject, kind: str, instance: Instance | None = None) -> bytes:
    """What `save` would write, without a file.

    Parameters
    ----------
    subject, kind, instance
        As for `save`.

    Returns
    -------
    bytes
        The file's content. Text is in UTF-8.

    Raises
    ------
    InputError
        If the subject has no such format.

    Examples
    --------
    >>> obop.render(obop.solve(obop.read("examples/lunch.txt")), "png")[1:4]
    b'PNG'
    """
    if isinstance(subject, Certificate | Explanation) and kind != "json":
        raise InputError(f"this {type(subject).__name__.lower()} can only be saved as 'json', not as {kind!r}")
    if isinstance(subject, Certificate):
        return "".join(subject._text()).encode()
    if isinstance(subject, Explanation):
        return (json.dumps(to_dict(subject)) + "\n").encode()
    is_batch = isinstance(subject, Mapping) and all(isinstance(one, Result) for one in subject.values())
    if not (is_batch or isinstance(subject, Result | Results | MixtureResult | Sweep | Study)):
        raise InputError(f"this {type(subject).__name__} cannot be saved; give what a solve or a study returned")
    if f".{kind}" in PLOT_SUFFIXES and not isinstance(subject, Results | Mapping):
        from . import figures

        return figures.rendered(_figure(subject, instance), kind)
    if kind == "json":
        text = json.dumps(to_dict(subject)) + "\n"
    elif kind == "csv":
        text = tables.to_csv(subject, instance.origin.source if instance else "")
    elif kind == "tex" and isinstance(subject, Study):
        text = latex.to_latex(subject)
    elif kind == "html" and not isinstance(subject, Sweep):
        text = _page(subject, instance)
    else:
        nouns = {MixtureResult: "mixture", Results: "batch", dict: "batch"}
        noun = nouns.get(type(subject), type(subject).__name__.lower())
        raise InputError(f"a {noun} cannot be saved as {kind!r}")
    return text.encode(errors="backslashreplace")


def save_figure(figure: "Figure", path: AnyPath, kind: str | None = None) -> None:
    from . import figures

    with replacing(path) as scratch:
        scratch.write_bytes(figures.rendered(figure, kind or Path(path).suffix.lower().removeprefix(".")))


def _page(subject: Result | Groups | MixtureResult | Study, instance: Instance | None) -> str:
    from . import groups_report, mixture_report, report, study_report  # Matplotlib loads slowly

    if isinstance(subject, Results | Mapping):
        return groups_report.groups_page(dict(subject.items()), instance)
    if isinstance(subject, Study):
        return study_report.study_page(subject)
    if isinstance(subject, MixtureResult):
        return mixture_report.mixture_page(subject, instance)
    return report.result_page(subject, instance)


def _figure(subject: Result | MixtureResult | Sweep | Study, instance: Instance | None) -> "Figure":
    from . import mixture_plots, plots, study_plots

    if isinstance(subject, Study):
        return study_plots.plot_gaps(subject)
    if isinstance(subject, MixtureResult):
        return mixture_plots.plot_mixture(subject)
    return plots.plot_sweep(subject, instance) if isinstance(subject, Sweep) else plots.plot_tiers(subject, instance)
