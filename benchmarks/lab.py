"""How well [lab] learns, in simulated labs and on published series.

    python benchmarks/lab.py predict [LABS] [--first SEED]   six batches predict twenty more
    python benchmarks/lab.py cells [LABS]                    the same, with finite elements on both sides
    python benchmarks/lab.py target [LABS]                   the batches that it takes to meet a target
    python benchmarks/lab.py measured [--folder FOLDER]      published points left out, beside one scale factor

A simulated lab differs from its study in ways that femtim is not told. Its powders have other sizes, its resin and
its interfaces conduct otherwise, and it traps air as the paste thickens. Half of the labs have the k of Lewis and
Nielsen's formula where the study has Bruggeman's. In three labs of four the powders also pack more loosely, and the
pastes follow Krieger and Dougherty's law with an exponent of their own. In the fourth they have the model's
viscosity times a factor that drifts with the recipe. Every measurement has 3 % of noise.
"""

import argparse
import math
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import qmc

import femtim
from femtim.cells.kind import Form
from femtim.execution.solver import Solver
from femtim.lab.bench import Bench
from femtim.lab.learn import learn_lab
from femtim.powders import viscosity
from femtim.powders.sizes import log_normal
from femtim.study import jamming
from femtim.study.document import Document
from femtim.study.plan import plan_study
from femtim.study.study import read_study

MEASURED = Path(__file__).parents[1] / "studies/measured"
SERIES = tomllib.loads((MEASURED / "series.toml").read_text("utf-8"))
NOISE = 0.03
RESIN, POWDER = 971.0, 3950.0  # densities
BLENDS = {  # the medians in µm, and a formulator's usual shares
    2: ({"coarse": 45, "fine": 4}, (0.7, 0.3)),
    3: ({"coarse": 70, "medium": 15, "fine": 2}, (0.6, 0.25, 0.15)),
    4: ({"A70": 70, "A20": 20, "A5": 5, "A05": 0.5}, (0.55, 0.2, 0.15, 0.1)),
}
SPREAD = 1.5
FORMULA, CELL = {"model": "bruggeman-equivalent"}, {"arrangement": "touching"}
MOST_VISCOUS = 300.0  # Pa s
MOST_BATCHES = 60
PLAN_WIDTH = 0.15  # the share of the model's limit of flow, down to which a space-filling plan fills a blend


class SimulatedLab:
    def __init__(self, seed, cells=False):
        self.random = random = np.random.default_rng(seed)
        self.cells = cells
        self.medians, self.usual = BLENDS[2 + seed % 3]
        self.resin = (0.1, 1.0)[seed // 3 % 2]
        self.true_sizes = [
            (1e-6 * median * random.lognormal(0, 0.2), SPREAD ** random.uniform(0.8, 1.2))
            for median in self.medians.values()
        ]
        self.looseness = random.uniform(0.92, 1.0, len(self.medians))
        self.matrix_conductivity = 0.2 * random.lognormal(0, 0.12)
        self.interface_resistance = 5e-8 * random.lognormal(0, 0.8)
        self.air = random.uniform(0, 0.05)
        self.lewis_nielsen = random.random() < 0.5
        self.other_powders = seed % 4 > 0
        self.slopes = random.normal(0, 1, len(self.medians))
        self.exponent, self.thickening = random.uniform(1.7, 2.5), math.exp(random.uniform(0, math.log(20)))

    def study(self, recipes=None, **tables):
        """The study that the lab's formulator writes: of these recipes, or with the amounts left open."""
        sizes = [(1e-6 * median, SPREAD) for median in self.medians.values()]
        kind = CELL if self.cells else FORMULA
        cells = [kind | self._powder(sizes, *recipe) for recipe in recipes or [(None, None)]]
        return self._materials(0.2, 5e-8) | {"cell": cells} | tables

    def _materials(self, conductivity, resistance):
        return {
            "matrix": {"conductivity": conductivity, "density": RESIN, "viscosity": self.resin},
            "filler": {"conductivity": 30, "density": POWDER, "interface_resistance": resistance},
        }

    def _powder(self, sizes, shares, fraction):
        blend = [
            {
                "name": name,
                "median": median,
                "spread": spread,
                "share": None if shares is None else shares[index],
            }
            for index, (name, (median, spread)) in enumerate(zip(self.medians, sizes, strict=True))
        ]
        return {"sizes": {"blend": blend}, "volume_fraction": fraction}

    def flow_limit(self, shares):
        grades = []
        for index, (median, share) in enumerate(zip(self.medians.values(), shares, strict=True)):
            sizes = self.true_sizes[index] if self.other_powders else (1e-6 * median, SPREAD)
            grade = jamming.Grains(log_normal(*sizes), Form("sphere", 1.0, 1 / 3), share)
            if self.other_powders:
                alone = jamming.flow_limit([grade._replace(share=1.0)]) / viscosity.SHEARED
                grade = grade._replace(packing_fraction=self.looseness[index] * alone)
            grades += [grade] if share else []
        return jamming.flow_limit(grades)

    def viscosity(self, shares, fraction, limit=None):
        limit = limit or self.flow_limit(shares)
        if fraction >= limit:
            return math.inf
        if self.other_powders:
            return self.resin * self.thickening * (1 - fraction / limit) ** -self.exponent
        drift = math.exp(self.slopes @ (np.array(shares) - self.usual) + 2 * (fraction - 0.7))
        return self.resin * self.thickening * drift * viscosity.relative_viscosity(fraction, limit)

    def fraction_at(self, shares, wanted):
        limit = self.flow_limit(shares)
        return brentq(lambda fraction: 1 / self.viscosity(shares, fraction, limit) - 1 / wanted, 0, limit)

    def conductivities(self, recipes):
        cells = []
        for shares, fraction in recipes:
            limit = self.flow_limit(shares)
            kind = (
                {"model": "lewis-nielsen", "max_fraction": min(limit / 0.87, 1)}
                if self.lewis_nielsen
                else FORMULA
            )
            kind = (
                {"arrangement": "random", "seed": int(self.random.integers(1, 999))} if self.cells else kind
            )
            air = {"void_fraction": self.air * min(fraction / limit, 1) ** 8}
            cells.append(kind | air | self._powder(self.true_sizes, shares, fraction))
        study = self._materials(self.matrix_conductivity, self.interface_resistance) | {"cell": cells}
        return femtim.run(study, quiet=True, jobs=2 if self.cells else 1)["k_tim_W_mK"].to_numpy()

    def usual_recipes(self, count):
        """Blends about the usual one, each filled to a viscosity between a tenth of the limit and twice it."""
        blends = self.random.dirichlet(40 * np.array(self.usual), count).tolist()
        viscosities = MOST_VISCOUS * np.exp(self.random.uniform(math.log(0.1), math.log(2), count))
        return [
            (shares, self.fraction_at(shares, each)) for shares, each in zip(blends, viscosities, strict=True)
        ]

    def measure(self, recipes):
        """The rows of the lab's table for these recipes. A batch that does not flow has no k."""
        viscosities = np.array([self.viscosity(*recipe) for recipe in recipes])
        viscosities *= self.random.lognormal(0, NOISE, len(recipes))
        flows = viscosities < 1e5
        conductivities = np.full(len(recipes), np.nan)
        if flows.any():
            conductivities[flows] = self.conductivities(
                [each for each, ok in zip(recipes, flows, strict=True) if ok]
            )
        masses = np.array([[RESIN * (1 - v), *(POWDER * v * np.array(shares))] for shares, v in recipes])
        columns = [f"{name} (g)" for name in ("matrix", *self.medians)]
        return pd.DataFrame(100 * masses / masses.sum(axis=1, keepdims=True), columns=columns).assign(
            **{
                "conductivity (W/mK)": conductivities * self.random.lognormal(0, NOISE, len(recipes)),
                "viscosity (Pa s)": np.where(flows, viscosities, np.inf),
            }
        )


def write_table(batches, path):
    batches.astype(object).replace(np.inf, "no flow").to_csv(path, index_label="batch")
    return {"file": str(path)}


def predictions(seed, cells=False, count=20):
    """For new batches of one lab: what was measured, what is true, and what its first six batches predict."""
    lab = SimulatedLab(seed, cells)
    recipes = lab.usual_recipes(count)
    with tempfile.TemporaryDirectory() as folder:
        table = write_table(lab.measure(lab.usual_recipes(6)), Path(folder, "batches.csv"))
        rows = femtim.run(lab.study(recipes, lab=table), quiet=True, jobs=2 if cells else 1)
    new = lab.measure(recipes)
    conductivity = new["conductivity (W/mK)"]
    truth = np.nan if cells else lab.conductivities(recipes)  # a cell's own k is not that of the material
    return rows.assign(seed=seed, k=conductivity, true_k=truth, viscosity=new["viscosity (Pa s)"])


def predict(seeds, cells):
    if cells:
        rows = pd.concat(predictions(seed, True, 8) for seed in seeds)
    else:
        with ProcessPoolExecutor() as pool:
            rows = pd.concat(pool.map(predictions, seeds))
    misses = {
        "k, the model alone": (rows["k_model_W_mK"] / rows["k"]),
        "k": (rows["k_tim_W_mK"] / rows["k"]),
        "viscosity": (rows["viscosity_Pa_s"].fillna(np.inf) / rows["viscosity"]),
    }
    print(f"{len(rows)} new batches in {len(seeds)} simulated labs, each predicted from six.\n")
    print("| Result | Median miss | Nine in ten | Median in the worst lab |\n|---|---|---|---|")
    for name, ratios in misses.items():
        logs = np.log(ratios).abs()
        factors = np.exp(
            [logs.median(), logs.quantile(0.9, "higher"), logs.groupby(rows["seed"]).median().max()]
        )
        print(f"| {name} | {' | '.join(f'× {each:.3g}' for each in factors)} |")
    held = {
        "k_uncertainty holds the true k (claims 95 %)": (
            (rows["true_k"] / rows["k_tim_W_mK"] - 1).abs() <= rows["k_uncertainty"]
        )[rows["true_k"].notna()],
        "the range of k holds the measurement (claims 80 %)": rows["k"].between(
            rows["k_real_low_W_mK"], rows["k_real_high_W_mK"]
        ),
        "the range of viscosity holds it (claims 80 %)": rows["viscosity"].between(
            rows["viscosity_low_Pa_s"].fillna(np.inf), rows["viscosity_high_Pa_s"].fillna(np.inf)
        ),
    }
    print(*(f"\n{name}: {100 * each.mean():.0f} %" for name, each in held.items() if len(each)), sep="")


def batches_to_target(seed):
    """How many batches a lab mixes to meet its target: by femtim's proposals, and by a space-filling plan.

    The target is 90 % of the highest k that the lab's materials give within the limit on viscosity. Both ways mix
    three batches at a time, and all three count.
    """
    lab = SimulatedLab(seed)
    grades = len(lab.medians)
    blends = lab.random.dirichlet(np.ones(grades), 400).tolist()
    target = (
        0.9 * lab.conductivities([(shares, lab.fraction_at(shares, MOST_VISCOUS)) for shares in blends]).max()
    )
    optimum = {"min_conductivity": float(target), "max_viscosity": MOST_VISCOUS}

    def until_met(next_recipes):
        batches = None
        while batches is None or len(batches) < MOST_BATCHES:
            new = lab.measure(next_recipes(batches))
            batches = pd.concat([batches, new], ignore_index=True)
            if ((new["conductivity (W/mK)"] >= target) & (new["viscosity (Pa s)"] <= MOST_VISCOUS)).any():
                return len(batches)
        return math.inf

    def proposed(batches):
        with tempfile.TemporaryDirectory() as folder:
            table = {} if batches is None else write_table(batches, Path(folder, "batches.csv"))
            femtim.design(
                lab.study(lab=table | {"batch_mass": 0.1}, optimum=optimum), folder, plots=False, quiet=True
            )
            grams = pd.read_csv(Path(folder, "next-batches.csv"))[
                [f"{name} (g)" for name in ("matrix", *lab.medians)]
            ]
        volumes = grams.to_numpy() / [RESIN, *[POWDER] * grades]
        return [((row[1:] / row[1:].sum()).tolist(), 1 - row[0] / row.sum()) for row in volumes]

    # The plan knows what the model alone can tell: each blend is filled to just below its own limit of flow.
    sequence = qmc.Halton(grades, seed=seed)

    def planned(_):
        points = sequence.random(3)
        shares = np.diff(np.sort(points[:, 1:], axis=1), prepend=0, append=1).tolist()
        limits = femtim.run(lab.study([(each, 0.5) for each in shares]), quiet=True)["max_flow_fraction"]
        return list(zip(shares, limits * (1 - PLAN_WIDTH * points[:, 0]), strict=True))

    return until_met(proposed), until_met(planned)


def target(seeds):
    plans = ["femtim's proposals", "space-filling"]
    with ProcessPoolExecutor() as pool:
        counts = pd.DataFrame(pool.map(batches_to_target, seeds), columns=plans)
    print(f"Batches to meet the target in {len(seeds)} simulated labs, which give up after {MOST_BATCHES}.\n")
    print("| Plan | Median | Mean, with those that gave up | Most | Gave up |\n|---|---|---|---|---|")
    for name, own in counts.items():
        capped = own.clip(upper=MOST_BATCHES)
        print(
            f"| {name} | {capped.median():g} | {capped.mean():.1f} | {capped.max():g} | {np.isinf(own).sum()} |"
        )


def left_out(name, points, solver):
    """The misses of a series' points, each predicted from the others by [lab] and by one scale factor."""
    series = SERIES[name]
    spheres = series["cell"].get("shape") == "sphere"
    cell = series["cell"] | ({"arrangement": "touching"} if spheres else {})
    materials = {table: series[table] for table in ("matrix", "filler")}
    materials = {
        table: {"material": own} if isinstance(own, str) else own for table, own in materials.items()
    }
    # A series by volume needs no true densities.
    materials = {
        table: own if "material" in own else {"density": 1000} | own for table, own in materials.items()
    }
    basis = points["fraction_basis"].iloc[0]
    solved = plan_study(read_study(Document(materials | {"cell": cell | {f"{basis}_fraction": 0.1}})))
    bench = Bench.of(solved.study)
    shares = np.array([solved.specimens()[0].recipe.formulation.shares[grade] for grade in bench.grades])
    if basis == "weight":
        shares = shares * bench.densities[1:] / (shares @ bench.densities[1:])
    headings = [f"{grade} ({'wt' if basis == 'weight' else 'vol'} %)" for grade in bench.grades]
    table = pd.DataFrame(100 * np.outer(points["fraction"], shares), columns=headings)
    path = solver.folder / "series.csv"
    table.assign(**{"k (W/mK)": points["value"].to_numpy()}).to_csv(path, index=False, float_format="%.7f")
    lab = learn_lab(
        read_study(Document(materials | {"cell": cell, "lab": str(path)})), solver, stiffness=False
    )
    checks = lab.checks["conductivity"]
    logs = np.log([check.measured / check.model for check in checks])
    return pd.DataFrame(
        {
            "spheres": spheres,
            "fraction": [each.mix.fraction for each in lab.solved if each.model.conductivity],
            "one factor": np.exp((logs.sum() - logs) / (len(logs) - 1) - logs) - 1,
            "`[lab]`": [check.predicted / check.measured - 1 for check in checks],
            "held": [check.low <= check.measured <= check.high for check in checks],
        }
    )


def measured(folder):
    points = pd.read_csv(MEASURED / "composites.csv").query("quantity == 'conductivity' and fraction > 0")
    whole, dense = [], []
    folder.mkdir(parents=True, exist_ok=True)
    with Solver(folder) as solver:
        for name, own in points.groupby("series"):
            if len(own) > 1:
                whole.append(found := left_out(name, own, solver))
                if (is_dense := found["fraction"].to_numpy() > 0.3 - 1e-6).sum() > 1:
                    dense.append(left_out(name, own[is_dense], solver))
    whole, dense = pd.concat(whole), pd.concat(dense)
    kinds = {
        "spheres and grains": whole[whole["spheres"]],
        "the same, with only the points from V = 0.3": dense[dense["spheres"]],
        "other shapes": whole[~whole["spheres"]],
    }
    print(
        "| Series | Points | One factor | Nine in ten | `[lab]` | Nine in ten | In its range |\n"
        + "|---" * 7
        + "|"
    )
    for kind, own in kinds.items():
        misses = (own[way].abs().quantile(share) for way in ("one factor", "`[lab]`") for share in (0.5, 0.9))
        print(
            f"| {kind} | {len(own)} | {' | '.join(f'{100 * each:.1f} %' for each in misses)} | "
            f"{own['held'].sum()} |"
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("predict", "cells", "target", "measured"))
    parser.add_argument("labs", nargs="?", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--folder", type=Path, default=Path("results/lab"))
    options = parser.parse_args()
    if options.what == "measured":
        measured(options.folder)
        return
    count = options.labs or {"predict": 120, "cells": 6, "target": 24}[options.what]
    seeds = range(options.first, options.first + count)
    if options.what == "target":
        target(seeds)
    else:
        predict(seeds, options.what == "cells")


if __name__ == "__main__":
    main()
