"""Multiplying a study's tables out. What does not apply is dropped first, so that no case is repeated."""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from femtim.cells.kind import CellKind
from femtim.errors import Faults, InputError
from femtim.joints.build import build_joint, checked_table
from femtim.joints.evaluate import JOINTS
from femtim.joints.faces import Joint
from femtim.spec.note import Note
from femtim.spec.read import MOST_CASES
from femtim.spec.table import Table, options, size
from femtim.study.application import Application
from femtim.study.cell_tables import settle_cells
from femtim.study.columns import input_column
from femtim.study.compose import Demands, composite_recipe, known_recipe
from femtim.study.recipe import Recipe
from femtim.study.schema import StudyTables, in_table
from femtim.study.study import Study


@dataclass
class Expansion:
    """A study's recipes and applications. One that cannot be made is left out, and adds to `faults`."""

    study: Study
    faults: Faults = field(default_factory=Faults)
    notes: list[Note] = field(default_factory=list)
    applied: set[str] = field(default_factory=set)  # the dotted keys that some case has taken

    @cached_property
    def pressures(self) -> list[float]:
        self.applied.add("load.pressure")
        return list(dict.fromkeys(load.pressure for load in self.study.variants("load")))

    def blocks(self) -> Iterator[tuple[Recipe, list[Application]]]:
        """Each recipe with all that it is put to."""
        jointed, loaded = self.study.tables.joint is not None, any(self.pressures)
        if jointed and not loaded:
            self.faults.add(
                InputError('a joint needs a pressure above zero, as in pressure = "100 kPa"', "load.pressure")
            )
        by_need: dict[Demands | None, list[Any]] = {}
        for joint in self.study.variants("joint"):
            by_need.setdefault(_demands(joint, loaded), []).append(joint)
        for demands, joints in by_need.items():
            applications: dict[Hashable, list[Application]] = {}
            for recipe in self._recipes(demands) if demands else [Recipe(inputs={})]:
                if recipe.tim_values not in applications:
                    applications[recipe.tim_values] = self.applications(joints, dict(recipe.tim_values))
                if applications[recipe.tim_values]:
                    yield recipe, applications[recipe.tim_values]

    def applications(self, joints: list[Any], tim_values: Mapping[str, Any]) -> list[Application]:
        """Every combination of these [joint] tables with those of [package], [ageing] and [optimum]."""
        packages, ageings, optima = (self._checked(name) for name in ("package", "ageing", "optimum"))
        found = []
        for table in _distinct(
            table and _only(table, {"model", *JOINTS[table.model].keys}) for table in joints
        ):
            with self.faults.collected():
                joint = table and self._joint(table, tim_values)
                shown = self._inputs(joint=table)
                for (package, first), (ageing, second), (optimum, third) in product(
                    packages, ageings, optima
                ):
                    found.append(Application(shown | first | second | third, joint, package, ageing, optimum))
        return found

    def in_cell(self, error: InputError, inputs: Mapping[str, Any]) -> InputError:
        """The error of a cell, with the cell's name if the study has several."""
        key = in_table(error.key, "cell", "solver", "load", "filler")
        several = len(options(self.study.tables.cell)) > 1
        return InputError(f'{error} (in the cell "{inputs["cell"]}")' if several else str(error), key)

    def _recipes(self, demands: Demands) -> Iterator[Recipe]:
        if self.study.tables.tim:
            for tim in self._distinct("tim"):
                with self.faults.collected():
                    yield known_recipe(tim, self._inputs(tim=tim), demands, self.study.files)
        elif self.study.tables.cell:
            for kind, cell, beside_powder in self._cells:
                with self.faults.collected():
                    yield from self._composites(kind, cell, replace(demands, beside_powder=beside_powder))
        else:
            fix = 'Describe it in [tim], or in [matrix], [filler] and [cell]; or set model = "bare"'
            self.faults.add(InputError(f"this joint holds a material. {fix}", "joint.model"))

    def _composites(self, kind: type[CellKind], cell: Table, demands: Demands) -> Iterator[Recipe]:
        matrices, fillers, phases, solvers = self._materials
        own_solvers = _distinct(_only(solver, kind.solver_keys) for solver in solvers)
        for matrix, filler, phase, solver in product(
            matrices, fillers, phases if kind.takes_phases else [None], own_solvers
        ):
            tables = StudyTables(matrix=matrix, filler=filler, phase=phase, cell=cell, solver=solver)
            inputs = self._inputs(**tables.given)
            try:
                recipe = composite_recipe(kind, tables, inputs, demands, self.study.files)
            except InputError as error:
                raise self.in_cell(error, inputs) from None
            yield recipe.with_correction(self.study.correction) if self.study.correction else recipe

    @cached_property
    def _materials(self) -> list[list[Any]]:
        return [self._distinct(name) for name in ("matrix", "filler", "phase", "solver")]

    @cached_property
    def _cells(self) -> list[tuple[type[CellKind], Table, bool]]:
        """Each cell's kind and table, and whether the [cell] that it comes from also sweeps a random packing."""
        cells: dict[Table, tuple[type[CellKind], Table, bool]] = {}
        for sweep in options(self.study.tables.cell):
            with self.faults.collected():
                settled = list(settle_cells(sweep, self._materials[1], self.notes))
                beside_powder = any(kind.takes_powders for kind, _ in settled)
                for kind, cell in settled:
                    cells.setdefault(cell, (kind, cell, beside_powder))
        others = math.prod(
            size(getattr(self.study.tables, name)) for name in ("matrix", "filler", "solver", "load")
        )
        if others * sum(cell.given.get("realizations", 1) for cell in cells) > MOST_CASES:
            raise InputError("these make more than a million cases. Use fewer", "cell.realizations")
        return list(cells.values())

    def _joint(self, table: Any, tim_values: Mapping[str, Any]) -> Joint:
        if twice := sorted(table.given.keys() & tim_values.keys()):
            raise InputError("this is given in [tim] too. Keep one", f"joint.{twice[0]}")
        return build_joint(
            JOINTS[table.model], {**table.given, **tim_values}, self.study.files, self.notes, "joint."
        )

    def _checked(self, name: str) -> list[tuple[Any, dict[str, Any]]]:
        """Each combination of a table, with its inputs. If all are at fault, the table is taken as absent."""
        found = []
        for table in self._distinct(name):
            with self.faults.collected():
                found.append((table and checked_table(table, f"{name}."), self._inputs(**{name: table})))
        return found or [(None, {})]

    def _distinct(self, name: str) -> list[Any]:
        return _distinct(self.study.variants(name))

    def _inputs(self, **tables: Any) -> dict[str, Any]:
        """The values in these tables, by the columns that show them."""
        values = dict(StudyTables(**tables).leaves())
        self.applied.update(values)
        return {
            input_column(path): " ".join(map(str, value)) if isinstance(value, tuple) else value
            for path, value in values.items()
        }


def _demands(joint: Any, loaded: bool) -> Demands | None:
    """What a [joint] table, or None, asks of the material. None if it holds no material."""
    if joint is None:
        return Demands(loaded)
    model = JOINTS[joint.model]
    return (
        Demands(loaded, True, model.needs_stiffness, model.takes_modulus(joint.given))
        if model.needs_layer
        else None
    )


def _distinct(tables: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(tables))


def _only(table: Table, names: Collection[str]) -> Table:
    return type(table)(**{name: value for name, value in table.given.items() if name in names})
