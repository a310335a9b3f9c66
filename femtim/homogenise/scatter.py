"""A random packing as one sample of a material: how far it may be from the mean of many.

The material is isotropic, or at least so in the plane of the layer, but a small sample of it is not. Its
properties in different directions are therefore so many samples, and their spread measures the scatter.
"""

from itertools import combinations

import numpy as np

from femtim.arrays import Floats
from femtim.cells.base import Sampling
from femtim.materials import tensors

# Student's t for 95 %, by the number of alike axes. A tensor's anisotropy has 2 degrees of freedom in a plane,
# and 5 in space.
STUDENT = {2: 4.30, 3: 2.57}
# The scatter of the mean over directions between packings, over that between the directions of one. It was 0.2 to
# 1.0 for k and E of 30 spheres (benchmarks/blends.py scatter).
_BETWEEN_PACKINGS = 0.75


def conductivity_scatter(tensor: Floats, sampling: Sampling) -> float:
    """The relative half width of the 95 % interval about a sample's k, from its unloaded tensor."""
    directions = _directions(len(tensor), sampling.alike_axes)
    return _scatter(np.einsum("ni,ij,nj->n", directions, tensor, directions), sampling, len(tensor))


def modulus_scatter(stiffness: Floats, sampling: Sampling) -> float:
    """The relative half width of the 95 % interval about a sample's Young's modulus."""
    dimension = tensors.normal_components(stiffness)
    moduli = tensors.directional_moduli(stiffness, _directions(dimension, sampling.alike_axes))
    return _scatter(moduli, sampling, dimension)


def _directions(dimension: int, alike_axes: int) -> Floats:
    """The first axes, and the diagonals between each two of them."""
    axes = np.eye(dimension)[:alike_axes]
    diagonals = [(a + sign * b) / np.sqrt(2) for a, b in combinations(axes, 2) for sign in (1, -1)]
    return np.array([*axes, *diagonals])


def _scatter(values: Floats, sampling: Sampling, dimension: int) -> float:
    if sampling.doubt is not None:
        return sampling.doubt
    between_directions = values.std() / values.mean()
    is_mean = sampling.averaged and sampling.alike_axes == dimension
    factor = _BETWEEN_PACKINGS if is_mean else np.hypot(1, _BETWEEN_PACKINGS)
    return float(STUDENT[sampling.alike_axes] * factor * between_directions)
