"""From one combination of the material tables to its recipe."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from femtim.cells.base import Cell
from femtim.cells.kind import CellInputs, CellKind, Given
from femtim.errors import InputError
from femtim.formulas.mixture import Mixture
from femtim.formulas.recipe import volume_fraction
from femtim.formulas.registry import Formula
from femtim.homogenise.case import ContactSpots, Settings
from femtim.materials.material import Material
from femtim.materials.porosity import agglomerate
from femtim.materials.properties import Properties
from femtim.materials.tables import ELASTIC_KEYS, require, resolve
from femtim.powders.sizes import is_uniform
from femtim.readers.keys import Files
from femtim.spec.note import Note, Notes
from femtim.study.cell_tables import ClosedForm
from femtim.study.formulation import Formulation
from femtim.study.powders import Powder, read_powder
from femtim.study.recipe import CellRecipe, Composite, FormulaRecipe, KnownRecipe, Recipe
from femtim.study.schema import TIM_KEYS, PhaseTable, SolverTable, StudyTables

# From this fraction on, Levin's expansion of rigid spheres is a tenth lower at ν = 0.4 than at 0.499.
_CONFINING_SPHERES = 0.4
_IDLE_LAW = Note.doubt("ignored-key", "solver.law has no effect without a pressure in [load]")


@dataclass(frozen=True)
class Demands:
    """What the study asks of its material."""

    loaded: bool
    joint: bool = False
    elastic: bool = False  # the joint takes the layer's modulus; any other joint leaves the cell unloaded
    modulus: bool = False  # the joint takes the unloaded cell's modulus, and finds its own strain
    beside_powder: bool = False  # its [cell] also sweeps a random packing, for which the sizes are meant


def known_recipe(table: Any, inputs: dict[str, Any], demands: Demands, files: Files) -> Recipe:
    """The recipe of a [tim] table, whose properties are given."""
    tim = resolve(table, "tim")
    if demands.elastic:
        require(
            tim,
            ELASTIC_KEYS,
            "tim",
            "an elastic joint needs the layer's stiffness (a pad joint takes a hardness)",
        )
    known = Properties(
        "ok",
        conductivity=tim.conductivity,
        youngs_modulus=tim.youngs_modulus,
        poisson_ratio=tim.poisson_ratio,
        thermal_expansion=None if tim.thermal_expansion is None else (tim.thermal_expansion,) * 3,
    )
    values = {name: value for name, value in table.given.items() if name in TIM_KEYS}
    notes: list[Note] = []
    if "deflection" in values:
        values["deflection"] = table.deflection.curve(files, "tim.deflection", notes)
    return KnownRecipe(
        inputs=inputs, notes=tuple(notes), known=known, material=tim, tim_values=tuple(values.items())
    )


def composite_recipe(
    kind: type[CellKind], tables: StudyTables, inputs: dict[str, Any], demands: Demands, files: Files
) -> Composite:
    """The recipe of one combination of the material's tables."""
    tables = tables.changed(matrix=tables.matrix.with_modulus())
    powder = read_powder(tables.cell.given, tables.filler, files)
    if kind is ClosedForm:
        return _formula_recipe(tables, powder, inputs, demands)
    return _cell_recipe(kind, tables, powder, inputs, demands, files)


def _formula_recipe(
    tables: StudyTables, powder: Powder, inputs: dict[str, Any], demands: Demands
) -> Composite:
    given = tables.cell.given
    if len({(each.table.changed(price=None), each.form) for each in powder.fillers}) > 1:
        raise InputError(
            'a closed-form model takes one filler material of one shape. For several, use arrangement = "random"',
            "cell.sizes.blend",
        )
    matrix = resolve(tables.matrix, "matrix")
    grades = [
        agglomerate(resolve(each.table, "filler"), matrix, each.table.solid_fraction)
        for each in powder.fillers
    ]
    filler = grades[0]
    if reason := _stiffness_asked(tables.solver, demands):
        require(matrix, ELASTIC_KEYS, "matrix", reason)
        require(filler, ELASTIC_KEYS, "filler", reason)
    shape: dict[str, Any] = powder.fillers[0].form._asdict()
    formulation = _formulation(tables, matrix, grades, powder, mixed=True)
    amounts = _amounts(given, powder, formulation)
    fraction = amounts["volume_fraction"]
    if tables.solver.properties and not reason:
        matrix = _essentials(matrix, stiffness=False)
    elastic = all(getattr(each, name) is not None for each in (matrix, filler) for name in ELASTIC_KEYS)
    return FormulaRecipe(
        inputs=inputs | amounts,
        notes=powder.notes,
        caveats=_poisson_notes(tables.matrix, shape["shape"], fraction) if elastic else (),
        volume_fraction=fraction,
        formulation=formulation,
        matrix=matrix,
        fillers=(filler,),
        formula=Formula(**{name: given[name] for name in ("model", *Formula.keys) if name in given}),
        mixture=Mixture(matrix, filler, fraction * powder.swelling, sizes=powder.sizes, **shape),
    )


def _cell_recipe(
    kind: type[CellKind],
    tables: StudyTables,
    powder: Powder,
    inputs: dict[str, Any],
    demands: Demands,
    files: Files,
) -> Composite:
    given, solver = tables.cell.given, tables.solver
    thermal = demands.joint or "conductivity" in (solver.properties or ("conductivity",))
    phases = _phases(tables, powder, thermal, kind.takes_insulators)
    matrix = phases[0].material
    fillers = [agglomerate(each.material, matrix, each.table.solid_fraction) for each in phases[1:]]
    sized = kind.has_size(given, files.read)
    if not sized and any(filler.interface_resistance for filler in fillers):
        key = kind.size_keys[0]
        raise InputError(
            f'this is missing: with an interface resistance, size matters. Write it like {key} = "10 um"',
            f"cell.{key}",
        )
    caveats = () if kind.takes_powders else _equal_particles(kind, given, powder, fillers[0], demands)
    formulation = _formulation(tables, matrix, fillers, powder, mixed=kind.takes_powders)
    amounts = {} if kind.file_key else _amounts(given, powder, formulation)
    cell_inputs = CellInputs(
        given,
        amounts.get("volume_fraction", 0.0) * powder.swelling,
        powder.sizes,
        solver.convention,
        files.read,
        phase_groups=tuple(_group(table, number) for number, table in enumerate(tables.phase or (), 1)),
        void_phases=tuple(
            number for number, each in enumerate(phases) if number and each.table.material == "void"
        ),
        alignments=_alignments(given, powder),
        forms=tuple(filler.form for filler in powder.fillers),
    )
    cell = kind.build(cell_inputs)
    amounts.setdefault("volume_fraction", cell.volume_fraction / powder.swelling)

    stiffness, unsolved = _needs_stiffness(cell, phases, solver, demands)
    wanted = demands.elastic or demands.modulus or "stiffness" in (solver.properties or ("stiffness",))
    as_singhal = solver.convention == "singhal-2004"
    if stiffness and wanted and not as_singhal:
        caveats += _poisson_notes(tables.matrix, given.get("shape"), amounts["volume_fraction"])
    tolerance = solver.given.get("tolerance", kind.default_tolerance)
    contacts = ContactSpots(given.get("contact_radius", 0.0), given.get("contact_gap", ContactSpots.gap))
    return CellRecipe(
        inputs=inputs | amounts,
        notes=(
            *powder.notes,
            *cell_inputs.notes,
            *([_IDLE_LAW] if solver.law and not demands.loaded else []),
        ),
        caveats=(*unsolved, *caveats, *cell.caveats(fillers)),
        volume_fraction=amounts["volume_fraction"],
        formulation=formulation,
        matrix=_essentials(matrix, stiffness),
        fillers=tuple(_essentials(filler, stiffness) for filler in fillers),
        cell=cell,
        settings=Settings(
            tolerance,
            solver.law or kind.default_law,
            as_singhal,
            thermal,
            stiffness,
            solver.order,
            flexible=kind.takes_powders and "tolerance" not in solver.given,
        ),
        assembly=solver.assembly,
        contacts=contacts if contacts.radius else ContactSpots(),
        realizations=given.get("realizations", 1),
        sized=sized,
        compressed=stiffness and (demands.elastic or not demands.joint),
        stiffness_wanted=wanted,
    )


class _Phase(NamedTuple):
    where: str  # its table's name, for errors
    table: Any
    material: Material


def _phases(tables: StudyTables, powder: Powder, thermal: bool, may_insulate: bool) -> list[_Phase]:
    """The matrix, each filler of the powder, and each [[phase]]."""
    named = [("matrix", tables.matrix), *(("filler", each.table) for each in powder.fillers)]
    named += [(f"phase.{number}", table) for number, table in enumerate(tables.phase or (), 1)]
    return [
        _Phase(where, table, resolve(table, where, None, thermal, may_insulate)) for where, table in named
    ]


def _equal_particles(
    kind: type[CellKind], given: Given, powder: Powder, filler: Material, demands: Demands
) -> Notes:
    """The notes of a cell whose particles are all alike. It takes a powder only beside a random cell."""
    notes = []
    if len(powder.fillers) > 1 or not (powder.sizes is None or is_uniform(powder.sizes)):
        if len(powder.fillers) > 1 or not demands.beside_powder:
            raise InputError(
                f"the {given['arrangement']} cell holds one size of one material. Give a diameter, or use "
                'arrangement = "random"',
                "cell.sizes",
            )
        notes.append(
            Note.doubt("sauter-diameter", "a cell of equal particles takes the powder's Sauter mean diameter")
        )
    if "sphere" in kind.arrangements and given["shape"] == "sphere" and filler.in_plane_conductivity:
        text = (
            "every sphere has its through conductivity along the thickness; in a random cell they point "
            "every way"
        )
        notes.append(Note.doubt("spheres-aligned", text))
    return tuple(notes)


def _poisson_notes(matrix: Any, shape: str | None, fraction: float) -> Notes:
    """The note for a row whose E and expansion are misled by the library's Poisson ratio of silicone."""
    confined = fraction >= _CONFINING_SPHERES if shape == "sphere" else fraction > 0
    if matrix.material != "silicone" or matrix.poisson_ratio is not None or not confined:
        return ()
    text = (
        "the library's silicone has a Poisson's ratio of 0.4, but a real one has about 0.499. Between filler that "
        'makes E and the thermal expansion read low. Set poisson_ratio, or use material = "silicone-gel"'
    )
    return (Note.doubt("compressible-silicone", text),)


def _group(table: PhaseTable, number: int) -> str:
    if table.group is None:
        raise InputError(
            'this is missing. Name the group of this phase, as in group = "pores"', f"phase.{number}.group"
        )
    return table.group


def _stiffness_asked(solver: SolverTable, demands: Demands) -> str | None:
    """Why the stiffness must be found, if it must."""
    if demands.elastic:
        return "an elastic joint needs the layer's stiffness"
    if demands.modulus:
        return "a pad needs its stiffness, unless [joint] has its hardness or deflection"
    return "the stiffness is asked for" if "stiffness" in (solver.properties or ()) else None


def _needs_stiffness(
    cell: Cell, phases: list[_Phase], solver: SolverTable, demands: Demands
) -> tuple[bool, Notes]:
    """Whether a cell's mechanics is solved, and a note where a user might expect that it is."""
    known = all(getattr(each.material, name) is not None for each in phases for name in ELASTIC_KEYS)
    typed = any(name in each.table.given for each in phases for name in ELASTIC_KEYS)
    reason = _stiffness_asked(solver, demands)
    if reason is None:
        if demands.joint:
            return False, ()
        if solver.properties and demands.loaded and not known:
            return False, (
                Note.doubt("unloaded", "without elastic constants, k is that of the unloaded cell"),
            )
        if solver.properties:
            return demands.loaded, ()
        if known and cell.cost.slow_stiffness and not (demands.loaded or typed):
            return False, (
                Note.doubt(
                    "stiffness-not-solved",
                    'the stiffness of so large a cell is found only if [solver] properties has "stiffness"',
                ),
            )
        if not (demands.loaded or typed):
            return known, ()
        reason = (
            'give the elastic constants of every material, or set properties = ["conductivity"] in [solver]'
        )
    for where, _, material in phases:
        require(material, ELASTIC_KEYS, where, reason)
    return True, ()


def _essentials(material: Material, stiffness: bool) -> Material:
    """The material without what cannot affect the cell, so that changing it solves nothing again."""
    unused: dict[str, Any] = dict.fromkeys(
        (
            "density",
            "microhardness",
            "specific_heat",
            "price",
            *(() if stiffness else (*ELASTIC_KEYS, "thermal_expansion")),
        )
    )
    return replace(material, **unused)


def _alignments(given: Given, powder: Powder) -> tuple[float, ...]:
    if "alignment" not in given and not any(filler.own_alignment for filler in powder.fillers):
        return ()
    return tuple(filler.form.alignment for filler in powder.fillers)


def _formulation(
    tables: StudyTables, matrix: Material, fillers: list[Material], powder: Powder, mixed: bool
) -> Formulation:
    given = tables.cell.given
    by_weight = "weight_fraction" in given or powder.phr is not None
    if by_weight:
        reason = f"{'phr' if powder.phr else 'weight_fraction'} needs the densities"
        require(matrix, ("density",), "matrix", reason)
        for filler in fillers:
            require(filler, ("density",), "filler", reason)
    # The shares of a mesh's further phases are not known here.
    shares = (
        tuple(zip(fillers, powder.solid_shares, strict=True)) if len(fillers) == len(powder.fillers) else ()
    )
    grades, voids = powder.grades if mixed else (), given.get("void_fraction", 0.0)
    return Formulation(grades, matrix, shares, powder.swelling, voids, by_weight, tables.matrix.viscosity)


def _amounts(given: Given, powder: Powder, formulation: Formulation) -> dict[str, float]:
    """The filler's fraction by volume, and by weight too if the study weighs it."""
    stated = [key for key in ("volume_fraction", "weight_fraction") if key in given]
    if len(stated) > 1:
        raise InputError("give either volume_fraction or weight_fraction, not both", "cell.weight_fraction")
    if stated and powder.phr is not None:
        raise InputError(
            f"the blend's phr already set the fraction. Remove {stated[0]}, or write weight_share in place of phr",
            f"cell.{stated[0]}",
        )
    if not stated and powder.phr is None:
        raise InputError("this is missing. Write it like volume_fraction = 0.3", "cell.volume_fraction")
    amounts = {key: given[key] for key in stated}
    if powder.phr is not None:
        amounts["weight_fraction"] = powder.phr / (100 + powder.phr)
    if formulation.by_weight:
        densities = formulation.filler_density or 0.0, formulation.matrix.density or 0.0
        amounts["volume_fraction"] = float(volume_fraction(amounts["weight_fraction"], *densities))
    if powder.swelling > 1 and amounts["volume_fraction"] * powder.swelling >= 1:
        raise InputError(
            "this recipe cannot be mixed: its agglomerates would fill more than the whole volume. Raise "
            "solid_fraction, or lower the fraction",
            "filler.solid_fraction",
        )
    return amounts
