"""A study as a fit uses it: its material alone, at the measured fractions, with chosen keys replaced."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from femtim.arrays import Floats
from femtim.cells.registry import CELLS
from femtim.errors import InputError
from femtim.joints.evaluate import JOINTS
from femtim.spec.table import Alternatives, Table, expanded
from femtim.study.columns import FRACTIONS
from femtim.study.document import Document, StudySource, read_document
from femtim.study.plan import plan_study
from femtim.study.recipe import Specimen
from femtim.study.study import Study, read_study, read_what_is_sound
from femtim.text import letters

Progress = Callable[[int, int], None]  # called with the cases done, and their total
MATERIAL_TABLES = ("matrix", "filler", "cell")


def study_document(study: StudySource) -> Document:
    if not isinstance(study, str | PathLike | Mapping):
        raise InputError("study must be the path of a study file, or a dictionary of its tables", "study")
    return read_document(study)


def grade_names(source: StudySource) -> list[str]:
    """The names that a study gives to the grades of its blend."""
    study, _ = read_what_is_sound(study_document(source))
    return [name for path, name in study.tables.leaves() if ".blend." in path and path.endswith(".name")]


@dataclass(frozen=True, eq=False)
class MaterialStudy:
    """A study of one material, with its `tables` as they were given. A fit sets the key `fraction_key`.

    That key is None for a cell that is read from a file, which has a fraction of its own.
    """

    study: Study
    tables: dict[str, Table]
    fraction_key: str | None

    @classmethod
    def read(cls, source: StudySource, fraction_key: str) -> "MaterialStudy":
        document = study_document(source)
        named = {letters(name) for name, table in document.content.items() if table is not None}
        if not named >= set(MATERIAL_TABLES):
            raise InputError(
                f"{document.path or 'the study'}: this fit needs [matrix], [filler] and [cell]", "study"
            )
        study = read_study(document, ignoring=("package", "ageing", "optimum", "lab", "exclude"))
        tables = {name: next(expanded(getattr(study.tables, name))) for name in MATERIAL_TABLES}
        values: dict[str, Any] = {"joint": None, "solver.properties": ("conductivity",)}
        if (joint := next(expanded(study.tables.joint))) and not JOINTS[joint.model].needs_stiffness:
            values["load"] = None  # a paste flows, so the pressure does not deform its cell
        if any(kind.file_key in tables["cell"].given for kind in CELLS):
            return cls(study.with_values(values), tables, None)
        values |= _phr_as_shares(tables["cell"]) | {f"cell.{name}": None for name in FRACTIONS}
        return cls(study.with_values(values), tables, fraction_key)

    def specimens(self, values: Mapping[str, float], fractions: Floats) -> list[Specimen]:
        """A specimen for each of the ascending fractions, with these values of dotted keys."""
        study = self.study.with_values(values)
        if self.fraction_key:
            study = study.with_values({f"cell.{self.fraction_key}": Alternatives(tuple(fractions.tolist()))})
        plan = plan_study(study)
        # Pressures that do not deform the cell leave it one material.
        specimens = list({(each.recipe, each.cases): each for each in plan.specimens()}.values())
        if len(specimens) > (len(fractions) if self.fraction_key else 1):
            swept = ", ".join(name for name in plan.swept if name not in FRACTIONS)
            raise InputError(
                f"a fit takes one material, but the study sweeps {swept}. Keep one value of each", "study"
            )
        return sorted(specimens, key=lambda specimen: specimen.recipe.volume_fraction or 0)


def _phr_as_shares(cell: Any) -> dict[str, float | None]:
    """The edits that make a blend's phr into shares by weight, since each measured point has its own loading."""
    amounts = [grade.phr for grade in getattr(cell.sizes, "blend", None) or ()]
    values: dict[str, float | None] = {}
    for number, phr in enumerate(() if None in amounts else amounts, 1):
        values |= {
            f"cell.sizes.blend.{number}.phr": None,
            f"cell.sizes.blend.{number}.weight_share": phr / sum(amounts),
        }
    return values
