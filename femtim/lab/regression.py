"""The regression of each measured result on a lab's solved batches, without those that disagree."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from femtim.arrays import Floats
from femtim.homogenise.scatter import STUDENT
from femtim.lab.bench import Bench
from femtim.lab.checks import Check, checked
from femtim.lab.solved import SolvedBatch
from femtim.learning import ratio
from femtim.learning.basis import Basis, Mix
from femtim.learning.flow import Flow, Mixed
from femtim.learning.ratio import Observation, Prior, Ratio
from femtim.spec.note import Note
from femtim.study.correction import Correction

_USUAL_FRACTION = 0.6  # about which the priors vary, while there is no batch


@dataclass(eq=False)
class Learning:
    """The learning of each result in turn, which adds to `checks` and `notes`."""

    bench: Bench
    batches: list[SolvedBatch]
    notes: list[Note]
    checks: dict[str, list[Check]] = field(default_factory=dict)

    def correction(self) -> Correction:
        conductivity = self._ratio("conductivity", ratio.CONDUCTIVITY, "conductivity", "conductivity_scatter")
        flow = self._flow()
        modulus, hardness = (
            self._ratio(name, ratio.MODULUS, "youngs_modulus", "modulus_scatter")
            for name in ("modulus", "hardness")
        )
        # Either stands for the other where only one was measured.
        modulus, hardness = modulus if modulus.count else hardness, hardness if hardness.count else modulus
        return Correction(self.bench.grades, conductivity, modulus, hardness, flow)

    def _basis(self, mixes: Sequence[Mix]) -> Basis:
        even = Mix(_USUAL_FRACTION, (1 / len(self.bench.grades),) * len(self.bench.grades))
        return Basis.around([mix for mix in mixes if mix.fraction] or [even])

    def _ratio(self, name: str, prior: Prior, attribute: str, scatter_attribute: str) -> Ratio:
        batches = [
            each for each in self.batches if name in each.batch.measured and getattr(each.model, attribute)
        ]
        models = [getattr(each.model, attribute) for each in batches]
        measured = [each.batch.measured[name] for each in batches]
        observations = [
            Observation(each.mix, math.log(found.value / model), found.error)
            for each, found, model in zip(batches, measured, models, strict=True)
        ]
        # One cell gives only a rough idea of its scatter, so that of all the batches is pooled.
        widths = [getattr(each.model, scatter_attribute) for each in batches]
        scatter = math.sqrt(np.mean(np.square(widths))) / STUDENT[3] if widths else 0.0

        def learnt(places: Sequence[int]) -> Ratio:
            own = [observations[place] for place in places]
            return Ratio.learnt(own, prior, self._basis([each.mix for each in own]), scatter)

        def learner(places: Sequence[int]) -> Callable[[int], Floats]:
            found = learnt(places)
            return lambda place: math.log(models[place]) + found.measured(batches[place].mix)

        names = [each.batch.name for each in batches]
        self.checks[name], kept = checked(names, [each.value for each in measured], models, learner)
        return learnt(kept)

    def _flow(self) -> Flow:
        powders = [each for each in self.batches if each.recipe.formulation.grades]
        resin = next((each.recipe.formulation.matrix_viscosity for each in powders), None)
        tried = [_mixed(each, resin) for each in powders]
        if not resin and any("viscosity" in each.batch.measured for each in self.batches):
            need = 'the viscosity of the resin in [matrix], as in viscosity = "100 mPa s"'
            text = (
                f"the viscosities are not used: that needs {need if powders else 'a random or touching cell'}"
            )
            self.notes.append(Note.doubt("viscosities-unused", text))
        places = [place for place, each in enumerate(tried) if each.is_measured]
        others = [each for each in tried if not each.is_measured]

        def learnt(chosen: Sequence[int]) -> Flow:
            own = [*(tried[places[index]] for index in chosen), *others]
            return Flow.learnt(own, self._basis([each.paste.mix for each in own]))

        def learner(chosen: Sequence[int]) -> Callable[[int], Floats]:
            found = learnt(chosen)
            return lambda index: math.log(resin or 1) + found.measured(tried[places[index]].paste)

        batches = [powders[place] for place in places]
        measured = [each.batch.measured["viscosity"].value for each in batches]
        models = [
            (resin or 1) * each.recipe.formulation.relative_viscosity(each.mix.fraction) for each in batches
        ]
        self.checks["viscosity"], kept = checked(
            [each.batch.name for each in batches], measured, models, learner
        )
        # A batch whose viscosity is doubted has still flowed.
        others += [
            tried[place]._replace(viscosity=None) for index, place in enumerate(places) if index not in kept
        ]
        return learnt(kept)


def _mixed(solved: SolvedBatch, resin: float | None) -> Mixed:
    paste = solved.recipe.formulation.paste(solved.mix)
    measured = solved.batch.measured.get("viscosity")
    if measured is None or (not resin and math.isfinite(measured.value)):
        return Mixed(paste, None)
    return Mixed(paste, measured.value / (resin or 1), measured.error)
