"""Young's modulus from a Shore hardness, through the mechanics of the durometer."""

import re
from functools import cache, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from femtim.arguments import Range
from femtim.errors import InputError
from femtim.roots import Values, newton
from femtim.spec.key import Key
from femtim.spec.note import Note
from femtim.units import plain

_TRAVEL = 2.5e-3  # m: the indenter's depth at a reading of 0, which falls to nothing at 100
_SPRINGS = {"00": (0.203, 0.00908), "A": (0.55, 0.075)}  # N at a reading of 0, and N for each point
_BALL_RADIUS, _TIP_RADIUS = 1.19e-3, 0.395e-3  # m, of the indenters of the scales 00 and A
_RUBBER = 1 - 0.5**2  # 1 − ν²
RELIABLE = Range(
    low=10,
    high=90,
    note=Note.doubt("durometer-range", "a durometer is not reliable below 10 or above 90 on its scale"),
)
_EXAMPLE = 'as in "50 Shore 00"'

Reading = Annotated[Any, Key("number", above=0, below=100)]


def shore_modulus(
    hardness: Reading, scale: Annotated[str, Key("text", choices=tuple(_SPRINGS))] = "00"
) -> Values:
    """Young's modulus of a rubber whose Shore `hardness` is H, on the `scale` "00" or "A".

    The reading gives the spring's force F and the indenter's depth δ = 2.5 mm × (1 − H/100). With E' = E/(1 − ν²):

        "00", a ball of radius R:     δ = a artanh(a/R),  F = E' ((a² + R²) artanh(a/R) − a R)
        "A", a flat tip of radius a:  F = 2 E' a δ

    Units: Pa for the result.
    Range: H from 10 to 90, on a sample at least 6 mm thick. Creep, large strain and the filler are left out, so
    trust it to a factor of about two.
    Source: the durometers of ASTM D2240, and Sneddon's (1965) solutions for a sphere and a flat punch, both at
    second hand.

    >>> from femtim import joints
    >>> round(joints.shore_modulus(50) / 1e3)  # in kPa
    271
    """
    preload, rate = _SPRINGS[scale]
    force, depth = preload + rate * hardness, _TRAVEL * (1 - hardness / 100)
    if scale == "A":
        return _RUBBER * force / (2 * _TIP_RADIUS * depth)

    # The ball sinks by more than its radius, which is far outside Hertz's range.
    def residual(u: Values) -> tuple[Values, Values]:  # u = artanh(a/R)
        return u * np.tanh(u) - depth / _BALL_RADIUS, np.tanh(u) + u / np.cosh(u) ** 2

    u = newton(residual, np.sqrt(depth / _BALL_RADIUS))
    return _RUBBER * force / (_BALL_RADIUS**2 * ((1 + np.tanh(u) ** 2) * u - np.tanh(u)))


def shore_00(modulus: float) -> float:
    """The Shore 00 reading of a rubber with a Young's modulus in Pa. It is 0 for one too soft to read.

    >>> round(shore_00(shore_modulus(50)), 2)
    50.0
    """
    return float(shore_00_readings(np.log(modulus)))


def shore_00_readings(log_moduli: Values) -> Values:
    """The Shore 00 readings of rubbers, from the logarithms of their Young's moduli in Pa."""
    return np.interp(log_moduli, *_readings_by_log_modulus())


@cache
def _readings_by_log_modulus() -> tuple[Values, Values]:
    readings = 100 - np.geomspace(100, 1e-4, 4000)
    return np.log(shore_modulus(readings, "00")), readings


class Hardness(NamedTuple):
    reading: float
    scale: str

    def __str__(self) -> str:
        return f"{self.reading:g} Shore {self.scale}"

    @property
    def on_scale_00(self) -> float:
        return self.reading if self.scale == "00" else shore_00(float(shore_modulus(*self)))


@lru_cache(maxsize=256)
def read_hardness(text: str) -> Hardness:
    """A reading and its scale, in either order.

    >>> print(read_hardness("Shore OO 45"), "and", read_hardness("00-30"), "and", read_hardness("40A"))
    45 Shore 00 and 30 Shore 00 and 40 Shore A
    """
    words = re.sub(r"SHORE|DUROMETER|TYPE|[°():]", " ", plain(text).upper()).strip()
    number = r"(?P<reading>(?:[1-9]\d*|0)(?:[.,]\d+)?)"
    scale = r"(?P<scale>0{1,3}(?:-S)?|[A-Z][A-Z -]*?)"
    if re.fullmatch(number, words):
        raise InputError(f"a hardness of {text} needs its scale, {_EXAMPLE}", "hardness")
    found = re.fullmatch(rf"{number}(?:[ ,-]+|(?=[A-Z])){scale}", words)
    found = found or re.fullmatch(rf"{scale}[ ,-]*{number}", words)
    if not found:
        raise InputError(
            f'"{text}" is not a hardness. Give one reading and its scale, {_EXAMPLE}', "hardness"
        )
    name = {"OO": "00"}.get(found["scale"], found["scale"])
    if name not in _SPRINGS:
        title = f"Shore {name}" if re.fullmatch(r"[0O]+(-S)?|[A-Z]O?", name) else name.title()
        raise InputError(
            f"{title} is not a scale that femtim converts. Give a hardness in Shore 00 or Shore A, {_EXAMPLE}; "
            "or give youngs_modulus or deflection",
            "hardness",
        )
    reading = float(found["reading"].replace(",", "."))
    if not 0 < reading < 100:
        raise InputError(f"a Shore hardness is above 0 and below 100, not {reading:g}", "hardness")
    return Hardness(reading, name)


def spell_hardness(text: str) -> str:
    return str(read_hardness(text))
