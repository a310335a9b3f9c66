"""The gradients of shape functions on 3-D meshes, by compiled kernels."""

import numpy as np

from femtim.arrays import Floats
from femtim.fem.mesh import Elements, Mesh
from femtim.jit import FAST, compiled


def solid_gradients(mesh: Mesh, elements: Elements) -> tuple[Floats, Floats]:
    """`integration.shape_gradients` on a 3-D mesh."""
    inverse, weights = inverted(mesh.jacobians(elements), mesh.element.quadrature[1])
    return scaled_gradients(inverse, np.ones(weights.shape), mesh.element.table[1]), weights


@compiled(**FAST)
def inverted(j: Floats, rule: Floats) -> tuple[Floats, Floats]:
    """From Jacobians (3, 3, elements, points): ∂ξ_a/∂x_i as (elements, a, i, points), and the weights dV."""
    count, points = j.shape[2:]
    inverse, weights, scale = np.empty((count, 3, 3, points)), np.empty((count, points)), np.empty(points)
    for e in range(count):
        for a in range(3):
            for i in range(3):
                i1, i2, a1, a2 = (i + 1) % 3, (i + 2) % 3, (a + 1) % 3, (a + 2) % 3
                for p in range(points):
                    inverse[e, a, i, p] = (
                        j[i1, a1, e, p] * j[i2, a2, e, p] - j[i1, a2, e, p] * j[i2, a1, e, p]
                    )
        for p in range(points):
            determinant = 0.0
            for a in range(3):
                determinant += j[0, a, e, p] * inverse[e, a, 0, p]
            weights[e, p], scale[p] = abs(determinant) * rule[p], 1 / determinant
        for a in range(3):
            for i in range(3):
                for p in range(points):
                    inverse[e, a, i, p] *= scale[p]
    return inverse, weights


@compiled(**FAST)
def scaled_gradients(inverse: Floats, scales: Floats, reference: Floats) -> Floats:
    """The shape functions' gradients (elements, points, 3, nodes), times a scale at each point."""
    count, points = scales.shape
    gradients = np.empty((count, points, 3, reference.shape[2]))
    for e in range(count):
        for p in range(points):
            for i in range(3):
                x, y, z = inverse[e, 0, i, p], inverse[e, 1, i, p], inverse[e, 2, i, p]
                scale = scales[e, p]
                for n in range(reference.shape[2]):
                    slope = x * reference[p, 0, n] + y * reference[p, 1, n] + z * reference[p, 2, n]
                    gradients[e, p, i, n] = scale * slope
    return gradients
