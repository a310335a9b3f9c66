"""The best row of a study, and the sentences that say what the study found."""

from collections.abc import Iterator
from operator import itemgetter

import pandas as pd

from femtim.display import rounded
from femtim.results.comparison import TIE, best_in_each_condition, sensitivities
from femtim.results.limits import binding, easing, limits_text, recipe_text, violation
from femtim.results.quantities import capital, loading_text, result_text, results_text
from femtim.results.real import real_conductivity, real_viscosity
from femtim.results.rows import Row, known
from femtim.results.sweep import CHECK, CONDUCTIVITY, DESIGN, FRACTION, MODULUS, RESISTANCE, Sweep, select
from femtim.spec.columns import BARE_IN_AIR, COLUMNS, MODEL_CONDUCTIVITY, REAL_RANGE
from femtim.spec.note import Severity
from femtim.study.columns import FRACTIONS, input_column
from femtim.text import listed

_MAIN_RESULTS = (
    CONDUCTIVITY,
    MODULUS,
    "nu_tim",
    "bond_line_m",
    "pad_strain",
    "T_junction_K",
    "R_aged_m2K_W",
    "T_junction_aged_K",
)
_MIXTURE = (
    "density_kg_m3",
    "viscosity_Pa_s",
    "relative_viscosity",
    "max_flow_fraction",
    "max_packing_fraction",
)
_MAX_NAMED = 4  # designs or inputs in one sentence


def best_optimum(sweep: Sweep) -> Row | None:
    """The row of optima.csv that does best by the goal; None if no fraction was optimised."""
    optima = sweep.optima[~sweep.optima[CHECK]]
    if optima.empty:
        return None
    return known(optima.loc[optima[f"optimal_{sweep.goal.name}"].map(sweep.goal.score).idxmin()])


def best_row(sweep: Sweep) -> int | None:
    """The position of the solved row that does best by the goal, within the limits.

    Where only the way of solving varies, no row is better than another, and this is the middle one.
    """
    rows = sweep.contenders
    if optimum := best_optimum(sweep):
        rows = select(sweep.feasible, _inputs_of(sweep, optimum))
    values = rows[sweep.goal.name].dropna()  # a bare joint has no conductivity
    if values.empty:
        return None
    ranked = values.map(sweep.goal.score).sort_values(kind="stable").index
    return int(ranked[(len(ranked) - 1) // 2 if sweep.varies_method_only else 0])


def verdict(sweep: Sweep) -> list[str]:
    """The decision: whether the limits are met, and by which recipe, or else what to ease."""
    optimum, row = best_optimum(sweep), _best(sweep)
    if optimum and not sweep.seeks_resistance:
        return list(_best_recipe(sweep, optimum))
    if optimum:
        return [*_tally(sweep), *_lowest_resistance(sweep, optimum, row)]
    return [*_tally(sweep), *_best_case(sweep, row)] if row else _nearest_miss(sweep)


def headline(sweep: Sweep) -> list[str]:
    """The verdict and what it rests on. A recipe that cannot be mixed says so first."""
    sentences, row = verdict(sweep), _best(sweep)
    if sweep.seeks_resistance:
        sentences += [*_warped(sweep, row), *_against_bare_faces(sweep, row)]
    sentences += real_conductivity(_answering(sweep, row), sweep.data.units)
    sentences += sweep.data.lab
    unmixable = [f"{capital(note)}." for note in row.get("notes", ()) if note.severity == Severity.UNMIXABLE]
    return [*unmixable, *sentences, *_against_formulas(sweep, row)]


def answer(sweep: Sweep) -> list[str]:
    """The headline, and then the rest of what a report opens with."""
    sentences, row = headline(sweep), _best(sweep)
    doubts = [note for note in row.get("notes", ()) if note.severity in (Severity.INEXACT, Severity.DOUBT)]
    if doubts:
        which = "this" if len(sweep.rows) == 1 or sweep.varies_method_only else "the best"
        sentences.append(f"Note on {which} case: {min(doubts, key=lambda note: note.severity).rstrip('.')}.")
    if FRACTION in row and (results := results_text(row, _MIXTURE, sweep.data.units)):
        sentences.append(" ".join([f"The mixture{_at_loading(row)} has {results}.", *real_viscosity(row)]))
    if sweep.seeks_resistance and not sweep.candidates.empty:
        sentences += [*_spread(sweep), *_best_design(sweep), *_strongest_inputs(sweep)]
    return sentences


def _best(sweep: Sweep) -> Row:
    """The values of the best row; empty if there is none."""
    position = best_row(sweep)
    return {} if position is None else known(sweep.rows.loc[position])


def _answering(sweep: Sweep, best: Row) -> Row:
    """The row whose conductivity the verdict gives: a recipe between those listed, or else the best one."""
    optimum = best_optimum(sweep)
    return _at_optimum(sweep, optimum) if optimum and not sweep.seeks_resistance else best


def _inputs_of(sweep: Sweep, row: Row) -> Row:
    return {name: row[name] for name in (DESIGN, *sweep.inputs, *sweep.partial_inputs) if name in row}


def _value(sweep: Sweep, row: Row, name: str) -> str:
    return result_text(row, name, sweep.data.units)


def _at_loading(row: Row) -> str:
    """The words " at 40.0 % by volume"; empty for a material that is given by its properties."""
    return f" at {loading_text(row[FRACTION], row.get('weight_fraction'))}" if FRACTION in row else ""


def _for_design(row: Row) -> str:
    """The words " for inline platelets"; empty where the study names no design."""
    if row.get("model") == row[DESIGN]:
        return f" by the {row['model']} formula"
    return f" for {row[DESIGN]}" if row[DESIGN] else ""


def _with_conditions(sweep: Sweep, row: Row) -> str:
    """The words ", with pressure 100 kPa"; empty where no condition but the fraction varies."""
    inputs = _inputs_of(sweep, row)
    conditions = sweep.describe(
        {name: inputs[name] for name in inputs if name not in (DESIGN, sweep.fraction)}
    )
    return f", with {conditions}" if conditions else ""


def _goal_at(sweep: Sweep, row: Row) -> str:
    """A row's value of the goal, and the design, loading and conditions that give it."""
    if sweep.goal.name == FRACTION:
        loading, design = loading_text(row[FRACTION], row.get("weight_fraction")), _for_design(row)
        return loading + (design and f",{design}") + _with_conditions(sweep, row)
    where = _for_design(row) + _at_loading(row) + _with_conditions(sweep, row)
    return _value(sweep, row, sweep.goal.name) + where


def _at_optimum(sweep: Sweep, optimum: Row) -> Row:
    """An optimum as a row of results, with the uncertainties of the solved row that is nearest to it."""
    inputs = {name: value for name, value in _inputs_of(sweep, optimum).items() if name not in FRACTIONS}
    row = {
        name.removeprefix("optimal_"): value for name, value in optimum.items() if name.startswith("optimal_")
    }
    solved = select(sweep.rows[sweep.rows["status"] != "failed"], inputs)
    nearest = known(solved.loc[(solved[FRACTION] - row[FRACTION]).abs().idxmin()])
    doubts = [COLUMNS[name].uncertainty for name in row]
    if CONDUCTIVITY in row:
        scale = row[CONDUCTIVITY] / nearest[CONDUCTIVITY]
        row |= {
            each.name: scale * nearest[each.name]
            for each in (*REAL_RANGE, MODEL_CONDUCTIVITY)
            if each.name in nearest
        }
    return inputs | row | {name: nearest[name] for name in ("model", *doubts) if name in nearest}


def _best_recipe(sweep: Sweep, optimum: Row) -> Iterator[str]:
    targets, units, row = sweep.data.targets_of(0), sweep.data.units, _at_optimum(sweep, optimum)
    own_limits = {
        name: optimum.get(input_column(f"optimum.{name}"), limit) for name, limit in targets.limits.items()
    }
    opening = f"The target is met: with {limits_text(own_limits, units)}, the" if own_limits else "The"
    yield f"{opening} {sweep.goal.superlative} is {_goal_at(sweep, row)}."
    yield f"That recipe has {recipe_text(targets, row, units)}."
    combinations = select(sweep.data.optima, {"convention": sweep.convention} if sweep.convention else {})
    if missed := int((combinations["status"] == "infeasible").sum()):
        yield f"In {missed:,} of the {len(combinations):,} combinations swept, no fraction meets the limits."
    yield from _what_holds(optimum)


def _lowest_resistance(sweep: Sweep, optimum: Row, listed_row: Row) -> Iterator[str]:
    yield f"The {sweep.goal.superlative} is {_goal_at(sweep, _at_optimum(sweep, optimum))}."
    shown, remarks = sweep.quantities[sweep.fraction], list(_what_holds(optimum))
    low, high = (shown.number(optimum[name], 2) for name in ("within_1pct_from", "within_1pct_to"))
    if low != high:
        remarks.insert(0, f"{capital(shown.words)}s from {low} to {high} % come within 1 % of it.")
    if remarks:
        yield " ".join(remarks)
    if results := results_text(listed_row, _MAIN_RESULTS, sweep.data.units):
        yield f"The best fraction listed, {_value(sweep, listed_row, sweep.fraction)}, gives {results}."


def _what_holds(optimum: Row) -> Iterator[str]:
    """What stops an optimum from being better, if it is not a free minimum."""
    if "binding_limit" in optimum:
        yield binding(optimum["binding_limit"])
    elif optimum.get("constrained"):
        yield "It is set by the study's limits."
    elif optimum["on_edge"]:
        yield "It is on the edge of the fractions solved, so a wider sweep may do better."


def _best_case(sweep: Sweep, row: Row) -> Iterator[str]:
    goal, units = sweep.goal, sweep.data.units
    if len(_judged(sweep)) == 1 and not sweep.seeks_resistance:
        return  # the tally has said it all
    subject = (
        goal.superlative if (~sweep.rows[CHECK]).sum() > 1 and not sweep.varies_method_only else goal.words
    )
    yield f"The {subject} is {_goal_at(sweep, row)}."
    if not sweep.seeks_resistance:
        yield f"That case has {recipe_text(sweep.data.targets_of(0), row, units)}."
    elif others := results_text(row, (name for name in _MAIN_RESULTS if name != goal.name), units):
        yield f"That case has {others}."
    if sweep.varies_method_only and len(sweep.contenders) > 1:
        shown, values = sweep.quantities[goal.name], sweep.contenders[goal.name]
        inputs = listed([sweep.quantities[name].words for name in sweep.inputs])
        extent = f"from {shown.number(values.min())} to {shown.text(values.max())}"
        yield f"Over the {len(values)} cases, which differ in {inputs}, the {subject} runs {extent}."


def _judged(sweep: Sweep) -> pd.DataFrame:
    """The rows that compete, and that have been held to limits."""
    if "feasible" not in sweep.rows:
        return sweep.rows.iloc[:0]
    return sweep.rows[~sweep.rows[CHECK]].dropna(subset=["feasible", sweep.goal.name])


def _tally(sweep: Sweep) -> Iterator[str]:
    """How many cases meet the limits."""
    rows, targets = _judged(sweep), sweep.data.targets_of(0)
    if rows.empty:
        return
    met, total = int(rows["feasible"].sum()), len(rows)
    if not targets.limits and sweep.seeks_resistance:
        if met < total:
            yield f"{total - met:,} of the {total:,} cases cannot be mixed, and are passed over."
    elif not met:
        yield "The target is met, but only between the fractions listed."
    elif total == 1:
        yield f"The target is met, with {recipe_text(targets, known(rows.iloc[0]), sweep.data.units)}."
    elif met == total:
        yield f"The target is met by all {total:,} cases."
    else:
        yield f"The target is met by {met:,} of the {total:,} cases{_safe_range(sweep, rows)}."


def _safe_range(sweep: Sweep, rows: pd.DataFrame) -> str:
    """The words ", and by all with pressure 20 psi or more", for the input whose safe range holds most rows."""
    ranges = []
    for name in sweep.inputs:
        if rows[name].dtype == float and not rows[name].hasnans:
            missed = rows.loc[~rows["feasible"].astype(bool), name]
            above, below = rows[name][rows[name] > missed.max()], rows[name][rows[name] < missed.min()]
            ranges += [(len(above), name, above.min(), "more"), (len(below), name, below.max(), "less")]
    count, name, end, side = max(ranges, key=itemgetter(0), default=(0, "", 0.0, ""))
    return f", and by all with {sweep.describe({name: end})} or {side}" if count else ""


def _nearest_miss(sweep: Sweep) -> list[str]:
    rows, targets_of = _judged(sweep), sweep.data.targets_of
    if rows.empty:
        return ["No solved case lies within the study's limits. Widen the limits or the sweep."]
    misses = {position: known(row) for position, row in zip(rows.index, rows.to_dict("records"), strict=True)}
    position = min(misses, key=lambda each: violation(targets_of(each).excesses(misses[each])))
    row = misses[position]
    typed = [sweep.fraction if name == FRACTION else name for name in sweep.data.swept]
    inputs = sweep.describe({name: row.get(name) for name in typed})
    nearest = f" by any case. The nearest has {inputs}" if len(rows) > 1 else ""
    return [f"The target is not met{nearest}.", easing(targets_of(position), row, sweep.data.units)]


def _spread(sweep: Sweep) -> Iterator[str]:
    """How the best design's optimal fraction moves over the conditions, or else how bad the worst case is."""
    candidates = sweep.candidates
    if not sweep.optimised:
        if len(candidates) > 1 and not sweep.varies_method_only:
            worst = _value(sweep, known(candidates.loc[candidates["score"].idxmax()]), sweep.objective)
            which = " within the limits" if sweep.limits else ""
            yield f"The worst of the {len(candidates):,} cases{which} gives {worst}."
        return
    best = best_optimum(sweep)
    assert best is not None
    optima = candidates[candidates[DESIGN] == best[DESIGN]]
    if len(optima) < 2:
        return
    shown, fractions = sweep.quantities[sweep.optimal_fraction], optima[sweep.optimal_fraction]
    low, high = shown.text(fractions.min(), 2), shown.text(fractions.max(), 2)
    extent = f"stays at {low}" if low == high else f"runs from {low} to {high}"
    if on_edge := int(optima["on_edge"].sum()):
        extent += f", and is on the edge in {_count_or_all(on_edge, len(optima))} of them"
    which = _for_design(best) if len(sweep.rivals) > 1 else ""
    yield f"Over the {len(optima):,} conditions studied, the {shown.words}{which} {extent}."


def _warped(sweep: Sweep, row: Row) -> Iterator[str]:
    if "R_centre_m2K_W" not in row:
        return
    centre, edge = (_value(sweep, row, name) for name in ("R_centre_m2K_W", "R_edge_m2K_W"))
    sentence = f"With the faces warped, the resistance is {centre} at the centre and {edge} at the edge."
    if row.get("touching_fraction", 1) < 0.9995:
        sentence += f" Only {_value(sweep, row, 'touching_fraction')} of the area is in contact."
    yield sentence


def _against_bare_faces(sweep: Sweep, row: Row) -> Iterator[str]:
    """The joint beside its bare faces. f alone flatters a layer, since air carries much of a bare joint's heat."""
    sentences = []
    if BARE_IN_AIR.name in row:
        ratio = row[RESISTANCE] / row[BARE_IN_AIR.name]
        effect = f"leaves {rounded(100 * ratio, 2)} % of that"
        if ratio >= 1:
            effect = f"is no better, with {rounded(ratio)} times that"
        sentences.append(
            f"Bare in air, the same faces give {_value(sweep, row, BARE_IN_AIR.name)}: the layer {effect}."
        )
    if "f" in row:
        sentences.append(
            f"The alleviation factor f, {_value(sweep, row, 'f')}, compares the layer with elastic contact in a "
            f"vacuum, {_value(sweep, row, 'R_bare_m2K_W')}."
        )
    if sentences:
        yield " ".join(sentences)


def _against_formulas(sweep: Sweep, row: Row) -> Iterator[str]:
    """How far the conductivity of each formula lies from that of the best cell."""
    if CONDUCTIVITY not in row:
        return
    values = {name: row[name] for name in (*sweep.inputs, "shape") if name in row}
    checks = select(sweep.rows[sweep.rows[CHECK]], values).dropna(subset=CONDUCTIVITY)
    texts = []
    for _, check in checks.drop_duplicates(DESIGN)[:_MAX_NAMED].iterrows():
        difference = 100 * (check[CONDUCTIVITY] / row[CONDUCTIVITY] - 1)
        texts.append(
            f"{check[DESIGN]} gives {_value(sweep, known(check), CONDUCTIVITY)} ({difference:+.1f} %)"
        )
    if texts:
        yield f"As a check on that cell's conductivity, {listed(texts)}."


def _best_design(sweep: Sweep) -> Iterator[str]:
    if len(sweep.rivals) < 2:
        return
    best = best_in_each_condition(sweep.candidates, sweep.conditions)
    wins = best[DESIGN].value_counts()
    if not sweep.conditions:
        if len(wins) > 1:
            tied = listed(list(wins.index[:_MAX_NAMED]))
            yield f"{capital(tied)} are within {100 * TIE:g} % of each other."
        return
    total = len(best.drop_duplicates(sweep.conditions))
    shares = [f"{design} in {_count_or_all(count, total)}" for design, count in wins[:_MAX_NAMED].items()]
    sentence = f"Of the {total:,} conditions, the best kind of cell is {listed(shares)}."
    if wins.sum() > total:
        sentence += f" Kinds within {100 * TIE:g} % of the best share a win."
    yield sentence


def _count_or_all(count: int, total: int) -> str:
    return "all" if count == total else f"{count:,}"


def _strongest_inputs(sweep: Sweep) -> Iterator[str]:
    ranked = sensitivities(sweep)[:_MAX_NAMED]
    if len(ranked) < 2:
        return
    strongest, *weaker = ranked
    others = [f"{sweep.quantities[each.name].words} ({rounded(each.median)})" for each in weaker]
    verb = "comes" if len(others) == 1 else "come"
    yield (
        f"Over the ranges swept, {sweep.quantities[strongest.name].words} moves the "
        f"{sweep.quantities[sweep.objective].words} most, typically by a factor of {rounded(strongest.median)}; "
        f"then {verb} {listed(others)}."
    )
