"""What each column of a lab's table holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from femtim.arrays import Floats
from femtim.errors import InputError
from femtim.readers.batches.amounts import GRAMS, PARTS, AmountUnit, Measure, split_amount
from femtim.readers.blocks import NumberBlock
from femtim.readers.columns import BY_WORD, WRONG_UNIT, Wanted
from femtim.readers.headings import words
from femtim.readers.hints import Hints
from femtim.readers.numbers import parse_number
from femtim.readers.quantities import COLUMNS
from femtim.text import closest, letters, listing
from femtim.units import is_unit, plain

RESULTS = {
    each.name: each
    for each in (
        Wanted("conductivity", *COLUMNS["conductivity"], required=False, avoided="model|predicted|target"),
        Wanted("viscosity", "viscosity", "visc|eta|η|viskosität|viscosité|粘度", required=False),
        Wanted("hardness", "number", "shore|durometer|härte|dureté|硬度", required=False),
        Wanted("modulus", "pressure", "e|young|youngs|e modul", required=False, avoided="shear|storage|loss"),
    )
}
MATRIX_NAMES = ("matrix", "resin", "polymer", "binder")
_LABEL = re.compile(r"\b(?:batch|id|name|sample|no|nr|number|lot|run|recipe|formulation|charge|probe)\b|^$")
_ALL_FILLER = re.compile(
    r"(?:(?:total|all|sum) )?(?:fillers?|powders?|solids|loading)?(?: (?:total|loading|content))?"
)
_TOTAL = re.compile(r"(?:total|sum|summe|gesamt|batch)(?: batch)?(?: size)?")
_OF_AMOUNT = re.compile(r"\b(?:mass|weight|amount|of)\b", re.IGNORECASE)


class Ingredient(NamedTuple):
    names: tuple[str, ...]  # that may head its column. The first is its own
    density: float


def densities_of(ingredients: Sequence[Ingredient]) -> Floats:
    return np.array([each.density for each in ingredients])


class Role(Enum):
    LABEL = auto()
    INGREDIENT = auto()
    ALL_FILLER = auto()  # the sum of the grades
    TOTAL = auto()
    RESULT = auto()
    OTHER = auto()


class LabColumn(NamedTuple):
    heading: str
    role: Role
    unit: AmountUnit = PARTS
    ingredient: int = 0  # the matrix is the first
    result: str = ""


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of a lab's table, and how the table is saved.

    With `of_filler`, the grades' percentages are those of the filler alone. `across` means a batch to a column.
    """

    ingredients: Sequence[Ingredient]
    columns: Sequence[LabColumn]
    of_filler: bool = False
    delimiter: str = ","
    decimal: str = "."
    across: bool = False

    @classmethod
    def usual(cls, ingredients: Sequence[Ingredient], results: dict[str, str]) -> Self:
        """The layout for a lab that has no table yet. `results` has the unit of each result to be measured."""
        columns = [
            LabColumn("batch", Role.LABEL),
            *(
                LabColumn(f"{each.names[0]} (g)", Role.INGREDIENT, GRAMS, index)
                for index, each in enumerate(ingredients)
            ),
            *(LabColumn(f"{name} ({unit})", Role.RESULT, result=name) for name, unit in results.items()),
        ]
        return cls(ingredients, columns)

    def places(self, role: Role) -> list[int]:
        return [place for place, column in enumerate(self.columns) if column.role == role]

    def amount(self, column: LabColumn, masses: Floats) -> float:
        """What a column of amounts reads for a batch with these masses of the ingredients."""
        measure = column.unit.measure
        if measure == Measure.VOLUME_SHARE:
            masses = masses / densities_of(self.ingredients)
        own = {Role.TOTAL: masses, Role.ALL_FILLER: masses[1:]}.get(column.role, masses[column.ingredient])
        whole = 1.0
        if column.unit.is_share:
            whole = masses[int(self.of_filler and column.ingredient > 0) :].sum()
        elif measure == Measure.PHR:
            whole = masses[0]
        return float(np.sum(own) / whole / column.unit.size)


def ingredient_of(heading: str, ingredients: Sequence[Ingredient]) -> int | None:
    """The place of the ingredient that a heading names. An exact name comes before one that is spelt otherwise."""
    name = split_amount(heading)[0]
    bare = _OF_AMOUNT.sub("", split_amount(name)[0]).strip()  # a row of units may repeat the heading's
    for spelt in (lambda text: plain(text).casefold(), lambda text: letters(plain(text))):
        for text in (name, heading, bare):
            # The grades come first, since one of them may have a name that otherwise means the matrix.
            for index in (*range(1, len(ingredients)), 0):
                if spelt(text) and spelt(text) in map(spelt, ingredients[index].names):
                    return index
    return None


def read_columns(block: NumberBlock, ingredients: Sequence[Ingredient], hints: Hints) -> list[LabColumn]:
    """What each column holds: as the user says, or else by its heading."""
    width = max(len(block.sheet.rows[row]) for row in block.header)
    names = {letters(each.names[0]): index for index, each in enumerate(ingredients)} | {"matrix": 0}
    units = hints.named("unit", list(RESULTS))
    usual = next((unit for name, text in units if not name and (unit := split_amount(text)[1])), None)
    columns = [_by_heading(block, place, ingredients, usual) for place in range(width)]
    chosen: dict[str, int] = {}
    for name, text in hints.named("column", [*RESULTS, *names]):
        place = block.find(text)
        if name in names:
            unit = _unit_of(block, place) or usual or PARTS
            columns[place] = LabColumn(columns[place].heading, Role.INGREDIENT, unit, names[name])
        else:
            chosen[name or "conductivity"] = place
    for name, wanted in RESULTS.items():
        if (found := chosen.get(name, _result_place(block, columns, wanted, hints, chosen))) is not None:
            columns[found] = LabColumn(columns[found].heading, Role.RESULT, result=name)
    columns = _with_one_filler(columns)
    _refuse_strangers(block, columns, ingredients, hints)
    others = [place for place, column in enumerate(columns) if column.role == Role.OTHER]
    named = (
        place for place in others if _LABEL.search(block.heading(place).words) and any(block.cells(place))
    )
    label = next(named, 0 if 0 in others and 0 not in block.columns else None)
    if label is not None:
        columns[label] = columns[label]._replace(role=Role.LABEL)
    return columns


def _by_heading(
    block: NumberBlock, place: int, ingredients: Sequence[Ingredient], usual: AmountUnit | None
) -> LabColumn:
    heading, unit = block.heading(place).text, _unit_of(block, place)
    if (index := ingredient_of(heading, ingredients)) is not None:
        if place in block.columns or unit or not any(block.cells(place)):  # else it names a product, in words
            return LabColumn(heading, Role.INGREDIENT, unit or usual or PARTS, index)
        return LabColumn(heading, Role.OTHER)
    if not (unit and is_sum(heading)):
        return LabColumn(heading, Role.OTHER)
    name = _subject(heading)
    is_total = _TOTAL.fullmatch(name) or (not name and unit.measure == Measure.MASS)
    return LabColumn(heading, Role.TOTAL if is_total else Role.ALL_FILLER, unit)


def is_sum(heading: str) -> bool:
    """Whether a heading of amounts is that of the whole batch, or of all its filler."""
    return any(pattern.fullmatch(_subject(heading)) for pattern in (_TOTAL, _ALL_FILLER))


def _subject(heading: str) -> str:
    return words(_OF_AMOUNT.sub("", split_amount(heading)[0]))


def _unit_of(block: NumberBlock, place: int) -> AmountUnit | None:
    """The unit of amount in a column's heading, or else beside its first number."""
    first = next(filter(None, map(parse_number, block.cells(place))), None)
    return split_amount(block.heading(place).text)[1] or split_amount(first.unit if first else "")[1]


def _result_place(
    block: NumberBlock, columns: list[LabColumn], wanted: Wanted, hints: Hints, chosen: dict[str, int]
) -> int | None:
    free = [
        at for at, column in enumerate(columns) if column.role == Role.OTHER and at not in chosen.values()
    ]
    scores = {place: wanted.match(block, place) for place in free}
    if wanted.kind == "number":  # the A of Shore A is no unit
        scores = {place: BY_WORD if score == WRONG_UNIT else score for place, score in scores.items()}
    top = max(scores.values(), default=0)
    best = [place for place, score in scores.items() if score == top >= BY_WORD]
    if not best and wanted.kind in ("conductivity", "viscosity"):  # whose units leave no doubt
        scatter = Wanted("error", wanted.kind, "sd|std|stdev|deviation|err|uncertainty|±")
        best = [
            at for at in free if is_unit(block.unit(at), wanted.kind) and scatter.match(block, at) < BY_WORD
        ]
    if len(best) > 1 and wanted.name not in chosen:
        raise InputError(
            f"{block.sheet.name}: more than one column could be the {wanted.name}. Choose from "
            f"{block.listing(best)}, as in {hints.advice('column', f'{wanted.name}={best[0] + 1}')}"
        )
    return best[0] if best else None


def _with_one_filler(columns: list[LabColumn]) -> list[LabColumn]:
    """A lone grade may have two columns, as in grams and in per cent. That in the matrix's unit is its own."""
    own = [column for column in columns if column.role == Role.INGREDIENT]
    matrix = next((column.unit.measure for column in own if not column.ingredient), None)
    grades = [column for column in own if column.ingredient]
    if len({column.ingredient for column in grades}) > 1 or len({each.unit.measure for each in grades}) < 2:
        return columns
    kept = next((column for column in grades if column.unit.measure == matrix), grades[0])
    sums = [column for column in grades if column is not kept]
    return [each._replace(role=Role.ALL_FILLER, ingredient=0) if each in sums else each for each in columns]


def _refuse_strangers(
    block: NumberBlock, columns: list[LabColumn], ingredients: Sequence[Ingredient], hints: Hints
) -> None:
    """Refuse a column of amounts that names no ingredient: without it every batch would be misread."""
    own = [column for column in columns if column.role == Role.INGREDIENT]
    names = [each.names[0] for each in ingredients]
    absent = [name for index, name in enumerate(names) if all(each.ingredient != index for each in own)]
    for place, column in enumerate(columns):
        name, unit = split_amount(column.heading)[0], _unit_of(block, place)
        if column.role != Role.OTHER or (block.rows and place not in block.columns):
            continue
        if unit and unit.is_share and own and not any(each.unit.is_share for each in own):
            continue  # beside grams, a percentage is a result such as an elongation
        if unit or (not block.unit(place) and closest(name, absent)):
            nearest = closest(name, absent) or closest(name, names)
            guess = f' Did you mean "{nearest}"?' if nearest else ""
            raise InputError(
                f"{block.sheet.name}, {block.label(place)} names no grade of the study.{guess} Head it with one of "
                f"{listing(names)}, or add the grade to the blend. To count it with the matrix, give "
                f"{hints.advice('column', f'matrix={place + 1}')}"
            )
