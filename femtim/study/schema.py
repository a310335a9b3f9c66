"""The tables of a study file, and those of their keys that no other package declares."""

import re
from functools import partial
from typing import Any, Self

from femtim.cells.kind import ALIGNMENT, ASPECT_RATIO, CellKind, length_key
from femtim.cells.registry import CELLS
from femtim.display import METRIC, UNIT_SYSTEMS
from femtim.errors import InputError
from femtim.fem.assembly import ASSEMBLERS
from femtim.formulas.mixture import SHAPES
from femtim.formulas.registry import Formula, model_name
from femtim.joints.ageing import Ageing
from femtim.joints.build import JointTable
from femtim.joints.hardness import read_hardness, shore_modulus, spell_hardness
from femtim.joints.keys import PRESSURE
from femtim.joints.package import Package
from femtim.materials.tables import BulkMaterial, FillerTable, MatrixTable
from femtim.readers.keys import DataFile, SizeFile
from femtim.spec.key import Key, Likely, choose
from femtim.spec.table import Nested, Table, nested, table_of
from femtim.study.goals import OptimumTable

FORMAT_VERSION = 1
FINITE_ELEMENTS = "finite-element"
# The joints' keys that describe the material, and so may stand in [tim].
TIM_KEYS = (
    "hardness",
    "deflection",
    "microhardness",
    "yield_stress",
    "particle_diameter",
    "viscosity",
    "surface_energy",
    "polar_energy",
    "dispersive_energy",
    "contact_angle",
    "storage_modulus",
    "loss_modulus",
)
FORMULA_KEYS = {"aspect_ratio": ASPECT_RATIO, "alignment": ALIGNMENT, **Formula.keys}


class Resin(MatrixTable):
    """The matrix, unfilled."""

    name = Key("text", "Your own name for the matrix, as a recipe shows it.", plain=True)
    viscosity = Key(
        "viscosity",
        "The viscosity of the unfilled resin. The mixture's [viscosity](real-materials.md#viscosity) is then also "
        "given in Pa s.",
        above=0,
    )
    hardness = Key(
        "text",
        'The hardness of the cured, unfilled resin, as in `"20 Shore 00"`, in place of `youngs_modulus`.',
        spell=spell_hardness,
    )

    def with_modulus(self) -> Self:
        """The table with the Young's modulus that its hardness stands for."""
        if self.hardness is None:
            return self
        if self.youngs_modulus is not None:
            raise InputError("give either hardness or youngs_modulus, not both", "matrix.hardness")
        return self.changed(youngs_modulus=float(shore_modulus(*read_hardness(self.hardness))))


class PowderFiller(FillerTable):
    """A filler that is weighed out as a powder."""

    packing_fraction = Key(
        "fraction",
        "The share of its bed that this powder's solid fills when it [packs by "
        "itself](real-materials.md#viscosity). It sets the packing limit and the viscosity. By default it is "
        "that of smooth particles.",
        above=0,
        below=1,
    )
    tap_density = Key(
        "density",
        "The density of the tapped powder, in place of `packing_fraction`.",
        above=0,
        likely=Likely("g/cm^3", 30),
    )


class PowderTable(SizeFile):
    """The sizes of one powder."""

    diameter = length_key("The diameter, if all the particles are equal.")
    median = length_key("The median diameter by volume, d50, of a log-normal distribution.")
    spread = Key(
        "number",
        "The width of the log-normal. A value of 1 or more is the geometric standard deviation, d84/d50. A "
        "value below 1 is the standard deviation of ln d. The run says which it took.",
        at_least=0,
    )


class Grade(PowderFiller, PowderTable):
    """One entry of a blend."""

    shorthand = None

    name = Key("text", "Your own name for the grade.", plain=True)
    shape = Key(
        "text",
        "The grade's [own shape](shapes.md#mixed-shapes). By default it is that of `[cell]`, or `platelet` if"
        " that is `sphere` and the grade has an `aspect_ratio`.",
        choices=("sphere", "platelet", "fibre"),
    )
    aspect_ratio = ASPECT_RATIO
    alignment = ALIGNMENT
    share = Key(
        "number",
        "The grade's share of the filler's volume. One grade may leave it out and take the rest. Shares that "
        "do not sum to 1 are read as parts.",
        at_least=0,
    )
    weight_share = Key("number", "The grade's share of the filler's weight.", at_least=0)
    phr = Key(
        "number",
        "The grade's parts by weight per hundred parts of matrix. The filler's fraction then follows from the"
        " recipe.",
        at_least=0,
    )


class SizesTable(PowderTable):
    blend = nested(Grade, "A list of [grades](reference/keys.md#grades-of-a-blend).", many=True)


class PhaseTable(FillerTable):
    shorthand = None

    group = Key("text", "The group of the mesh, or the grey values of the image, that this material fills.")


def _cell_model(text: str) -> str:
    if re.fullmatch(r"fem|finite[-_ ]?elements?", text, re.IGNORECASE):
        return FINITE_ELEMENTS
    return model_name(text)


_SHAPES = dict.fromkeys([*SHAPES, *(shape for kind in CELLS for shape in kind.arrangements)])
_ARRANGEMENTS = dict.fromkeys(
    name for kind in CELLS for names in kind.arrangements.values() for name in names
)


class AnyCell(Table):
    """The keys of [cell] that belong to no one kind."""

    name = Key(
        "text", "Your own name for the cell. It fills the `cell` column and labels the figures.", plain=True
    )
    model = Key(
        "text",
        "The name of a [closed-form model](models.md) to use in place of finite elements. To sweep models "
        "beside the cell, add `finite-element` to the list.",
        spell=_cell_model,
    )
    shape = Key(
        "text",
        "The shape of the particles. If you leave it out, it is the one that the arrangement implies; failing"
        " that, `platelet` if there is an `aspect_ratio`, and otherwise `sphere`.",
        choices=tuple(_SHAPES),
    )
    arrangement = Key(
        "text",
        "Where the particles lie: in layers, on a lattice, well dispersed at `random`, or "
        "[`touching`](real-materials.md#touching-spheres) as those of a real powder are.",
        choices=tuple(_ARRANGEMENTS),
    )
    aspect_ratio = ASPECT_RATIO
    alignment = ALIGNMENT
    diameter = length_key(
        "The diameter of equal particles. A size is needed with an interface resistance or a "
        "`layer_thickness`; without them it changes neither k nor E."
    )
    sizes = nested(
        SizesTable, "A [distribution of sizes or a blend](reference/keys.md#sizes), in place of `diameter`."
    )
    void_fraction = Key(
        "fraction", "The share of the finished composite that is [gas](real-materials.md#recipes).", below=1
    )
    weight_fraction = Key(
        "weight_fraction", "The filler's share of the weight, in place of `volume_fraction`."
    )
    volume_fraction = Key("volume_fraction", 'The filler\'s share of the volume, as in `0.3` or `"30 %"`.')


# The order of a table's keys is that of a sweep's rows, on which users' scripts may rely.
_FIRST_CELL_KEYS = (
    "name model shape arrangement small_share aspect_ratio alignment diameter half_pitch sizes void_fraction"
)
_KINDS_KEYS = {name: key for kind in CELLS for name, key in kind.keys.items()}
CellTable = table_of("CellTable", _KINDS_KEYS | AnyCell.keys | Formula.keys, _FIRST_CELL_KEYS.split())
TimTable = table_of("TimTable", BulkMaterial.keys | {name: JointTable.keys[name] for name in TIM_KEYS})
TimTable.shorthand = BulkMaterial.shorthand


class SolverTable(Table):
    convention = Key(
        "text",
        "How a layered cell is [bounded and measured](theory.md#conventions). `singhal-2004` reproduces that "
        "paper.",
        choices=("periodic", "singhal-2004"),
        default="periodic",
    )
    law = Key(
        "text",
        "The [law of elasticity](theory.md#mechanics). The default is `hencky` for layered cells and `linear`"
        " for the others.",
        choices=("hencky", "linear", "neo-hookean"),
    )
    assembly = Key(
        "text",
        "Which code assembles the [weak forms](theory.md#weak-forms). The results are the same.",
        choices=tuple(ASSEMBLERS),
    )
    order = Key(
        "integer",
        "The polynomial order of the first elements. With 1, your own linear mesh or image is solved exactly "
        "as given.",
        default=2,
        at_least=1,
        at_most=2,
    )
    tolerance = Key(
        "fraction",
        "The relative error of the mesh that is acceptable in k and E. Without one, a random cell's mesh need only "
        "be good to [a share of its other doubts](theory.md#how-far-a-mesh-is-refined), and a [blend of "
        "shapes](shapes.md#mixed-shapes) takes 0.03.",
        default=CellKind.default_tolerance,
        above=0,
        below=1,
        advice="The default is 0.005",
    )
    properties = Key(
        "text",
        "The list of [properties to solve for](study-file.md#what-is-solved).",
        choices=("conductivity", "stiffness"),
        plain=True,
    )


class LoadTable(Table):
    shorthand = "pressure"

    pressure = PRESSURE


class ReportTable(Table):
    units = Key(
        "text",
        "The units of the terminal and the [report](report.md). `imperial` gives psi, mil and °C·in²/W. The "
        "tables stay in SI.",
        spell=partial(choose, choices=UNIT_SYSTEMS),
        plain=True,
        default=METRIC,
    )


class LabTable(DataFile):
    file = Key(
        "text",
        "The [table of the lab's batches](lab.md#the-table), relative to the study file. Without one, a design "
        "proposes the first batches.",
    )
    batch_mass = Key(
        "mass",
        "What one batch weighs. By default it is the median of the lab's batches, or else 100 g.",
        above=0,
        likely=Likely("g", most=5),
    )


class _Rules(Key):
    """The tables of [[exclude]], which can be read only once the study's other keys are known."""

    def read(self, given: Any) -> Any:
        return given


class StudyTables(Table):
    """A whole study file."""

    title = Key("text", plain=True)
    version = Key("integer", default=FORMAT_VERSION)
    matrix = nested(Resin)
    filler = nested(PowderFiller)
    phase = nested(PhaseTable, many=True)
    cell = nested(CellTable)
    tim = nested(TimTable)
    solver = nested(SolverTable, default=SolverTable())
    load = nested(LoadTable, default=LoadTable())
    joint = nested(JointTable)
    package = nested(Package)
    ageing = nested(Ageing)
    optimum = nested(OptimumTable, default=OptimumTable())
    lab = nested(LabTable)
    report = nested(ReportTable, default=ReportTable())
    exclude = _Rules("rules", plain=True, default=())


TABLES = {name: key.table for name, key in StudyTables.keys.items() if isinstance(key, Nested)}


def home(name: str) -> str | None:
    """Where a key belongs, for one that is found elsewhere."""
    if name in ("title", "version"):
        return "at the top of the file, before any table"
    tables = [f"[{table}]" for table, model in TABLES.items() if name in model.keys]
    return f"in {' or '.join(tables)}" if tables else None


def in_table(key: str | None, *tables: str) -> str | None:
    """A key that is named without its table, with the first of these tables that has it."""
    name = (key or "").split(".")[0]
    return next((f"{table}.{key}" for table in tables if name in TABLES[table].keys), key)
