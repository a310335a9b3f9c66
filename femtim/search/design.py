"""A finished design: its table, and the answer in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import pandas as pd

from femtim.display import rounded
from femtim.results.limits import binding, eased, easing, recipe_text
from femtim.results.notes import notes_text
from femtim.results.quantities import loading_text
from femtim.results.real import real_conductivity, real_viscosity
from femtim.results.rows import Row, frame
from femtim.search.chance import prospects
from femtim.search.landscape import FLAT, ShareProfile
from femtim.search.optimiser import Optimiser, Trial, relative_size
from femtim.search.rounds import Search
from femtim.search.sheet import Weighing, grams_text, percent_text
from femtim.spec.columns import CHANCE, RESULT_NAMES
from femtim.spec.note import Severity
from femtim.study.goals import LIMITS, PACKING, limited_value

_BINDS = 0.01  # a limit that is this close binds


@dataclass(frozen=True, eq=False)
class Design:
    """A finished design. `table` is design.csv, best first, and `recipe` is what to weigh out for its first row.

    A recipe that cannot flow is never offered: if the study allows no other, `recipe` is empty.
    `study` is that recipe as a study for `femtim.run`, and `summary` is the answer in sentences. With [lab],
    `next_batches` is the table of the batches to mix next, as it is printed.
    """

    table: pd.DataFrame
    recipe: pd.DataFrame
    study: Mapping[str, Any]
    summary: tuple[str, ...]
    next_batches: pd.DataFrame | None = None

    @property
    def feasible(self) -> bool:
        """Whether the recipe meets the limits. If not, it is the nearest to them."""
        return bool(self.table["feasible"].iloc[0])

    def __str__(self) -> str:
        tables = [f"\n{title}\n{table.to_string(index=False)}" for title, table in sheets(self).items()]
        return "\n".join([*self.summary, *tables])

    def _repr_html_(self) -> str:
        tables = (f"<p>{title}</p>{table.to_html(index=False)}" for title, table in sheets(self).items())
        return "".join([*(f"<p>{escape(each)}</p>" for each in self.summary), *tables])

    def weighing(self) -> pd.DataFrame:
        """The recipe, rounded for people."""
        headings = {
            "phr": ("phr", 1),
            "weight_fraction": ("% by weight", 100),
            "volume_fraction": ("% by volume", 100),
        }
        shown = {
            heading: (factor * self.recipe[name]).map("{:.1f}".format)
            for name, (heading, factor) in headings.items()
            if name in self.recipe
        }
        if "lab" in self.study and len(self.recipe):
            shown = {
                "grams": pd.Series(grams_text(self.recipe["grams"], self.recipe["grams"].sum())),
                **shown,
            }
        return self.recipe[["ingredient"]].assign(**shown)


def sheets(design: Design) -> dict[str, pd.DataFrame]:
    """The tables to take to the bench, by their titles."""
    found = {}
    if len(design.recipe):
        amount = f" for {design.recipe['grams'].sum():.4g} g" if "lab" in design.study else ""
        found[f"The {'' if design.feasible else 'nearest '}recipe{amount}:"] = design.weighing()
    if design.next_batches is not None:
        found["The batches to mix next, with what each is expected to give:"] = design.next_batches
    return found


def design_table(search: Search, weighing: Weighing) -> pd.DataFrame:
    best, plan = search.solved[0]
    inputs = dict.fromkeys([*plan.columns, *weighing.inputs(best)])
    rows = (trial.row | weighing.inputs(trial) | _chance(search, trial) for trial, _ in search.solved)
    return frame(rows, [*inputs, *RESULT_NAMES])


def _chance(search: Search, trial: Trial) -> Row:
    """A recipe's chance of meeting the limits, where a lab gives the means to tell."""
    blend = search.space.blend(trial.shares)
    if trial.failed or blend.recipe.formulation.correction is None:
        return {}
    return {CHANCE.name: prospects(blend, trial).chance}


def _for_the_lab(search: Search, weighing: Weighing) -> Iterator[str]:
    """The chance and the cost of one batch of the best recipe."""
    best = search.solved[0][0]
    if not (chance := _chance(search, best)):
        return
    aim = "meeting every limit" if search.space.targets.limits else "flowing"
    sentence = f"A batch of it has a chance of {percent_text(chance[CHANCE.name])} % of {aim}."
    if price := best.row.get("price_1_kg"):
        sentence += f" Its materials cost {rounded(price * weighing.batch_mass)}, at {rounded(price)} per kg."
    yield sentence


def summary(
    search: Search, weighing: Weighing, profiles: list[ShareProfile], checks: Sequence[str]
) -> Iterator[str]:
    """A design's answer in sentences, the most important first. `checks` are those on a lab's batches."""
    best, optimiser = search.solved[0][0], search.optimiser()
    targets, goal, units = optimiser.targets, optimiser.goal, search.solved[0][1].units
    amount = loading_text(best.fraction, weighing.inputs(best).get("weight_fraction"))
    if best.excesses.get(PACKING, 0.0) > 0:
        yield f"No recipe in the study's range can flow, so none is offered. The nearest has filler at {amount}."
        yield easing(targets, best.row, units)
        yield from checks
        return
    if best.feasible:
        opening = "The target is met. The" if targets.limits else "The"
        yield f"{opening} recipe with the {goal.superlative} has filler at {amount}."
    else:
        yield f"No recipe meets the limits. The nearest has filler at {amount}."
    yield f"It has {recipe_text(targets, best.row, units)}."
    if best.feasible:
        yield from _what_binds(optimiser, best)
    else:
        yield easing(targets, best.row, units)
        yield from _other_easings(optimiser, best, units)
    for_the_lab = list(_for_the_lab(search, weighing))
    yield from for_the_lab
    yield from real_conductivity(best.row, units)
    yield from real_viscosity(best.row)
    yield from checks
    if not for_the_lab and (margin := _within_uncertainty(best)):
        yield margin
    if profiles:
        ranges = [
            f"{weighing.names[each.grade]} {each.flat[0]:.2f} to {each.flat[1]:.2f}" for each in profiles
        ]
        yield f"These shares, changed one at a time, do within {100 * FLAT:g} % as well: {'; '.join(ranges)}."
    if search.space.dimension and not search.has_cells and not checks:
        yield (
            "A formula cannot rank blends, as its k does not know how their sizes pack. To choose the shares, use "
            'arrangement = "touching".'
        )
    if "phr" not in weighing.recipe(best):
        yield "For a recipe by weight, give the density of the matrix and of every filler."
    # Each level of a blend may have a note of the same cause. design.csv has them all.
    if doubts := {note.code: note for note in best.row["notes"] if note.severity <= Severity.DOUBT}:
        inexact = "" if best.row["status"] == "ok" else ", which is inexact"
        yield f"Note on this recipe{inexact}: {notes_text(tuple(doubts.values()))}."


def _what_binds(optimiser: Optimiser, chosen: Trial) -> Iterator[str]:
    """The limits that bind at the estimate's best loading. A solved recipe may stand a little inside them."""
    best, blend = optimiser.best_loading(chosen.shares), optimiser.space.blend(chosen.shares)
    names = [name for name, excess in best.excesses.items() if excess > -_BINDS * relative_size(name)]
    if PACKING in names and (len(names) > 1 or best.excesses[PACKING] < -_BINDS / 5):
        names.remove(PACKING)
    if names:
        yield binding(*names)
    elif best.fraction > optimiser.ceiling(blend) - 1e-4:
        yield "The packing limit of the cell binds: it could not be packed or solved any denser."
    elif optimiser.space.chooses_fraction and min(abs(best.fraction - end) for end in blend.fractions) < 1e-4:
        yield "No limit binds, but the fraction is at the end of its range."
    else:
        yield "No limit binds."


def _other_easings(optimiser: Optimiser, nearest: Trial, units: str) -> Iterator[str]:
    """How far each other limit would have to give way for all the rest to be met."""
    limits = optimiser.targets.limits
    broken = [name for name, excess in nearest.excesses.items() if excess > 0]
    for name in limits:
        if name not in nearest.excesses or broken == [name] or PACKING in broken:
            continue
        rest = replace(optimiser.targets, limits={each: limits[each] for each in limits if each != name})
        best = replace(optimiser, targets=rest, goal=LIMITS[name]).best(rough=True)
        if best.feasible and optimiser.targets.excesses(best.row)[name] > 0:
            change = eased(name, limits[name], limited_value(name, best.row) or 0.0, units)
            yield f"Or, by the search's estimate, ease only {change}."


def _within_uncertainty(best: Trial) -> str:
    margin = -best.excesses.get("min_conductivity", 1.0)
    if 0 <= margin < best.row.get("k_uncertainty", 0.0):
        return (
            "Its conductivity passes the target by less than its uncertainty. For a margin, raise the target."
        )
    return ""
