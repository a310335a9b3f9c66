"""A mixture as a formulator sees it: what is weighed out, how densely it packs, and how well it flows."""

import math
from dataclasses import dataclass
from functools import cached_property

from femtim.learning.basis import Mix
from femtim.learning.flow import Paste
from femtim.learning.posterior import likely_range, median
from femtim.materials.material import Material
from femtim.powders.viscosity import relative_viscosity
from femtim.spec.columns import VISCOSITY_RANGE
from femtim.spec.note import Note, Notes, Severity
from femtim.study import jamming
from femtim.study.correction import Correction
from femtim.study.jamming import Grains

_ROUND = "sphere", "cylinder"
_MIXED_BY_WEIGHT = {"specific_heat_J_kgK": "specific_heat", "price_1_kg": "price"}


@dataclass(frozen=True, eq=False)
class Formulation:
    """A mixture's materials and powder: all of it that does not depend on the filler's fraction."""

    grades: tuple[Grains, ...]  # none if the particles are placed, not mixed
    matrix: Material
    fillers: tuple[tuple[Material, float], ...]  # each with its share of the filler's solid volume
    swelling: float = 1.0  # the grains' volume over that of their solid, which is more for agglomerates
    void_fraction: float = 0.0
    by_weight: bool = False  # the study gives the amount of filler so
    matrix_viscosity: float | None = None
    correction: Correction | None = None  # from a lab's batches

    @cached_property
    def max_packing_fraction(self) -> float | None:
        """The fraction of solid at which the grains pack at rest. It rises with any rise in the limit of flow."""
        if not self.max_flow_fraction:
            return None
        rise = max(self.max_flow_fraction / self._model_flow_limit, 1)
        return round(min(rise * jamming.packing_limit(self.grades), 1), 6)

    @cached_property
    def max_flow_fraction(self) -> float | None:
        """The fraction of solid at which the grains jam in shear."""
        if not self.grades:
            return None
        flow = self.correction and self.correction.flow
        if flow and (flow.count or flow.placed):
            return math.floor(1e6 * flow.limit(self.paste(self.mix(0.0)))) / 1e6
        return self._model_flow_limit

    @cached_property
    def _model_flow_limit(self) -> float:
        return round(jamming.flow_limit(self.grades), 6)

    @cached_property
    def _intrinsic_viscosity(self) -> float:
        return jamming.intrinsic_viscosity(self.grades)

    @cached_property
    def shares(self) -> dict[str, float]:
        """Each grade's share of the filler's solid volume, by its name."""
        return {grade.name: grade.share for grade in self.grades}

    def mix(self, fraction: float) -> Mix:
        """The mixture with a share for each of the lab's grades. A cell that holds no powder has the one grade."""
        assert self.correction
        shares = tuple(self.shares.get(name, 0.0) for name in self.correction.grades)
        return Mix(fraction, shares if self.grades else (1.0,))

    def paste(self, mix: Mix) -> Paste:
        """The mixture as the uncorrected model of viscosity sees it."""
        return Paste(mix, self._model_flow_limit, self._intrinsic_viscosity)

    def relative_viscosity(self, fraction: float) -> float:
        """The mixture's viscosity over the matrix's; infinite where it does not flow."""
        assert self.max_flow_fraction
        if self.correction and self.correction.flow.count and fraction < self.max_flow_fraction:
            return math.exp(median(self.correction.flow.draws(self.paste(self.mix(fraction)))))
        return relative_viscosity(fraction, self.max_flow_fraction, self._intrinsic_viscosity)

    def viscosity_range(self, fraction: float) -> dict[str, float]:
        """The columns of what a lab's next batch may measure, where it has measured viscosities."""
        if not (self.correction and (flow := self.correction.flow).count and self.matrix_viscosity):
            return {}
        ends = zip(VISCOSITY_RANGE, likely_range(flow.measured(self.paste(self.mix(fraction)))), strict=True)
        return {column.name: self.matrix_viscosity * math.exp(end) for column, end in ends if end < math.inf}

    @property
    def filler_density(self) -> float | None:
        """The mean density of the filler's solid, over all grades."""
        if not self.fillers or not all(filler.density for filler, _ in self.fillers):
            return None
        return math.fsum(share * (filler.density or 0) for filler, share in self.fillers)

    def weight_fraction(self, fraction: float) -> float:
        assert self.matrix.density and self.filler_density
        filler = fraction * self.filler_density
        return filler / (filler + (1 - fraction) * self.matrix.density)

    def columns(self, fraction: float) -> dict[str, float]:
        found = {}
        if self.max_flow_fraction:
            found["max_flow_fraction"] = self.max_flow_fraction
            if math.isfinite(viscosity := self.relative_viscosity(fraction)):
                found["relative_viscosity"] = viscosity
                if self.matrix_viscosity:
                    found["viscosity_Pa_s"] = viscosity * self.matrix_viscosity
        if self.matrix.density and self.filler_density:
            mixed = fraction * self.filler_density + (1 - fraction) * self.matrix.density
            found["density_kg_m3"] = mixed * (1 - self.void_fraction)
            volumes = [
                (self.matrix, 1 - fraction),
                *((filler, fraction * share) for filler, share in self.fillers),
            ]
            for column, name in _MIXED_BY_WEIGHT.items():
                if all(getattr(material, name) is not None for material, _ in volumes):
                    total = sum(
                        getattr(material, name) * material.density * volume for material, volume in volumes
                    )
                    found[column] = total / mixed
        if "price_1_kg" in found:
            found["cost_1_m3"] = found["price_1_kg"] * found["density_kg_m3"]
        return found

    def unmixable(self, fraction: float) -> Notes:
        """The note for a powder that is past one of its limits. Spheres of unknown sizes have no known limit."""
        flow = self.max_flow_fraction
        if not flow or fraction < flow or not (packing := self.max_packing_fraction):
            return ()
        if any(
            not (each.sizes or each.packing_fraction) and each.form.shape in _ROUND for each in self.grades
        ):
            return ()
        if fraction < packing:
            text = f"this recipe cannot flow: its powder jams in shear from {self._loading(flow)}"
            return (Note("cannot-flow", Severity.UNMIXABLE, text),)
        text = f"this recipe cannot be mixed: it is past the powder's packing limit, {self._loading(packing)}"
        return (Note("past-packing-limit", Severity.UNMIXABLE, text),)

    def _loading(self, fraction: float) -> str:
        by_weight = f" ({self.weight_fraction(fraction):.1%} by weight)" if self.by_weight else ""
        return f"a fraction of {fraction:.3f}{by_weight}"
