"""femtim beside measured composites, with nothing fitted and with one scale factor for each series.

python studies/measured_composites.py [FOLDER] [SERIES ...]

The data and every assumed input are in studies/measured/. A scale factor is judged by leaving each point out in
turn, and predicting it from the others of its series. Finished series are kept in FOLDER, so a stopped run goes on.
"""

import re
import sys
import tomllib
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import femtim

DATA = Path(__file__).parent / "measured"
SERIES = tomllib.loads((DATA / "series.toml").read_text("utf-8"))
COLUMNS = {"conductivity": "k_tim_W_mK", "youngs_modulus": "E_tim_Pa"}
MODELS = {
    "random": {},
    "touching": {"arrangement": "touching"},
    "Bruggeman": {"model": "bruggeman-equivalent"},
    "Lewis–Nielsen": {"model": "lewis-nielsen"},
}
DENSE = 0.3
DENSE_SPHERES = f"spheres and grains from V = {DENSE}"


def tables(name: str, quantity: str, **cell) -> dict:
    series = SERIES[name]
    return {
        "matrix": series["matrix"],
        "filler": series["filler"],
        "cell": series["cell"] | cell,
        "solver": {"properties": "conductivity" if quantity == "conductivity" else "stiffness"},
    }


def source(name: str) -> str:
    """The paper of a series. Series from one paper share a matrix and an instrument."""
    text = SERIES[name]["source"]
    return next(iter(re.findall(r"doi:[^\s,]+", text)), text)


def compare(name: str, points: pd.DataFrame) -> pd.DataFrame:
    """The filled points of one series, with each model's value beside them where it has one."""
    points = points[points["fraction"] > 0].sort_values("fraction").assign(**dict.fromkeys(MODELS, np.nan))
    quantity, basis = points["quantity"].iloc[0], points["fraction_basis"].iloc[0]
    fractions = {f"{basis}_fraction": points["fraction"].tolist()}
    # Touching spheres have the stiffness of random ones, and Bruggeman's formula has none of its own.
    for label in MODELS if quantity == "conductivity" else ("random", "Lewis–Nielsen"):
        try:
            solved = femtim.run(tables(name, quantity, **fractions, **MODELS[label]), quiet=True)
        except femtim.InputError:  # the model is not one of this shape, or of several materials
            continue
        points[label] = solved[COLUMNS[quantity]].to_numpy()
        points["volume_fraction"] = solved["volume_fraction"].to_numpy()
    unfilled = femtim.solve_cell(
        SERIES[name]["matrix"], "alumina", model="maxwell-garnett", volume_fraction=0
    )
    return points.assign(matrix_conductivity=unfilled.conductivity)


def scaled(points: pd.DataFrame, model: str) -> pd.Series:
    """Each point by a model times one factor, which is fitted to the other points of its series."""
    misses = np.log(points["value"] / points[model]).dropna()
    series = misses.groupby(points["series"])
    others = (series.transform("sum") - misses) / (series.transform("count") - 1).replace(0, np.nan)
    return points[model] * np.exp(others)


def errors(points: pd.DataFrame, predicted: pd.Series) -> pd.Series:
    return (predicted / points["value"] - 1).dropna()


def by_kind(points: pd.DataFrame) -> dict[str, pd.DataFrame]:
    shapes = points["shape"]
    thermal, dense = points["quantity"] == "conductivity", points["volume_fraction"] >= DENSE
    spheres = thermal & (shapes == "sphere")
    return {
        "spheres and grains": points[spheres],
        DENSE_SPHERES: points[spheres & dense],
        "platelets and fibres": points[shapes.isin(["platelet", "fibre"])],
        "blends of shapes": points[shapes == "mixed"],
        "Young's modulus": points[~thermal],
    }


def percent(share: float, sign: str = "") -> str:
    return "" if np.isnan(share) else f"{100 * share:{sign}.0f} %".replace("-", "−")


def markdown(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headings, ["---"] * len(headings), *rows))


def models_table(points: pd.DataFrame) -> str:
    rows = []
    for kind, own in by_kind(points).items():
        for model in MODELS:
            plain, left_out = errors(own, own[model]), errors(own, scaled(own, model)).abs()
            if len(plain):
                unfitted = len(plain), percent(plain.median(), "+"), percent(plain.abs().median())
                fitted = len(left_out), percent(left_out.median()), percent(left_out.quantile(0.9))
                rows.append([kind, model, *unfitted, *fitted])
    return markdown(["Kind", "Model", "Points", "Bias", "Error", "Left out", "Error", "Nine in ten"], rows)


def series_table(points: pd.DataFrame) -> str:
    rows = []
    for name, own in points.groupby("series", sort=False):
        low, high = own["volume_fraction"].agg(["min", "max"]).round(2)
        fractions = f"{low:.2f}" if low == high else f"{low:.2f}–{high:.2f}"
        biases = (percent(errors(own, own[model]).median(), "+") for model in MODELS)
        rows.append([SERIES[name]["title"], len(own), fractions, *biases])
    return markdown(["Series", "Points", "V", *MODELS], rows)


def draw(points: pd.DataFrame) -> Figure:
    figure, dense = Figure(figsize=(10, 6.5), layout="constrained"), by_kind(points)[DENSE_SPHERES]
    ticks = [0.33, 0.5, 0.75, 1, 1.5, 2]
    for column, model in zip(figure.subplots(2, 3, sharex=True, sharey=True).T, MODELS, strict=False):
        predictions = {"nothing fitted": dense[model], "one factor, points left out": scaled(dense, model)}
        for axes, (title, predicted) in zip(column, predictions.items(), strict=True):
            axes.axhspan(0.9, 1.1, color="0.9", label="within 10 %")
            axes.axhline(1, color="0.4", linewidth=0.8)
            for _, own in dense.assign(ratio=predicted / dense["value"]).groupby("series"):
                axes.plot(own["volume_fraction"], own["ratio"], "o-", color="C0", markersize=4, linewidth=0.6)
            axes.set(title=f"{model}\n{title}", yscale="log")
            axes.set(xlabel="Filler fraction by volume", ylabel="Model over measurement")
            axes.set_yticks(ticks, map(str, ticks))
            axes.set_yticks([], minor=True)
            axes.label_outer()
    figure.axes[0].legend(loc="upper left")
    return figure


def main(folder: Path, names: Sequence[str] = ()) -> pd.DataFrame:
    folder.mkdir(parents=True, exist_ok=True)
    measured = pd.read_csv(DATA / "composites.csv")
    parts = []
    for name in names or SERIES:
        kept = folder / f"{name}.csv"
        if not kept.exists():
            print(f"Solving {name}", file=sys.stderr)
            with warnings.catch_warnings(action="ignore", category=femtim.RangeWarning):
                compare(name, measured[measured["series"] == name]).to_csv(kept, index=False)
        parts.append(pd.read_csv(kept))
    points = pd.concat(parts, ignore_index=True)
    points["source"] = points["series"].map(source)
    points["shape"] = points["series"].map(lambda name: SERIES[name]["cell"].get("shape", "mixed"))
    points.to_csv(folder / "all-points.csv", index=False)
    draw(points).savefig(folder / "measured.png", dpi=130)
    print(series_table(points), models_table(points), sep="\n\n")
    return points


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/measured"), sys.argv[2:])
