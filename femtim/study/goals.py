"""What [optimum] asks for: a goal, and limits on the columns of a row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from femtim.joints.hardness import read_hardness
from femtim.spec import columns
from femtim.spec.column import TINY, Column, Limit, lower_limit, upper_limit
from femtim.spec.key import LEAST_KELVIN, Key, Likely, choose
from femtim.spec.note import Note
from femtim.spec.table import Table

PACKING = "packing"  # the limit that every powder has, and that no key sets
# The share of its limit of flow up to which a recipe is offered; it is then 80,000 times its resin.
FLOWING = 0.998
VISCOSITY_LIMITS = "max_relative_viscosity", "max_viscosity"
GOALS = {
    "joint_resistance": columns.RESISTANCE,
    "conductivity": columns.CONDUCTIVITY,
    "loading": replace(columns.FRACTION, words="loading"),
    "cost": columns.COST,  # of a volume, as an interface fills a gap
}


class _HardnessLimit(Limit):
    """A limit that is written with its Shore scale, and held on the scale 00."""

    def _converted(self, given: Any) -> float:
        return read_hardness(super()._converted(given)).on_scale_00


class OptimumTable(Table):
    goal = Key(
        "text",
        "What to seek: `joint_resistance`, `conductivity`, `loading` or `cost`.",
        spell=partial(choose, choices=GOALS),
        plain=True,
    )
    max_modulus = upper_limit(columns.MODULUS)
    min_modulus = lower_limit(columns.MODULUS)
    min_conductivity = lower_limit(columns.CONDUCTIVITY)
    max_bond_line = upper_limit(columns.BOND_LINE)
    min_bond_line = lower_limit(columns.BOND_LINE)
    max_contact_fraction = upper_limit(columns.CONTACT_FRACTION)
    max_yield_stress = upper_limit(columns.YIELD_STRESS)
    max_junction_temperature = upper_limit(columns.JUNCTION_TEMPERATURE, likely=Likely("degC", LEAST_KELVIN))
    max_relative_viscosity = upper_limit(
        columns.VISCOSITY, above=1, advice="It is the mixture's viscosity over the matrix's"
    )
    max_viscosity = upper_limit(columns.PASTE_VISCOSITY)
    max_hardness = _HardnessLimit(
        "text",
        'The highest hardness allowed, as in `"60 Shore 00"` or `"20 Shore A"`.',
        column=columns.HARDNESS,
    )
    refine = Key(
        "switch",
        "Whether to solve further fractions between those listed, to find the optimum. `false` saves time on "
        "large 3-D cells.",
        plain=True,
        default=True,
    )


# The column that each limit bounds.
LIMITS: dict[str, Column] = {
    name: key.column for name, key in OptimumTable.keys.items() if isinstance(key, Limit)
}


@dataclass(frozen=True)
class Targets:
    """`limits` are in SI, by key. With `mixable`, a recipe must also flow."""

    goal: str | None
    limits: Mapping[str, float]
    mixable: bool

    @classmethod
    def of(cls, given: Mapping[str, Any], has_joint: bool) -> Self:
        """From the keys of [optimum]. A joint's optimum need flow only if a key asks it to."""
        limits = {name: given[name] for name in LIMITS if name in given}
        if "goal" in given:
            return cls(given["goal"], limits, mixable=True)
        if has_joint:
            return cls("joint_resistance", limits, mixable=any(name in limits for name in VISCOSITY_LIMITS))
        if not limits:
            return cls(None, limits, mixable=False)
        return cls("loading" if "min_conductivity" in limits else "conductivity", limits, mixable=True)

    @property
    def seeks_least(self) -> bool:
        """Whether the goal is to meet the limits with the least filler or cost, and not to perform the best."""
        return self.goal in ("loading", "cost")

    @property
    def can_reject(self) -> bool:
        return self.mixable or bool(self.limits)

    def excesses(self, row: Mapping[str, Any]) -> dict[str, float]:
        """By how much the row passes each limit that applies to it, relatively. It meets those up to 0."""
        found = {}
        if self.mixable and "max_flow_fraction" in row:
            found[PACKING] = row["volume_fraction"] / row["max_flow_fraction"] - FLOWING
        for name, limit in self.limits.items():
            if (value := limited_value(name, row)) is not None:
                ratio = math.log(max(value, TINY) / limit)
                found[name] = ratio if LIMITS[name].better == "lower" else -ratio
        return found

    def feasible(self, row: Mapping[str, Any]) -> bool:
        return all(excess <= 0 for excess in self.excesses(row).values())

    def idle_notes(self, row: Mapping[str, Any]) -> list[Note]:
        return [
            Note.doubt(f"idle-{name}", f"{name} is not applied: this row has no {LIMITS[name].name}")
            for name in self.limits
            if limited_value(name, row) is None
        ]


def limited_value(name: str, row: Mapping[str, Any]) -> float | None:
    """The value that a limit holds. A powder's row without a viscosity does not flow."""
    if name in VISCOSITY_LIMITS and "max_flow_fraction" in row and "relative_viscosity" not in row:
        return math.inf
    return LIMITS[name].value(row)
