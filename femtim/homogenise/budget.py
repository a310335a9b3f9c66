"""How large a mesh's error may be: the tolerance, or with none given, a share of a random cell's other doubts."""

import math

from femtim.homogenise.case import Settings

_SOLVER_SHARE = 0.04  # of the tolerance, for the iterative solvers and the reduced basis
# The tolerances that those take at most; where none is given; and then for a blend's stiffness, which is slow.
_LOOSEST_SOLVED, _FLEXIBLE_SOLVED, _BLEND_SOLVED = 0.02, 0.01, 0.05
# The shares of the other doubts that widen the whole uncertainty by a fifth. An error of one sign is added to
# them in full, and one of either sign in squares.
_ONE_SIGN, _EITHER_SIGN = 0.2, 0.66


def solver_tolerance(settings: Settings) -> float:
    """The relative error in the energy that an iterative solver or a reduced basis may leave."""
    shared = min(settings.tolerance / settings.levels, _LOOSEST_SOLVED)
    flexible = _BLEND_SOLVED if settings.levels > 1 and settings.stiffness else _FLEXIBLE_SOLVED
    return _SOLVER_SHARE * max(shared, flexible * settings.flexible)


def allowed_error(settings: Settings, scatter: float, cut_error: float, centred: bool) -> float:
    """The relative error that one level's mesh may have.

    `scatter` is that of the level's packing, and stands for that of the others. `cut_error` is what each cut
    between two levels adds. A `centred` error may have either sign.
    """
    doubt = math.sqrt(settings.levels * scatter**2 + (settings.levels - 1) * cut_error**2)
    share = (_EITHER_SIGN if centred else _ONE_SIGN) * settings.flexible
    # A first mesh's doubt is largest by far in one level, which may take up to half of what all are allowed.
    sharers = min(settings.levels, 2) if centred else settings.levels
    return max(settings.tolerance / settings.levels, share * doubt / sharers)
