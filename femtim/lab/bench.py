"""The materials on a lab's bench: the study's matrix and grades, of which any batch is a recipe."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from femtim.arrays import Floats
from femtim.cells.registry import CELLS
from femtim.errors import InputError
from femtim.learning.basis import Mix
from femtim.materials.tables import ELASTIC_KEYS, require, resolve
from femtim.readers.batches.layout import MATRIX_NAMES, Ingredient, densities_of
from femtim.spec.table import Table, expanded, options
from femtim.study.columns import FRACTIONS
from femtim.study.expand import Expansion
from femtim.study.goals import OptimumTable
from femtim.study.plan import plan_study
from femtim.study.powders import AMOUNTS, grade_name, own_table
from femtim.study.recipe import Composite, Specimen
from femtim.study.schema import LoadTable
from femtim.study.study import Study

_OF_RECIPE = (*FRACTIONS, "name", "layer_thickness")  # the keys of [cell] that leave its materials the same
_UNUSED = {"load": LoadTable(), "optimum": OptimumTable(), "joint": None, "package": None, "ageing": None}


@dataclass(frozen=True, eq=False)
class Bench:
    """`study` is the material alone, unloaded and in bulk, with every grade and no amounts."""

    study: Study
    ingredients: tuple[Ingredient, ...]  # the matrix, and then the grades
    is_elastic: bool  # whether every material's elastic constants are known

    @classmethod
    def of(cls, study: Study) -> Self:
        for table in ("matrix", "filler", "solver", "lab"):
            _only_one(table, study.variants(table))
        cell = _cell_with_every_grade(study)
        material = replace(study, rules=[]).with_values({**_UNUSED, "cell": cell})
        matrix, filler = study.variants("matrix")[0].with_modulus(), study.variants("filler")[0]
        tables: dict[str, tuple[Any, tuple[str, ...]]] = {}  # each with its names, by its place in the study
        tables["matrix"] = (matrix, (matrix.name, *MATRIX_NAMES, matrix.material))
        for number, entry in enumerate(getattr(cell.sizes, "blend", None) or (), 1):
            tables[f"cell.sizes.blend.{number}"] = own_table(entry, filler), (entry.name,)
        if len(tables) == 1:
            tables["filler"] = filler, ("filler", "powder", filler.material)
        materials = {where: resolve(table, where) for where, (table, _) in tables.items()}
        for where, each in materials.items():
            require(each, ("density",), where, "[lab] weighs its batches, and needs the densities")
        ingredients = tuple(
            Ingredient(tuple(filter(None, names)), materials[where].density or 0.0)
            for where, (_, names) in tables.items()
        )
        is_elastic = all(
            getattr(each, key) is not None for each in materials.values() for key in ELASTIC_KEYS
        )
        return cls(material, ingredients, is_elastic)

    @property
    def grades(self) -> tuple[str, ...]:
        return tuple(each.names[0] for each in self.ingredients[1:])

    @property
    def densities(self) -> Floats:
        return densities_of(self.ingredients)

    def mix(self, masses: Floats) -> Mix:
        """The recipe by volume of a batch with these masses. One without filler has even shares."""
        volumes = masses / self.densities
        grades = volumes[1:] if volumes[1:].any() else np.ones(len(self.grades))
        # Rounding lets a batch find its cell in the store, in whichever unit the table gives it.
        shares = (grades / grades.sum()).round(9)
        return Mix(round(float(1 - volumes[0] / volumes.sum()), 9), tuple(shares.tolist()))

    def recipe(self, mix: Mix) -> Composite:
        """The model's recipe of a batch, whose cell may be too dense to solve."""
        expansion = Expansion(self._study_of(mix, stiffness=False))
        blocks = list(expansion.blocks())
        expansion.faults.report()
        recipe = blocks[0][0]
        assert isinstance(recipe, Composite)
        return recipe

    def specimen(self, mix: Mix, stiffness: bool) -> Specimen:
        """The cases of a batch. Raises InputError if its cell cannot be made."""
        return plan_study(self._study_of(mix, stiffness)).specimens()[0]

    def _study_of(self, mix: Mix, stiffness: bool) -> Study:
        values: dict[str, Any] = {
            "cell.volume_fraction": mix.fraction,
            "solver.properties": ("conductivity", "stiffness") if stiffness else ("conductivity",),
        }
        if getattr(self.study.tables.cell.sizes, "blend", None):
            values |= {
                f"cell.sizes.blend.{number}.share": share for number, share in enumerate(mix.shares, 1)
            }
        return self.study.with_values(values)


def _cell_with_every_grade(study: Study) -> Any:
    """The one [cell] of which the study's cells are recipes. Blends that it sweeps share their grades by name."""
    grades: dict[str, list[Table]] = {}
    cells = []
    for cell in _without_amounts(study.tables.cell):
        for key in (kind.file_key for kind in CELLS if kind.file_key in cell.given):
            raise InputError(
                "this file fixes the filler, so no batch can be solved. Remove [lab]", f"cell.{key}"
            )
        entries = getattr(cell.sizes, "blend", None) or ()
        names = [grade_name(entry, number) for number, entry in enumerate(entries, 1)]
        for number, (name, entry) in enumerate(zip(names, entries, strict=True), 1):
            if names.index(name) < number - 1:
                where = f"cell.sizes.blend.{number}.name"
                raise InputError("[lab] knows each grade by its name. Give this one another", where)
            grades.setdefault(name, []).append(entry.changed(name=name))
            _only_one(f"cell.sizes.blend.{number}", [grades[name][0], grades[name][-1]])
        cells.append(cell.with_values({"sizes.blend": None}) if entries else cell)
    _only_one("cell", cells)
    blend = tuple(entries[0] for entries in grades.values())
    return cells[0].with_values({"sizes.blend": blend}) if blend else cells[0]


def _without_amounts(sweep: Any) -> Iterator[Any]:
    """Each combination of a [cell], but for its fraction and its grades' amounts."""
    for table in options(sweep):
        for cell in expanded(table.changed(**dict.fromkeys(_OF_RECIPE))):
            entries = getattr(cell.sizes, "blend", None) or ()
            bare = tuple(entry.changed(**dict.fromkeys(AMOUNTS)) for entry in entries)
            yield cell.with_values({"sizes.blend": bare}) if bare else cell


def _only_one(where: str, tables: list[Any]) -> None:
    """Refuse tables that differ, and name the first key in which they do."""
    first = dict(tables[0].leaves(where)) if tables[0] else {}
    for table in (each for each in tables if each != tables[0]):
        own = dict(table.leaves(where))
        path = next((path for path in (*first, *own) if first.get(path) != own.get(path)), where)
        raise InputError(
            "the batches of [lab] are of one set of materials, so only amounts, loads and joints may be swept. "
            "Give this one value",
            path.removesuffix(".value"),
        )
