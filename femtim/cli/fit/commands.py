"""What each fit reads from its table, and the flags that it alone has. A docstring here is the command's help."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from femtim.cli.fit.table import DataTable
from femtim.cli.flags import flag_value
from femtim.cli.run import JobsFlag, MemoryLimitFlag, StudyArgument
from femtim.errors import InputError
from femtim.spec.key import Key
from femtim.spec.note import Note
from femtim.text import listed
from femtim.workflows.progress import ProgressBar

if TYPE_CHECKING:
    from femtim.fits import Fit

FreeFlag = Annotated[
    list[str],
    typer.Option(
        "--free",
        metavar="KEY",
        help="A numeric key of [matrix], [filler] or [cell] to fit, such as contact_radius or "
        "filler.conductivity. For several, repeat it or use commas.",
        show_default=False,
    ),
]


def d5470(
    table: DataTable,
    resistance_error: Annotated[
        str | None, typer.Option(metavar="RESISTANCE", help='The tester\'s own error: "1.3 mm2K/W".')
    ] = None,
    thickness_error: Annotated[
        str | None, typer.Option(metavar="LENGTH", help='The thickness gauge\'s own error: "5 um".')
    ] = None,
    area: Annotated[
        str | None,
        typer.Option("--area", metavar="AREA", help='The sample\'s area, for resistances in K/W: "2 cm^2".'),
    ] = None,
) -> "Fit":
    """Conductivity and one face's contact resistance, from columns of thickness and resistance."""
    from femtim import fits
    from femtim.readers.d5470 import read_d5470

    found = read_d5470(table.path, table.hints, flag_value("area", area, Key("area")))
    table.notes = tuple(found.notes)
    values: dict[str, Any] = dict(found.values)
    values["resistance_error"] = flag_value("resistance-error", resistance_error, Key("resistance")) or 0.0
    values["thickness_error"] = flag_value("thickness-error", thickness_error, Key("length")) or 0.0
    return table.fitted(fits.d5470, **values)


def conductivity(
    study: StudyArgument,
    table: DataTable,
    free: FreeFlag,
    jobs: JobsFlag = None,
    memory_limit: MemoryLimitFlag = None,
) -> "Fit":
    """Any keys of the study's cell or formula, from conductivity and volume_fraction or weight_fraction."""
    from femtim import fits

    values = _points(table, study) | {"free": free, "jobs": jobs, "memory_limit": memory_limit}
    with ProgressBar() as progress:
        return table.fitted(fits.conductivity, study, **values, progress=progress)


def interface(
    study: StudyArgument, table: DataTable, jobs: JobsFlag = None, memory_limit: MemoryLimitFlag = None
) -> "Fit":
    """R_b through the study's cell or formula, from conductivity and volume_fraction or weight_fraction."""
    from femtim import fits

    values = _points(table, study) | {"jobs": jobs, "memory_limit": memory_limit}
    with ProgressBar() as progress:
        return table.fitted(fits.interface, study, **values, progress=progress)


def _points(table: DataTable, study: Path) -> dict[str, Any]:
    """The table as the arguments of `fits.conductivity` or `fits.interface`."""
    from femtim.fits.study_source import grade_names
    from femtim.readers.batches.recipes import varied_grades

    if varied := varied_grades(table.path, grade_names(study), table.hints):
        raise InputError(
            f"{table.path}: its rows are different blends, since {listed(varied)} change in proportion. This fit "
            f"takes one powder at several loadings. To learn from them all, add [lab] to the study, with "
            f'file = "{table.path.name}", and use `femtim run` or `femtim design`'
        )
    values = table.read_conductivities()
    by = "volume" if "volume_fraction" in values else "weight"
    fraction = values.pop(f"{by}_fraction")
    return values | {"fraction": fraction, "by": by}


def ageing(table: DataTable) -> "Fit":
    """The Arrhenius rate and activation energy, from columns of time, temperature and resistance."""
    from femtim import fits

    values = table.read("time", "temperature", "resistance", error="resistance")
    return table.fitted(fits.ageing, **values)


def contact(study: StudyArgument, table: DataTable) -> "Fit":
    """The contact_scale of the study's grease joint, from one face's contact_resistance.

    Columns of pressure, conductivity, roughness and peak_spacing replace the study's values.
    """
    from femtim import fits

    optional = ("pressure", "conductivity", "roughness", "peak_spacing")
    values = table.read("contact_resistance", optional=optional)
    with ProgressBar() as progress:
        return table.fitted(fits.contact, study, **values, progress=progress)


def gel(
    table: DataTable,
    conductivity: Annotated[
        str | None, typer.Option(metavar="CONDUCTIVITY", help="The gel's k, if the table has no such column.")
    ] = None,
    roughness: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="One face's Rq, if the table has no such column.")
    ] = None,
) -> "Fit":
    """A cured gel's two constants, from contact_resistance, pressure, storage_modulus and loss_modulus."""
    from femtim import fits
    from femtim.joints.faces import Face

    optional = ("loss_modulus", "conductivity", "roughness")
    values = table.read("contact_resistance", "pressure", "storage_modulus", optional=optional)
    for name, text in {"conductivity": conductivity, "roughness": roughness}.items():
        if text is not None:
            values[name] = flag_value(name, text, Face.keys[name])
        elif name not in values:
            raise InputError(f"{table.path} has no {name} column. Add one, or give --{name}")
    if "loss_modulus" not in values:
        text = "there is no loss_modulus column, so G is the storage modulus alone"
        table.notes += (Note.reading("no-loss-modulus", text),)
    return table.fitted(fits.gel, **values)


def pad(
    table: DataTable,
    at: Annotated[
        str | None,
        typer.Option(metavar="PRESSURE", help='Also give the resistance at "25 psi", or at a strain.'),
    ] = None,
    thickness: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="The thickness before loading, if the table has no such column."),
    ] = None,
    conductivity: Annotated[
        str | None,
        typer.Option(
            "--conductivity", metavar="CONDUCTIVITY", help="The pad's k, if the table has no such column."
        ),
    ] = None,
    radius: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The tested sample's radius; 12.7 mm by default.")
    ] = None,
) -> "Fit":
    """The keys of a pad joint, from columns of impedance and of pressure or strain."""
    from femtim import fits
    from femtim.joints.pad import Pad
    from femtim.materials.tables import Substrate
    from femtim.readers.pads import read_impedances

    found = read_impedances(table.path, table.hints)
    table.notes = tuple(found.notes)
    values: dict[str, Any] = {"pressure": None, **found.values}
    for name, text in {"thickness": thickness, "conductivity": conductivity, "radius": radius}.items():
        if text is not None:
            values[name] = flag_value(name, text, (Substrate.keys | Pad.keys)[name])
    return table.fitted(fits.pad, **values, at=at)
