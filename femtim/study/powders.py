"""From a cell's `diameter` or `sizes` to a size distribution and its materials."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from femtim.cells.kind import Form, Given
from femtim.errors import InputError
from femtim.materials.tables import FillerTable, require, resolve
from femtim.powders import sizes
from femtim.powders.sizes import SizeClass, Sizes
from femtim.readers.keys import Files, SizeFile
from femtim.readers.sizes import read_sizes
from femtim.spec.note import Note, Notes
from femtim.study.jamming import Grains
from femtim.study.schema import Grade, PowderFiller, PowderTable

AMOUNTS = ("share", "weight_share", "phr")
_NO_PACKING = dict.fromkeys(("packing_fraction", "tap_density"))
_ORIENTED = ("platelet", "fibre")


class Filler(NamedTuple):
    """One phase of a powder. Grades that differ only in size are one phase."""

    table: FillerTable
    form: Form
    own_alignment: bool = False


@dataclass(frozen=True)
class Powder:
    """`sizes` has the shares of the grains' volume, and points into `fillers`. It is None if none are given."""

    sizes: Sizes | None
    fillers: tuple[Filler, ...]
    grades: tuple[Grains, ...]
    solid_shares: tuple[float, ...] = (1.0,)  # each filler's share of the solid's volume
    phr: float | None = None  # parts by weight of all grades, per hundred of the matrix
    notes: Notes = ()

    @property
    def swelling(self) -> float:
        """The grains' volume over that of their solid."""
        pores = (
            share * (1 / filler.table.solid_fraction - 1)
            for share, filler in zip(self.solid_shares, self.fillers, strict=True)
        )
        return 1 + math.fsum(pores)


def read_powder(cell: Given, filler: PowderFiller, files: Files) -> Powder:
    def of_one_grade(distribution: Sizes | None, notes: Notes = ()) -> Powder:
        form = cell_form(cell)
        grains = Grains(distribution, form, 1.0, filler.solid_fraction, _packing_fraction(filler, "filler"))
        return Powder(distribution, (Filler(filler, form),), (grains,), notes=notes)

    if "sizes" not in cell:
        return of_one_grade(sizes.single(cell["diameter"]) if "diameter" in cell else None)
    if "diameter" in cell:
        raise InputError("give either diameter or sizes, not both", "cell.sizes")
    table = cell["sizes"]
    if table.blend is None:
        return of_one_grade(*_distribution(table, files, "cell.sizes"))
    if table.given.keys() != {"blend"}:
        raise InputError("a blend stands alone; its entries hold the sizes", "cell.sizes")
    _packing_fraction(filler, "filler")  # so that a fault of [filler] is named there, and not in a grade
    return _blend(table.blend, cell, filler, files)


def _packing_fraction(table: PowderFiller, where: str) -> float | None:
    """The fraction of solid that a powder reaches by itself, if its table gives that."""
    if table.tap_density is None:
        packing, key = table.packing_fraction, "packing_fraction"
    elif table.packing_fraction is not None:
        raise InputError("give either tap_density or packing_fraction, not both", f"{where}.tap_density")
    else:
        solid = _density(table, where, "tap_density is a weight of solid in a volume")
        packing, key = table.tap_density / solid, "tap_density"
        if packing >= 1:
            raise InputError(
                f"a powder cannot be as dense as its solid: {table.tap_density / 1e3:g} g/cm^3 is not below "
                f"{solid / 1e3:g} g/cm^3. Check the unit, or give the solid's own density",
                f"{where}.tap_density",
            )
    if packing and packing >= table.solid_fraction:
        raise InputError(
            f"grains with a solid_fraction of {table.solid_fraction:g} cannot pack to {packing:.3g} of solid. "
            "Lower this, or raise solid_fraction",
            f"{where}.{key}",
        )
    return packing


def cell_form(cell: Given) -> Form:
    shape = cell.get("shape", "sphere")
    aspect_ratio = cell.get("aspect_ratio", 1.0) if shape in _ORIENTED else 1.0
    return Form(shape, aspect_ratio, cell.get("alignment", 1 / 3))


def entry_form(entry: Grade, cell: Given, where: str) -> Form:
    """What an entry leaves out is the cell's. With only an aspect ratio, it is of platelets, as a cell is."""
    usual = cell_form(cell)
    if entry.shape is None and entry.aspect_ratio not in (None, 1) and usual.shape == "sphere":
        shape = "platelet"
    else:
        shape = entry.shape or usual.shape
    alignment = usual.alignment if entry.alignment is None else entry.alignment
    if shape not in _ORIENTED:
        if entry.aspect_ratio not in (None, 1):
            raise InputError(
                f'a {shape} has none. Remove it, or set shape = "platelet" or "fibre"',
                f"{where}.aspect_ratio",
            )
        return Form(shape, 1.0, alignment)
    aspect_ratio = entry.aspect_ratio or cell.get("aspect_ratio")
    check_aspect_ratio(aspect_ratio, shape, where if entry.shape or entry.aspect_ratio else "cell")
    return Form(shape, aspect_ratio or 1.0, alignment)


def check_aspect_ratio(aspect_ratio: float | None, shape: str, where: str) -> None:
    if aspect_ratio is None or aspect_ratio < 1:
        fault = "this is missing" if aspect_ratio is None else f"{aspect_ratio:g} is below 1"
        raise InputError(
            f"{fault}. Give a {shape}'s longest size over its shortest, such as 25", f"{where}.aspect_ratio"
        )


def _blend(entries: tuple[Grade, ...], cell: Given, base: PowderFiller, files: Files) -> Powder:
    key, amounts, notes = _amounts(entries)
    solids: dict[Filler, float] = {}
    parts, grades = [], []
    for number, (entry, amount) in enumerate(zip(entries, amounts, strict=True), 1):
        where = f"cell.sizes.blend.{number}"
        distribution, said = _distribution(entry, files, where)
        notes += said
        if amount == 0:
            continue
        table, form = own_table(entry, base), entry_form(entry, cell, where)
        filler = Filler(table.changed(**_NO_PACKING), form, entry.alignment is not None)
        volume = amount if key == "share" else amount / _density(table, where, f"{key} is by weight")
        packing, name = _packing_fraction(table, where), grade_name(entry, number)
        grades.append(Grains(distribution, form, volume, table.solid_fraction, packing, name))
        solids[filler] = solids.get(filler, 0.0) + volume
        index = list(solids).index(filler)
        parts.append(
            (
                tuple(SizeClass(*size[:3], index) for size in distribution),
                volume / filler.table.solid_fraction,
            )
        )
    distribution = sizes.blend(parts)
    total = math.fsum(solids.values())
    grains = tuple(each._replace(share=each.share / total) for each in grades)
    shares = tuple(volume / total for volume in solids.values())
    return Powder(
        distribution, tuple(solids), grains, shares, math.fsum(amounts) if key == "phr" else None, notes
    )


def grade_name(entry: Grade, number: int) -> str:
    """A grade's own name, or else one from its place in the blend."""
    return entry.name or f"grade {number}"


def _amounts(entries: tuple[Grade, ...]) -> tuple[str, list[float], Notes]:
    """The key in which a blend gives its amounts, each entry's amount, and notes."""
    keys = [key for key in AMOUNTS if any(getattr(entry, key) is not None for entry in entries)] or ["share"]
    if len(keys) > 1:
        raise InputError(
            f"the entries mix {keys[0]} with {keys[1]}. Give every entry the same one", "cell.sizes.blend"
        )
    key = keys[0]
    given = [getattr(entry, key) for entry in entries]
    total, missing = math.fsum(each for each in given if each is not None), given.count(None)
    if key == "phr" and missing:
        raise InputError(
            "this is missing. Give every entry its phr", f"cell.sizes.blend.{given.index(None) + 1}.phr"
        )
    if missing > 1 or (missing and total > 1 + 1e-9):
        raise InputError(
            f"give each entry a {key}. One may go without and take the rest, if the others sum to 1 at most. "
            "Or let `femtim design` choose them",
            "cell.sizes.blend",
        )
    notes: Notes = ()
    if key != "phr" and not missing and abs(total - 1) > 1e-6:
        basis = "volume" if key == "share" else "weight"
        notes = (
            Note.reading(
                "shares-as-parts", f"the blend's shares do not sum to 1, and are taken as parts by {basis}"
            ),
        )
    return key, [max(round(1 - total, 12), 0.0) if each is None else each for each in given], notes


def _density(table: FillerTable, where: str, reason: str) -> float:
    material = resolve(table, where, thermal=False)
    require(material, ("density",), where, f"{reason}, and needs the density here or in [filler]")
    return material.density or 0.0


def own_table(entry: Grade, filler: PowderFiller) -> PowderFiller:
    """An entry changes [filler]. If it names another material, it keeps only the interface resistance."""
    if entry.material not in (None, filler.material):
        filler = PowderFiller(interface_resistance=filler.interface_resistance)
    if entry.given.keys() & _NO_PACKING.keys():  # either key replaces the other
        filler = filler.changed(**_NO_PACKING)
    return filler.changed(**{name: value for name, value in entry.given.items() if name in PowderFiller.keys})


def _distribution(powder: PowderTable, files: Files, where: str) -> tuple[Sizes, Notes]:
    if sum(value is not None for value in (powder.diameter, powder.median, powder.file)) != 1:
        raise InputError("give one of: diameter; median and spread; file; blend", where)
    if (powder.median is None) != (powder.spread is None):
        raise InputError('a log-normal powder has both: { median = "10 um", spread = 1.5 }', where)
    if powder.file is not None:
        options = powder.hints(), powder.basis, powder.edges
        written = SizeFile(**{name: getattr(powder, name) for name in SizeFile.keys})
        found = files.read(powder.file, written, f"{where}.file", lambda path: read_sizes(path, *options))
        return found.sizes, tuple(found.notes)
    try:
        if powder.median is None or powder.spread is None:
            return sizes.single(powder.diameter or 0.0), ()
        meaning = (
            "geometric standard deviation, d84/d50" if powder.spread >= 1 else "standard deviation of ln d"
        )
        note = f"a spread {'of 1 or more' if powder.spread >= 1 else 'below 1'} is taken as the {meaning}"
        return sizes.log_normal(powder.median, powder.spread), (Note.reading("spread", note),)
    except InputError as error:
        raise InputError(str(error), f"{where}.{error.key}") from None
