"""A study's figures, and the one page that presents it."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.resources import files
from itertools import chain
from pathlib import Path

import jinja2
import pandas as pd

from femtim.execution.files import write_file, writing
from femtim.execution.solver import Solver
from femtim.lab.learn import Lab
from femtim.report.breakdown import resistance_breakdown
from femtim.report.chart import Chart
from femtim.report.curves import curves
from femtim.report.gallery import gallery
from femtim.report.lab import lab_charts
from femtim.report.maps import maps
from femtim.report.ranking import ranking_chart
from femtim.report.style import paper_style, render
from femtim.report.tables import page_table, record_lines
from femtim.report.trend import trend
from femtim.results.answer import answer
from femtim.results.data import ReportData
from femtim.results.notes import counted_notes
from femtim.results.sweep import Sweep, study_quantities, sweeps_by_convention

_MAX_NOTES = 25
_MAX_FAILED_ROWS = 200
_MAX_SOURCE = 100_000  # characters of the study file


@dataclass(frozen=True)
class _Image:
    name: str
    caption: str
    png: str  # in base 64
    inches: tuple[float, float]


# For each convention: its images, or the reasons why they could not be made.
_Section = list[tuple[str, list[_Image | str]]]


def write_report(data: ReportData, folder: Path, solver: Solver, lab: Lab | None = None) -> Path:
    """Write figures/ and report.html. The solver makes, or finds in its store, the cells to be pictured."""
    sweeps = sweeps_by_convention(data)
    answers = [(sweep.convention, answer(sweep)) for sweep in sweeps]
    return write_page(data, answers, _write_figures(data, sweeps, folder, solver, lab), folder)


def write_page(
    data: ReportData,
    answers: list[tuple[str, list[str]]],
    sections: dict[str, _Section],
    folder: Path,
    sheets: dict[str, pd.DataFrame] | None = None,
) -> Path:
    """Write report.html. `answers` has the sentences for each convention, and `sheets` are a design's."""
    table, quantities = data.table, study_quantities(data)
    is_failed = table["status"] == "failed"
    failure_columns = [name for name in table if name in ("cell", "notes", *data.swept)]
    notes = counted_notes(table, data.optima)

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render(
        title=data.title or "femtim study",
        answers=answers,
        sheets={title: table.to_dict("split") for title, table in (sheets or {}).items()},
        statuses=table["status"].value_counts().to_dict(),
        sections=sections,
        notes=notes[:_MAX_NOTES],
        other_notes=len(notes[_MAX_NOTES:]),
        failed=page_table(table.loc[is_failed, failure_columns], quantities, (), _MAX_FAILED_ROWS),
        source=data.source[:_MAX_SOURCE],
        record=list(record_lines(data.record)),
        optima=page_table(data.optima, quantities, data.swept),
        results=page_table(table, quantities, data.swept),
    )
    write_file(folder / "report.html", page)
    return folder / "report.html"


def _write_figures(
    data: ReportData, sweeps: list[Sweep], folder: Path, solver: Solver, lab: Lab | None
) -> dict[str, _Section]:
    """The page's sections by their headings, without the empty ones."""
    with writing(folder / "figures"):
        (folder / "figures").mkdir(exist_ok=True)
    parts: list[tuple[str, str, Iterable[Chart | str]]] = []  # each is drawn as it is iterated over
    for sweep in sweeps:
        parts.append(("Maps", sweep.convention, maps(sweep)))
        parts.append(("Curves", sweep.convention, chain(curves(sweep), trend(sweep))))
        parts.append(("Causes", sweep.convention, chain(resistance_breakdown(sweep), ranking_chart(sweep))))
    if lab:
        parts.append(("Batches", "", lab_charts(lab, data.units)))
    if sweeps:
        parts.append(("Cell", "", gallery(data, sweeps[0], solver)))
    sections: dict[str, _Section] = {}
    progress = solver.progress or (lambda done, total: None)
    with paper_style():
        for done, (heading, convention, charts) in enumerate(parts):
            progress(done, len(parts))
            sections.setdefault(heading, []).append((convention, written(charts, folder)))
    if parts:
        progress(len(parts), len(parts))
    return {heading: section for heading, section in sections.items() if any(images for _, images in section)}


def written(charts: Iterable[Chart | str], folder: Path) -> list[_Image | str]:
    return [each if isinstance(each, str) else _image(each, folder) for each in charts]


def _image(chart: Chart, folder: Path) -> _Image:
    contents = {kind: render(chart.figure, kind) for kind in ("png", "pdf")}
    for kind, content in contents.items():
        write_file(folder / "figures" / f"{chart.name}.{kind}", content)
    width, height = chart.figure.get_size_inches()
    return _Image(chart.name, chart.caption, b64encode(contents["png"]).decode(), (width, height))
