"""How much a powder thickens its matrix."""

import math

import numpy as np

from femtim.roots import Values

# Spheres jam in shear at 0.585 (Boyer, Guazzelli and Pouliquen 2011), and pack at rest to 0.644.
SHEARED = 0.585 / 0.6435
# In metres: the layer by which surface forces and bound resin swell every particle. It is fitted to one powder of
# 0.19 µm by `benchmarks/viscosity.py`.
BOUND_LAYER = 22e-9
_FRICTION, _FAST_FRICTION, _VISCOUS_NUMBER = 0.32, 0.70, 0.005  # μ₁, μ₂ and I₀ of that paper


def relative_viscosity(fraction: float, max_fraction: float, intrinsic_viscosity: float = 2.5) -> float:
    """The mixture's viscosity over the matrix's, by the law of Boyer, Guazzelli and Pouliquen (2011).

    One term is that of the liquid between the particles, and the other that of the friction at their contacts. From
    `max_fraction` on, the mixture jams in shear and does not flow.

    >>> round(relative_viscosity(0.001, 0.585), 4)  # Einstein's 1 + 2.5 φ
    1.0025
    """
    return float(crowded_viscosity(intrinsic_viscosity * fraction, fraction / max_fraction))


def crowded_viscosity(dilute_rise: float, crowding: Values) -> Values:
    """The same law, of the fraction over that of jamming. `dilute_rise` is [η] φ, as in Einstein's law."""
    room = np.where(crowding < 1, 1 - crowding, 1.0)
    pressure = (crowding / room) ** 2  # on the particles, over the liquid's shear stress
    friction = _FRICTION + (_FAST_FRICTION - _FRICTION) / (1 + _VISCOUS_NUMBER * pressure)
    return np.where(crowding < 1, 1 + dilute_rise / room + friction * pressure, math.inf)
