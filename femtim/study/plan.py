"""A study, read and checked: all its cases, with nothing solved yet."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import Any

from femtim.errors import InputError
from femtim.homogenise.case import Case
from femtim.spec.columns import CASE_COLUMNS
from femtim.spec.note import Note
from femtim.spec.table import expanded, options
from femtim.study.application import Application, Block
from femtim.study.checks import check_goal, check_joints, check_materials, independent_faults
from femtim.study.columns import FRACTIONS, input_column
from femtim.study.document import Document, StudySource, read_document
from femtim.study.exclusions import Rule, remainder
from femtim.study.expand import Expansion
from femtim.study.recipe import CellRecipe, Recipe, Specimen
from femtim.study.study import Study, read_what_is_sound

_ALWAYS_SHOWN = [column.name for column in CASE_COLUMNS]


@dataclass(frozen=True, eq=False)
class Plan:
    """A study's rows. `columns` are the inputs that results.csv shows, and `swept` tell its rows apart."""

    study: Study
    blocks: list[Block]
    columns: list[str]
    swept: list[str]
    notes: list[Note]

    @property
    def units(self) -> str:
        """The system of units of the terminal and the report."""
        return self.study.variants("report")[0].units

    @property
    def grades(self) -> list[str]:
        """The name of each entry of the blend. It is empty if there is none, or if several cells differ in it."""
        cells = [next(expanded(sweep)) for sweep in options(self.study.tables.cell) if sweep]
        blends = [cell.sizes.blend for cell in cells if cell.sizes and cell.sizes.blend]
        names = [{entry.name or "" for entry in entries if entry} for entries in zip_longest(*blends)]
        return [each.pop() if len(each) == 1 else "" for each in names]

    def specimens(self) -> list[Specimen]:
        return [specimen for specimen, _ in self.blocks]

    def cases(self) -> list[Case]:
        return [case for specimen, _ in self.blocks for case in specimen.cases]


def read_plan(source: StudySource | Document) -> Plan:
    """Read a study and plan it. Raises one InputError for all that can be known to be wrong without solving."""
    study, faults = read_what_is_sound(source if isinstance(source, Document) else read_document(source))
    if faults and all("." in (fault.key or "") for fault in faults):  # each lies within one table
        faults += independent_faults(_checked_blocks(study)[1].faults, faults)
    faults.report(study.document.path)
    return plan_study(study)


def plan_study(study: Study) -> Plan:
    """The cases of a study, which may have been edited. Raises one InputError for all that is wrong with them."""
    blocks, expansion = _checked_blocks(study)
    expansion.faults.report(study.document.path)
    notes = [warning for specimen, _ in blocks for warning in specimen.recipe.warnings][:1]
    notes += [
        Note.doubt(
            "ignored-key", f"{path.removesuffix('.value')} applies to no case of this study, and is ignored"
        )
        for path in study.paths
        if path not in expansion.applied and not path.startswith(("report.", "lab."))
    ]
    notes += [*study.notes, *expansion.notes]
    notes += [note for specimen, _ in blocks for note in specimen.recipe.notes]
    return Plan(study, blocks, *_input_columns(blocks, expansion), list(dict.fromkeys(notes)))


def _checked_blocks(study: Study) -> tuple[list[Block], Expansion]:
    """The rows that can be made, and the expansion, which has the faults of all the rest."""
    expansion = Expansion(study)
    shared_lists: dict[Hashable, Sequence[Application]] = {}
    blocks = []
    with expansion.faults.collected():
        for recipe, applications in expansion.blocks():
            for pressure in expansion.pressures:
                specimen = Specimen.of(recipe, pressure)
                if allowed := _not_excluded(study.rules, specimen, applications, shared_lists):
                    blocks += _by_layer(specimen, allowed)
        if not blocks and not expansion.faults:
            raise InputError("this leaves out every case. Narrow it", "exclude")
        check_materials(blocks, expansion)
        check_joints(blocks, expansion)
        check_goal(blocks)
    return blocks, expansion


def _not_excluded(
    rules: list[Rule],
    specimen: Specimen,
    applications: list[Application],
    shared_lists: dict[Hashable, Sequence[Application]],
) -> Sequence[Application]:
    """The applications that no rule excludes. Specimens that meet the same rules share one list."""
    rests = [rest for rule in rules if (rest := remainder(rule, specimen.inputs)) is not None]
    if not rests:
        return applications
    key = applications[0], *(tuple(rest.items()) for rest in rests)
    if key not in shared_lists:
        shared_lists[key] = [
            application
            for application in applications
            if all(remainder(rest, application.inputs) != {} for rest in rests)
        ]
    return shared_lists[key]


def _by_layer(specimen: Specimen, applications: Sequence[Application]) -> list[Block]:
    """A paste whose thin bond line is fixed is solved as a layer of that thickness, so its joints part company."""
    bulk = specimen.recipe
    if not isinstance(bulk, CellRecipe) or not specimen.pressure:
        return [(specimen, applications)]

    def recipe_in(application: Application) -> Recipe:
        thickness = application.joint and application.joint.fixed_bond_line
        return bulk.in_layer(thickness) if thickness else bulk

    runs = [(recipe, list(run)) for recipe, run in groupby(applications, recipe_in)]
    if [recipe for recipe, _ in runs] == [bulk]:
        return [(specimen, applications)]
    return [(Specimen.of(recipe, specimen.pressure), run) for recipe, run in runs]


def _input_columns(blocks: list[Block], expansion: Expansion) -> tuple[list[str], list[str]]:
    """The columns of the inputs to show, and enough of them to tell the rows apart."""
    recipes: list[Recipe] = list(dict.fromkeys(specimen.recipe for specimen, _ in blocks))
    lists = {id(applications): applications for _, applications in blocks}.values()
    applications = dict.fromkeys(application for applications in lists for application in applications)
    parts: list[list[dict[str, Any]]] = [
        [recipe.inputs for recipe in recipes if recipe.inputs],
        [{"pressure_Pa": pressure} for pressure in expansion.pressures],
        [application.inputs for application in applications],
    ]
    study = expansion.study
    order = {input_column(path): place for place, path in enumerate(study.paths) if path in expansion.applied}
    listed = {input_column(path) for path in study.swept if path in expansion.applied}
    shown, swept = [], []
    for part in parts:
        names = sorted({name for inputs in part for name in inputs}, key=lambda n: (order.get(n, -1), n))
        varied = [name for name in names if len({inputs.get(name) for inputs in part}) > 1]
        shown += [name for name in names if name in varied or name in listed or name in _ALWAYS_SHOWN]
        chosen = [name for name in varied if name != "cell" or "cell.name" in study.paths]
        swept += _independent_columns(part, chosen)
    if "volume_fraction" in shown:
        shown.append("true_volume_fraction")
    leading = [name for name in _ALWAYS_SHOWN if name in shown]
    return leading + [name for name in shown if name not in _ALWAYS_SHOWN], swept


def _independent_columns(part: list[dict[str, Any]], names: list[str]) -> list[str]:
    """The columns among `names` whose values do not follow from the columns before them."""
    first = [name for name in ("cell", "model", "joint_model", "shape", "arrangement") if name in names]
    last = [name for name in FRACTIONS if name in names]
    groups = [0] * len(part)  # rows share a number while the columns so far do not tell them apart
    group_count = 1
    independent = []
    for name in first + [name for name in names if name not in first + last] + last:
        finer: dict[Hashable, int] = {}
        groups = [
            finer.setdefault((g, inputs.get(name)), len(finer))
            for g, inputs in zip(groups, part, strict=True)
        ]
        if len(finer) > group_count:
            group_count = len(finer)
            independent.append(name)
    return independent
