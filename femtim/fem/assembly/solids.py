"""`forms.conduction` and `forms.elasticity` on 3-D meshes, by matrix products and compiled kernels."""

from functools import cache

import numpy as np

from femtim.arrays import Floats, Ints
from femtim.fem.connectivity import add_pairs
from femtim.fem.elements import Element
from femtim.fem.integration import over_elements
from femtim.fem.mesh import Mesh
from femtim.fem.pattern import Pattern
from femtim.fem.solid_gradients import inverted, scaled_gradients
from femtim.fem.system import System
from femtim.jit import FAST, compiled

_METRIC_ENTRIES = np.tril_indices(3)


def conduction(pattern: Pattern, shape: Mesh, along: Floats, across: Floats, loads: list[int]) -> System:
    """The conduction system of a 3-D mesh.

    On the reference element the form is ∇v · G ∇T, with the metric G = J⁻¹ k J⁻ᵀ dV at each point.
    The element matrices are therefore one product of the metrics with a fixed table.
    """
    space, element = pattern.space, shape.element
    values, coupling = pattern.zeros(), np.zeros((space.size, 3))
    gradients, products = _reference_tables(element)
    rows, columns = np.tril_indices(len(element.nodes))

    def add(elements: Ints) -> Floats:
        inverse, weights = inverted(shape.jacobians(elements), element.quadrature[1])
        tensors = _conductivities(inverse, weights, across[elements], *anisotropy(elements))
        metrics, fluxes = _metrics(inverse, tensors)
        matrices = metrics.reshape(len(elements), -1) @ products
        vectors = (fluxes.reshape(3 * len(elements), -1) @ gradients).reshape(len(elements), 3, -1)
        signs, numbers = space.signs[elements, :, 0], space.numbers[elements]
        if (signs != 1).any():
            matrices *= signs[:, rows] * signs[:, columns]
            vectors *= signs[:, None]
        add_pairs(values, pattern.blocks(numbers), matrices)
        _add_vectors(coupling, numbers, vectors)
        return tensors.sum(axis=0).sum(axis=-1)

    def anisotropy(elements: Ints) -> tuple[Floats, Floats]:
        """The excess along the axis, and the reference gradient of the height along it, as `material_axes`."""
        excess = along[elements] - across[elements]
        if not excess.any():
            return excess, np.empty((0, 3, 0))
        nodes, axes = space.mesh.nodes[elements], space.mesh.axes
        height = nodes[..., -1] if axes is None else np.einsum("eni,ei->en", nodes, axes[elements])
        return excess, (height @ gradients.T).reshape(len(elements), 3, -1)

    mean_energy = sum(over_elements(space, add, along + across != 0), np.zeros((3, 3)))
    if len(loads) < 3:
        coupling = np.ascontiguousarray(coupling[:, loads])
    return System(pattern.matrix(values), coupling, mean_energy[np.ix_(loads, loads)])


def elasticity(pattern: Pattern, mu: Floats, lam: Floats, strains: Floats) -> System:
    """The small-strain system of a 3-D mesh, from products of scalar gradients, which take a sixth of the work."""
    space, element = pattern.space, pattern.space.mesh.element
    values, constants = pattern.zeros().reshape(-1, 3, 3), np.column_stack([mu, lam])
    moments = np.zeros(
        (space.size // 3, 6)
    )  # the integrals of μ, and of λ, times each shape function's gradient

    def add(elements: Ints) -> Floats:
        inverse, weights = inverted(space.mesh.jacobians(elements), element.quadrature[1])
        roots, numbers = np.sqrt(weights), space.numbers[elements]
        scaled = scaled_gradients(inverse, roots, element.table[1]).reshape(*roots.shape, -1)
        products = (scaled.mT @ scaled).reshape(len(elements), 3, -1, 3, len(element.nodes))
        _add_isotropic(values, pattern.blocks(numbers), products, space.signs[elements], constants[elements])
        weighted = constants[elements, :, None] * (roots[:, None] @ scaled)
        _add_vectors(moments, numbers, weighted.reshape(len(elements), 6, -1))
        return weights.sum(axis=1) @ constants[elements]

    totals = np.sum(over_elements(space, add), axis=0)
    traces = np.trace(strains, axis1=1, axis2=2)
    stresses = np.array([strains + strains.mT, traces[:, None, None] * np.eye(3)])  # for unit μ, and unit λ
    coupling = (moments @ stresses.transpose(0, 3, 2, 1).reshape(6, -1)).reshape(space.size, -1)
    coupling[space.fixed] = 0
    return System(pattern.matrix(values), coupling, np.einsum("c,caij,bij->ab", totals, stresses, strains))


@cache
def _reference_tables(element: Element) -> tuple[Floats, Floats]:
    """The gradients (3 × points, nodes), and what each entry of a metric adds to each pair (6 × points, pairs)."""
    gradients = element.table[1].swapaxes(0, 1)
    rows, columns = np.tril_indices(len(element.nodes))
    products = gradients[:, None, :, rows] * gradients[None, :, :, columns]
    both_ways = products + products.swapaxes(0, 1) * (1 - np.eye(3))[:, :, None, None]
    return gradients.reshape(-1, len(element.nodes)), both_ways[_METRIC_ENTRIES].reshape(-1, len(rows))


@compiled(**FAST)
def _conductivities(
    inverse: Floats, weights: Floats, across: Floats, excess: Floats, slopes: Floats
) -> Floats:
    """k dV as (elements, 3, 3, points). The axis is along the gradient whose reference components are `slopes`."""
    count, points = weights.shape
    tensors, axis = np.zeros((count, 3, 3, points)), np.empty(3)
    for e in range(count):
        for i in range(3):
            for p in range(points):
                tensors[e, i, i, p] = across[e] * weights[e, p]
        if excess[e] == 0:
            continue
        for p in range(points):
            for i in range(3):
                axis[i] = 0
                for a in range(3):
                    axis[i] += inverse[e, a, i, p] * slopes[e, a, p]
            scale = excess[e] * weights[e, p] / (axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2)
            for i in range(3):
                for k in range(3):
                    tensors[e, i, k, p] += scale * axis[i] * axis[k]
    return tensors


@compiled(**FAST)
def _metrics(inverse: Floats, tensors: Floats) -> tuple[Floats, Floats]:
    """The lower triangle of J⁻¹ k J⁻ᵀ (elements, 6, points), and k J⁻ᵀ (elements, 3, 3, points)."""
    count, points = len(inverse), inverse.shape[3]
    metrics, fluxes = np.empty((count, 6, points)), np.empty((count, 3, 3, points))
    for e in range(count):
        for a in range(3):
            for i in range(3):
                for p in range(points):
                    total = 0.0
                    for k in range(3):
                        total += tensors[e, i, k, p] * inverse[e, a, k, p]
                    fluxes[e, i, a, p] = total
            for b in range(a + 1):
                for p in range(points):
                    total = 0.0
                    for i in range(3):
                        total += inverse[e, b, i, p] * fluxes[e, i, a, p]
                    metrics[e, a * (a + 1) // 2 + b, p] = total
    return metrics, fluxes


@compiled(**FAST)
def _add_vectors(sums: Floats, numbers: Ints, vectors: Floats) -> None:
    """Add vectors (elements, columns, nodes) to the sums (all nodes, columns)."""
    for e in range(len(numbers)):
        for a in range(numbers.shape[1]):
            node = np.uint64(numbers[e, a])
            for column in range(sums.shape[1]):
                sums[node, column] += vectors[e, column, a]


@compiled(**FAST)
def _add_isotropic(blocks: Floats, slots: Ints, products: Floats, signs: Ints, constants: Floats) -> None:
    """Add the blocks of `forms.elasticity`, from products[e, i, a, j, b] = ∫ ∂φ_a/∂x_i ∂φ_b/∂x_j."""
    below = np.empty(slots.shape[1] + 1, np.uint64)
    for e in range(len(slots)):
        m, sign, mu, lam = products[e], signs[e], constants[e, 0], constants[e, 1]
        signed = sign.min() < 1
        for a in range(slots.shape[1]):
            count = 0
            for b in range(slots.shape[1]):
                below[count] = b
                count += slots[e, a, b] >= 0
            for each in range(count):
                node = below[each]
                slot = np.uint64(slots[e, a, node])
                laplacian = mu * (m[0, a, 0, node] + m[1, a, 1, node] + m[2, a, 2, node])
                for i in range(3):
                    for j in range(3):
                        value = (
                            lam * m[i, a, j, node] + mu * m[j, a, i, node] + (laplacian if i == j else 0.0)
                        )
                        blocks[slot, i, j] += sign[a, i] * sign[node, j] * value if signed else value
