"""A study's materials: how each finds its properties, by finite elements, by formula, or as given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from femtim.arrays import Floats
from femtim.cells.base import Cell, ParticleSize, realizations
from femtim.cells.random import powder_size
from femtim.formulas.mixture import Mixture
from femtim.formulas.registry import Formula, PredictedConductivity, PredictedStiffness, predict
from femtim.homogenise.case import Case, ContactSpots, Settings
from femtim.joints.hardness import shore_00
from femtim.learning.basis import Mix
from femtim.materials.material import Material
from femtim.materials.porosity import conductivity_with_voids, elastic_constants_with_voids, with_voids
from femtim.materials.properties import Properties
from femtim.spec.columns import HARDNESS, REAL_RANGE
from femtim.spec.note import Notes
from femtim.study.correction import Correction
from femtim.study.formulation import Formulation
from femtim.study.real_range import real_range
from femtim.study.realizations import mean

Solved = Mapping[Case, Properties]


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """One combination of a study's material values, by column in `inputs`. This base is a bare joint's."""

    inputs: dict[str, Any]
    notes: Notes = ()  # on how the study was read
    caveats: Notes = ()  # for each of its rows
    volume_fraction: float | None = None
    # What [tim] tells the joint about the material, such as its yield stress.
    tim_values: tuple[tuple[str, Any], ...] = ()

    def cases(self, pressure: float) -> tuple[Case, ...]:
        return ()

    def samples(self, cases: tuple[Case, ...], solved: Solved) -> list[Properties]:
        """The properties of each realization."""
        return [Properties("ok")]

    @cached_property
    def particle(self) -> ParticleSize:
        return ParticleSize()

    def true_fraction(self) -> float | None:
        return self.volume_fraction

    @cached_property
    def columns(self) -> dict[str, float]:
        """The results that need no solving."""
        return {}

    def corrected(self, model: Properties) -> Properties:
        """The properties that the material has, by a lab's batches, where the model gives these."""
        return model

    def following_from(self, model: Properties) -> dict[str, float]:
        """The results that follow from the model's properties of the material."""
        return {}

    def details(self, model: Properties) -> dict[str, float]:
        """The results that no goal or limit is about, so that a search can do without them."""
        return {}

    @cached_property
    def warnings(self) -> Notes:
        """The notes that come before all others."""
        return ()

    @property
    def between_walls(self) -> bool:
        """Whether its properties are those of a layer, not of the bulk."""
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class KnownRecipe(Recipe):
    known: Properties
    material: Material

    @cached_property
    def columns(self) -> dict[str, float]:
        density, price = self.material.density, self.material.price
        given = {
            "density_kg_m3": density,
            "specific_heat_J_kgK": self.material.specific_heat,
            "price_1_kg": price,
            "cost_1_m3": None if price is None or density is None else price * density,
        }
        return {column: value for column, value in given.items() if value is not None}

    def samples(self, cases: tuple[Case, ...], solved: Solved) -> list[Properties]:
        return [self.known]


@dataclass(frozen=True, eq=False, kw_only=True)
class Composite(Recipe):
    matrix: Material
    fillers: tuple[Material, ...]
    formulation: Formulation

    def at(self, fraction: float) -> Self:
        """The same recipe at another volume fraction."""
        inputs = self.inputs | {"volume_fraction": fraction}
        if self.formulation.by_weight:
            inputs["weight_fraction"] = self.formulation.weight_fraction(fraction)
        return replace(self, inputs=inputs, volume_fraction=fraction)

    @cached_property
    def columns(self) -> dict[str, float]:
        return self.formulation.columns(self.volume_fraction or 0.0)

    @cached_property
    def warnings(self) -> Notes:
        return self.formulation.unmixable(self.volume_fraction or 0.0)

    @property
    def has_modulus(self) -> bool:
        """Whether its stiffness is found."""
        raise NotImplementedError

    def with_correction(self, correction: Correction) -> Self:
        formulation = replace(self.formulation, correction=correction)
        return replace(self, formulation=formulation, caveats=(*self.caveats, *correction.notes))

    @cached_property
    def mix(self) -> Mix:
        return self.formulation.mix(self.volume_fraction or 0.0)

    def corrected(self, model: Properties) -> Properties:
        correction = self.formulation.correction
        return correction.properties(model, self.mix) if correction else model

    def following_from(self, model: Properties) -> dict[str, float]:
        modulus, correction = model.youngs_modulus, self.formulation.correction
        if not (modulus and modulus > 0):
            return {}
        return {HARDNESS.name: correction.hardness_of(modulus, self.mix) if correction else shore_00(modulus)}

    def details(self, model: Properties) -> dict[str, float]:
        packing, correction = self.formulation.max_packing_fraction, self.formulation.correction
        columns = {"max_packing_fraction": packing} if packing else {}
        if correction:
            columns |= correction.doubts(model, self.mix) | self.formulation.viscosity_range(
                self.mix.fraction
            )
        return columns

    def finished(self, properties: Properties) -> Properties:
        """The properties of the composite as it is made, from those of its grains in a matrix without voids."""
        if self.formulation.swelling != 1 and properties.status != "failed":
            properties = replace(properties, true_volume_fraction=self.true_fraction())
        return with_voids(properties, self.formulation.void_fraction)


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaRecipe(Composite):
    formula: Formula
    mixture: Mixture

    def at(self, fraction: float) -> Self:
        return replace(
            super().at(fraction),
            mixture=replace(self.mixture, volume_fraction=fraction * self.formulation.swelling),
        )

    @cached_property
    def predicted(self) -> Properties:
        return self.finished(predict(self.formula, self.mixture))

    def samples(self, cases: tuple[Case, ...], solved: Solved) -> list[Properties]:
        return [self.predicted]

    @property
    def has_modulus(self) -> bool:
        return self.predicted.youngs_modulus is not None

    def conductivities(self, fractions: Floats) -> PredictedConductivity:
        """The conductivity at many volume fractions at once."""
        values, notes = self.formula.conductivity(self.at(fractions).mixture)  # type: ignore[arg-type]
        if voids := self.formulation.void_fraction:
            values = conductivity_with_voids(values, voids)
        return PredictedConductivity(values, (*self.warnings, *self.caveats, *notes))

    def elastic_constants(self, fractions: Floats) -> PredictedStiffness:
        """E and ν at many volume fractions at once, for a study that asks for the stiffness."""
        stiffness = self.formula.stiffness(self.at(fractions).mixture)  # type: ignore[arg-type]
        assert stiffness is not None
        modulus, poisson_ratio, notes = stiffness
        if voids := self.formulation.void_fraction:
            modulus, poisson_ratio = elastic_constants_with_voids(modulus, poisson_ratio, voids)
        return PredictedStiffness(modulus, poisson_ratio, (*self.warnings, *self.caveats, *notes))

    @cached_property
    def particle(self) -> ParticleSize:
        mixture = self.mixture
        if mixture.sizes is None:
            return ParticleSize()
        return powder_size(mixture.sizes, mixture.aspect_ratio if mixture.shape == "platelet" else 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class CellRecipe(Composite):
    cell: Cell
    settings: Settings  # but for the assembly
    assembly: str | None  # the user's choice
    contacts: ContactSpots
    realizations: int = 1
    sized: bool = True  # False where the size has no effect and the study gives none
    compressed: bool = True  # False in a liquid, which flows instead
    stiffness_wanted: bool = True  # False where the mechanics only serves to deform the cell
    # Of a layer that a joint implies: its bulk, and thickness.
    bond_line: "tuple[CellRecipe, float] | None" = None

    def at(self, fraction: float) -> "CellRecipe":
        if self.bond_line:
            bulk, thickness = self.bond_line
            return bulk.at(fraction).in_layer(thickness)
        return replace(
            super().at(fraction), cell=self.cell.changed(volume_fraction=fraction * self.formulation.swelling)
        )

    def cases(self, pressure: float) -> tuple[Case, ...]:
        cells = realizations(self.cell, self.realizations)
        pressure = pressure if self.compressed else 0.0
        settings = self._settings_by_load_path[pressure > 0 and self.settings.law != "linear"]
        return tuple(
            Case(cell, self.matrix, self.fillers, pressure, settings, self.contacts) for cell in cells
        )

    @property
    def has_modulus(self) -> bool:
        return self.settings.stiffness

    @cached_property
    def _settings_by_load_path(self) -> dict[bool, Settings]:
        return {
            load_path: replace(
                self.settings,
                assembly=self.assembly or self.cell.cost.default_assembly(self.settings.stiffness, load_path),
            )
            for load_path in (False, True)
        }

    def samples(self, cases: tuple[Case, ...], solved: Solved) -> list[Properties]:
        found = [self.finished(solved[case]) for case in cases]
        if self.stiffness_wanted or not self.settings.stiffness:
            return found
        unasked: dict[str, Any] = dict.fromkeys(
            (
                "youngs_modulus",
                "modulus_error",
                "poisson_ratio",
                "stiffness_tensor",
                "thermal_expansion",
                "thermal_shear",
            )
        )
        return [replace(properties, **unasked) for properties in found]

    def details(self, model: Properties) -> dict[str, float]:
        columns, conductivity = super().details(model), model.conductivity
        if conductivity and self.formulation.grades:
            touching = self.cell.touching or self.contacts.radius > 0
            ends = real_range(self.formulation, self.volume_fraction or 0.0, conductivity, touching)
            published = {column.name: end for column, end in zip(REAL_RANGE, ends, strict=True)}
            return published | columns  # a lab's own range comes first
        return columns

    def true_fraction(self) -> float | None:
        return self.cell.true_volume_fraction / self.formulation.swelling

    @property
    def between_walls(self) -> bool:
        return self.cell.between_walls

    def in_layer(self, thickness: float) -> "CellRecipe":
        """The same material as a bond line, where walls that far apart can be solved and make a difference."""
        if thickness not in self._layers:
            layer = self.cell.in_layer(thickness) if self.sized else None
            self._layers[thickness] = (
                self if layer is None else replace(self, cell=layer, bond_line=(self, thickness))
            )
        return self._layers[thickness]

    @cached_property
    def _layers(self) -> dict[float, "CellRecipe"]:
        return {}

    @cached_property
    def particle(self) -> ParticleSize:
        return self.cell.particle_size if self.sized and self.volume_fraction else ParticleSize()


@dataclass(frozen=True, eq=False)
class Specimen:
    """A recipe under one pressure, with a finite-element case for each of its realizations."""

    recipe: Recipe
    pressure: float
    cases: tuple[Case, ...]

    @classmethod
    def of(cls, recipe: Recipe, pressure: float) -> Self:
        return cls(recipe, pressure, recipe.cases(pressure))

    @property
    def inputs(self) -> dict[str, Any]:
        return self.recipe.inputs | {"pressure_Pa": self.pressure}

    def samples(self, solved: Solved) -> list[Properties]:
        return self.recipe.samples(self.cases, solved)

    def properties(self, solved: Solved) -> Properties:
        return mean(self.samples(solved))

    def notes(self, properties: Properties) -> Notes:
        return *self.recipe.warnings, *properties.notes, *self.recipe.caveats
