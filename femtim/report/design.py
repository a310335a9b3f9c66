"""A design's page: the recipe, the trade-off between k and viscosity, and how flat the optimum is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from femtim.display import display_unit
from femtim.lab.learn import Lab
from femtim.report.chart import Chart, log_ticks
from femtim.report.lab import lab_charts
from femtim.report.labels import plain
from femtim.report.page import write_page, written
from femtim.report.style import COLOURS, LIMIT, STAR, panels, paper_style
from femtim.results.data import ReportData
from femtim.results.quantities import capital, quantity
from femtim.search.design import Design, sheets
from femtim.search.landscape import FLAT, ShareProfile, TradeOff
from femtim.study.goals import GOALS, Targets


@dataclass(frozen=True, eq=False)
class DesignReport:
    design: Design
    table: pd.DataFrame  # the design's, with its notes as values
    record: Mapping[str, Any]
    targets: Targets
    grades: Sequence[str]
    trade_off: TradeOff | None
    profiles: Sequence[ShareProfile]
    estimated: bool  # the curves are the search's estimate, not the study's own formula
    lab: Lab | None


def write_design_report(report: DesignReport, folder: Path) -> None:
    data = ReportData.of(report.record, report.table, report.table.iloc[:0])
    with paper_style():
        images = written([*_trade_off(report), *_flatness(report)], folder)
        checks = written(lab_charts(report.lab, data.units), folder)
    sections = {name: [("", each)] for name, each in {"Batches": checks, "Curves": images}.items() if each}
    write_page(data, [("", list(report.design.summary))], sections, folder, sheets(report.design))


def _trade_off(report: DesignReport) -> Iterator[Chart]:
    if (curves := report.trade_off) is None:
        return
    figure, (panel,) = panels(size=(4.4, 3.5))
    unit = curves.matrix_viscosity or 1.0
    shown = [unit * each for each in curves.viscosities]
    if not np.allclose(curves.best, curves.chosen, rtol=0.02, equal_nan=True):
        panel.plot(shown, curves.best, "--", color=COLOURS[1], label="best of the blends tried")
    panel.plot(shown, curves.chosen, color=COLOURS[0], label="chosen blend, at other loadings")
    if "relative_viscosity" in (table := report.design.table):
        viscosities, conductivities = unit * table["relative_viscosity"], table["k_tim_W_mK"]
        errors = conductivities * table["k_uncertainty"] if "k_uncertainty" in table else None
        style: dict[str, Any] = {"fmt": "o", "color": "0.35", "elinewidth": 0.6}
        panel.errorbar(viscosities, conductivities, errors, label="recipes of design.csv", **style)
        panel.plot(viscosities[:1], conductivities[:1], color=COLOURS[4], label="chosen recipe", **STAR)
        shown += list(viscosities)
    if curves.limit:
        panel.axvline(unit * curves.limit, label="limit", **LIMIT)
    if least := report.targets.limits.get("min_conductivity"):
        panel.axhline(least, label=None if curves.limit else "limit", **LIMIT)
    label = "Viscosity (Pa s)" if curves.matrix_viscosity else "Viscosity over the matrix's"
    panel.set(xscale="log", xlabel=label, ylabel="Conductivity (W/(m K))", ylim=(0, None))
    log_ticks(panel.xaxis, shown)
    panel.legend(loc="best")
    yield Chart("trade-off", figure, f"The conductivity that each viscosity allows.{_origin(report)}")


def _flatness(report: DesignReport) -> Iterator[Chart]:
    if not report.profiles:
        return
    goal = GOALS[report.targets.goal or ""]
    figure, (panel,) = panels(size=(4.4, 3.5))
    values = np.array([value for profile in report.profiles for value in profile.values])
    unit = display_unit(goal.name, float(np.nanmedian(values)), report.record["units"])
    values = values / unit.size
    words = quantity(goal.name, ()).words
    best = np.nanmin(values) if goal.better == "lower" else np.nanmax(values)
    worst = best * (1 + FLAT) if goal.better == "lower" else best / (1 + FLAT)
    panel.axhline(worst, label=f"{100 * FLAT:g} % from the best", **LIMIT)
    for number, profile in enumerate(report.profiles):
        colour, shown = COLOURS[number % len(COLOURS)], np.array(profile.values) / unit.size
        panel.plot(profile.shares, shown, color=colour, label=plain(report.grades[profile.grade], 40))
        panel.plot(profile.chosen, shown[profile.shares.index(profile.chosen)], color=colour, **STAR)
    panel.set(xlabel="The grade's share of the filler", ylabel=f"{capital(words)} ({unit.name})", xlim=(0, 1))
    figure.legend(loc="outside lower center", ncols=2)
    caption = (
        f"The {goal.superlative} as one grade's share changes and the others keep their proportions. Stars "
        f"mark the chosen shares, and a curve stops where the limits cannot be met.{_origin(report)}"
    )
    yield Chart("flatness", figure, caption)


def _origin(report: DesignReport) -> str:
    if not report.estimated:
        return ""
    return " Curves are the search's estimate, which is rougher far from the recipes that were solved."
