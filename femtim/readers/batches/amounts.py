"""The ways in which a lab writes how much of an ingredient a batch holds."""

import re
from enum import StrEnum
from typing import NamedTuple

from femtim.units import conversion, is_unit, plain


class Measure(StrEnum):
    MASS = "units of mass"
    PHR = "phr"
    PARTS = "parts"
    WEIGHT_SHARE = "% by weight"
    VOLUME_SHARE = "% by volume"


class AmountUnit(NamedTuple):
    """A unit of amounts. `size` is in kg for a mass, and else in wholes or in weights of the matrix."""

    measure: Measure
    size: float = 1.0

    @property
    def is_share(self) -> bool:
        return self.measure in (Measure.WEIGHT_SHARE, Measure.VOLUME_SHARE)


GRAMS, PARTS = AmountUnit(Measure.MASS, 1e-3), AmountUnit(Measure.PARTS)
_WEIGHT, _VOLUME = r"\b(?:wt|weight|mass|gew|w/w|m/m|w)", r"\b(?:vol|volume|v/v|v)"
_PERCENT = r"(?:%|pct\b|percent\b)"
_SPELLINGS = {
    r"\bp?phr\b": AmountUnit(Measure.PHR, 0.01),
    r"\b(?:parts(?: by weight)?|pbw)\b": PARTS,
    rf"{_VOLUME}[-. (\[]*{_PERCENT}|{_PERCENT}[ (]*(?:by )?{_VOLUME}\b": AmountUnit(
        Measure.VOLUME_SHARE, 0.01
    ),
    rf"{_WEIGHT}[-. (\[]*{_PERCENT}|{_PERCENT}[ (]*(?:by )?{_WEIGHT}\b": AmountUnit(
        Measure.WEIGHT_SHARE, 0.01
    ),
    rf"{_VOLUME} frac(?:tion)?\b": AmountUnit(Measure.VOLUME_SHARE),
    rf"{_WEIGHT} frac(?:tion)?\b": AmountUnit(Measure.WEIGHT_SHARE),
    _PERCENT: AmountUnit(Measure.WEIGHT_SHARE, 0.01),
}
_LAST_WORD = re.compile(r"(?:^|[(\[{]|[ ,/] ?(?:in )?)\s*([a-z]+)\s*[)\]}]?\s*$", re.IGNORECASE)


def split_amount(heading: str) -> tuple[str, AmountUnit | None]:
    """A heading without its unit of amount, and that unit if it has one.

    >>> [(name, str(unit.measure)) for name, unit in map(split_amount, ["A5 (g)", "fine_wt%", "phr coarse"])]
    [('A5', 'units of mass'), ('fine', '% by weight'), ('coarse', 'phr')]
    """
    text = plain(heading).replace("_", " ")
    for spelling, unit in _SPELLINGS.items():
        if match := re.search(spelling, text, re.IGNORECASE):
            return _trimmed(f"{text[: match.start()]} {text[match.end() :]}"), unit
    if (match := _LAST_WORD.search(text)) and is_unit(match[1], "mass"):
        return _trimmed(text[: match.start()]), AmountUnit(Measure.MASS, conversion(match[1], "mass")[0])
    return text, None


def _trimmed(name: str) -> str:
    return re.sub(r"[(\[{][\s.]*[)\]}]", "", name).strip(" ,/:()[]")
