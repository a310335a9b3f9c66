"""Each of a lab's batches as predicted from the others, against its measurement."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from femtim.arrays import Floats
from femtim.lab.checks import Check
from femtim.lab.learn import Lab
from femtim.lab.words import COLUMNS, as_measured
from femtim.report.chart import Chart, log_ticks, suits_log
from femtim.report.labels import plain
from femtim.report.style import COLOURS, panels
from femtim.results.quantities import quantity

_ROOM = 0.09, 0.03  # the width and the height of a name, as shares of the axes


def lab_charts(lab: Lab | None, units: str) -> Iterator[Chart]:
    for result, checks in lab.checks.items() if lab else ():
        if checks:
            yield _chart(result, checks, units)


def _chart(result: str, checks: Sequence[Check], units: str) -> Chart:
    numbers = [(each.measured, each.model, each.predicted, each.low, each.high) for each in checks]
    values = np.array([[as_measured(result, number) for number in row] for row in numbers])
    shown = quantity(COLUMNS[result].name, values[:, 0], units)
    measured, model, predicted, low, high = shown.shown(values).T
    drawn = np.concatenate([measured, model, predicted, low, np.minimum(high, 3 * predicted)])
    drawn = drawn[np.isfinite(drawn)]
    logarithmic = suits_log(drawn, 5)
    margin = 1.25 if logarithmic else 1 + 0.06 * np.ptp(drawn) / drawn.max()
    ends = (
        drawn.min() / margin if logarithmic else drawn.min() - (margin - 1) * drawn.max(),
        margin * drawn.max(),
    )

    figure, (panel,) = panels(size=(4.0, 4.0))
    panel.plot(ends, ends, color="0.6", linewidth=0.8)
    panel.plot(measured, model, "o", mfc="none", color="0.45", label="the model alone")
    odd = np.array([each.disagrees for each in checks])
    for chosen, colour, label in (
        (~odd, COLOURS[0], "from the other batches"),
        (odd, COLOURS[1], "disagrees"),
    ):
        if chosen.any():
            panel.vlines(
                measured[chosen], low[chosen], np.minimum(high, ends[1])[chosen], colour, linewidth=0.7
            )
            panel.plot(measured[chosen], predicted[chosen], "o", color=colour, label=label)
    scale = np.log if logarithmic else np.asarray
    places = scale(np.column_stack([measured, predicted])) / np.ptp(scale(ends))
    for index in _named(checks, places):
        spot = measured[index], predicted[index]
        panel.annotate(plain(checks[index].batch, 20), spot, (4, -2), textcoords="offset points", fontsize=7)
    if logarithmic:
        panel.set(xscale="log", yscale="log")
        for axis in (panel.xaxis, panel.yaxis):
            log_ticks(axis, drawn)
    words = f"{shown.words} ({shown.unit})"
    panel.set(xlabel=f"Measured {words}", ylabel=f"Predicted {words}", xlim=ends, ylim=ends)
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.1)
    caption = (
        f"Each batch's {result} as it is predicted without that batch. A bar should reach the diagonal four times "
        "in five."
    )
    if jammed := [check.batch for check in checks if math.isinf(check.predicted)]:
        caption += f" The others predict no flow for {', '.join(jammed)}."
    return Chart(f"batches-{result}", figure, caption)


def _named(checks: Sequence[Check], places: Floats) -> list[int]:
    """The batches that there is room to name, at these places. Those that are missed by most come first."""
    named: list[int] = []
    for index in sorted(range(len(checks)), key=lambda each: -checks[each].miss):
        crowded = (np.abs(places[named] - places[index]) < _ROOM).all(axis=1).any()
        if math.isfinite(checks[index].predicted) and not crowded:
            named.append(index)
    return named
