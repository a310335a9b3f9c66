"""Whether a table of measurements is of one powder at several loadings, or of several blends."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from femtim.arrays import Floats
from femtim.readers.batches.amounts import split_amount
from femtim.readers.batches.layout import Ingredient, ingredient_of, is_sum
from femtim.readers.blocks import NumberBlock
from femtim.readers.columns import Wanted
from femtim.readers.groups import select_rows
from femtim.readers.hints import Hints
from femtim.readers.numbers import rough_value
from femtim.readers.quantities import COLUMNS
from femtim.readers.tables import read_blocks

_ALIKE = 0.02  # in the shares, which rounded weights leave that unequal


def varied_grades(path: Path, grades: Sequence[str], hints: Hints) -> list[str]:
    """The labels of the columns of amounts whose proportions differ from row to row; none if they are one blend.

    Where the columns are not those of the named `grades`, any one of them may be the matrix's.
    """
    ingredients = [Ingredient((name,), 0.0) for name in ("", *grades)]
    wanted = [Wanted(name, *COLUMNS[name]) for name in ("conductivity", "weight_fraction")]
    for block in select_rows(read_blocks(path, wanted, hints), hints):
        headings = {place: block.heading(place).text for place in block.columns}
        named = [place for place, heading in headings.items() if ingredient_of(heading, ingredients)]
        amounts = [at for at, heading in headings.items() if split_amount(heading)[1] and not is_sum(heading)]
        if len(named) > 1 and _proportions_differ(block, named):
            return [block.label(place) for place in named]
        without_each = ([place for place in amounts if place != matrix] for matrix in amounts)
        if len(named) < 2 < len(amounts) and all(_proportions_differ(block, rest) for rest in without_each):
            return [block.label(place) for place in amounts]
    return []


def _proportions_differ(block: NumberBlock, places: list[int]) -> bool:
    amounts: Floats = np.nan_to_num(
        [[rough_value(cell) for cell in block.cells(place)] for place in places]
    ).T
    filled = amounts[amounts.sum(axis=1) > 0]
    return bool(len(filled)) and np.ptp(filled / filled.sum(axis=1, keepdims=True), axis=0).max() > _ALIKE
