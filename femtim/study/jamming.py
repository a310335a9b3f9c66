"""The fractions at which a powder jams, at rest and in shear, from the sizes and shapes of its grades."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from femtim.arrays import Floats
from femtim.cells.kind import Form
from femtim.packing import fibres, platelets, random_spheres
from femtim.powders import viscosity
from femtim.powders.close_packing import close_packing
from femtim.powders.sampling import points
from femtim.powders.sizes import Sizes, single


class Grains(NamedTuple):
    """The particles of one grade."""

    sizes: Sizes | None  # None if the study gives none
    form: Form
    share: float = 1.0  # of the filler's solid volume
    solid_fraction: float = 1.0
    packing_fraction: float | None = None  # of solid, that it reaches by itself, if that was measured
    name: str = "filler"


def packing_limit(grades: Sequence[Grains]) -> float:
    """The fraction of solid at which a powder packs at rest."""
    return _jamming(grades, layer=0.0)


def flow_limit(grades: Sequence[Grains], layer: float = viscosity.BOUND_LAYER) -> float:
    """The fraction of solid from which a paste of a powder no longer flows, if a `layer` swells each particle."""
    return viscosity.SHEARED * _jamming(grades, layer)


def intrinsic_viscosity(grades: Sequence[Grains]) -> float:
    """The slope of the relative viscosity at no filler: Einstein's for spheres, and else Maron and Pierce's."""

    def of_grains(form: Form) -> float:
        return 2.5 if form.shape == "sphere" else 2 / (viscosity.SHEARED * _shape_limit(form))

    return math.fsum(each.share * of_grains(each.form) / each.solid_fraction for each in grades)


def _jamming(grades: Sequence[Grains], layer: float) -> float:
    """Each grade packs as the spheres that stand for it, so that the finer fill the gaps between the coarser."""
    spheres = [_as_spheres(grade._replace(share=1.0), layer) for grade in grades]
    diameters = np.concatenate([each.diameters for each in spheres])
    volumes = np.concatenate(
        [grade.share * each.volumes for grade, each in zip(grades, spheres, strict=True)]
    )
    # Were each grade far finer than the last, it would fill its own share of all that the others leave.
    most = 1 - math.prod(1 - each.limit for each in spheres)
    return min(float(close_packing(diameters, volumes) / volumes.sum()), most)


class _Spheres(NamedTuple):
    diameters: Floats
    volumes: Floats  # for a unit volume of solid
    limit: float  # the fraction of solid at which they jam by themselves


@lru_cache(maxsize=256)
def _as_spheres(grade: Grains, layer: float) -> _Spheres:
    """Spheres of a grade's sizes, with as much more volume as makes them jam where the grade does.

    A measured packing has the effects of shape, roughness, pores and cohesion in it.
    """
    shape, aspect_ratio, _ = grade.form
    # Cylinders are known to jam only at one size.
    diameters, shares = points(grade.sizes if grade.sizes and shape != "cylinder" else single(1.0), 3)
    lengths = {"sphere": 1, "platelet": 1 / aspect_ratio, "fibre": aspect_ratio}.get(
        shape, math.inf
    ) * diameters
    if not grade.packing_fraction:
        shares = shares * (1 + 2 * layer / diameters) ** 2 * (1 + 2 * layer / lengths) / grade.solid_fraction
        diameters = diameters + 2 * layer
    ideal = close_packing(diameters, shares)
    limit = (
        grade.packing_fraction or (ideal if shape == "sphere" else _shape_limit(grade.form)) / shares.sum()
    )
    # Among other particles a fibre takes the room of a sphere between its width and its length.
    sizes = diameters * math.sqrt(aspect_ratio) if shape == "fibre" else diameters
    return _Spheres(sizes, shares * ideal / (limit * shares.sum()), float(limit))


def _shape_limit(form: Form) -> float:
    """The fraction at which particles other than spheres pack at rest."""
    if form.shape == "platelet":  # flow lays them in stacks, which it jams where our packer jams flat ones
        return platelets.largest_fraction(min(form.aspect_ratio, 25), 1.0, 1e-9) / viscosity.SHEARED
    if form.shape == "fibre":
        return fibres.jamming_fraction(form.aspect_ratio, form.alignment)
    return random_spheres.EQUAL_LIMIT[2]
