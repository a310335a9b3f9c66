"""A study that has been read once, and can then be edited without reading it again."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from femtim.errors import Faults, InputError
from femtim.joints.pad import STIFFNESS_KEYS
from femtim.readers.keys import Files
from femtim.spec.note import Notes
from femtim.spec.read import MOST_CASES, Reader
from femtim.spec.table import Alternatives, expanded, size
from femtim.study.correction import Correction
from femtim.study.document import Document
from femtim.study.exclusions import Rule, read_rules
from femtim.study.schema import FORMAT_VERSION, TABLES, StudyTables, home

_COMPOSITE = ("matrix", "filler", "cell")


@dataclass(frozen=True, eq=False)
class Study:
    """A study's values in SI, with its sweeps not yet multiplied out. `notes` say how they were read.

    A study and all its edits share their `files`, so that each file is read once.
    """

    document: Document
    tables: StudyTables
    rules: list[Rule]
    notes: Notes
    files: Files
    correction: Correction | None = None  # once the batches of [lab] have been solved

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """The study with other values at these dotted paths: see `Table.with_values`.

        >>> study = read_study(Document({"tim": {"conductivity": "3 W/mK", "density": "2 g/cc"}}))
        >>> study.with_values({"tim.conductivity": 4.5}).tables.as_written()
        {'tim': {'density': '2 g/cc', 'conductivity': 4.5}}
        """
        return replace(self, tables=self.tables.with_values(values))

    @property
    def title(self) -> str:
        return self.tables.given.get("title", self.document.path.stem if self.document.path else "Study")

    @cached_property
    def paths(self) -> list[str]:
        """The dotted path of each key that is given in a table, in the schema's order."""
        return list(dict.fromkeys(path for path, _ in self.tables.leaves() if "." in path))

    @cached_property
    def swept(self) -> dict[str, int]:
        """The number of values of each key that is given as a list or a range, by its dotted path."""
        counts: dict[str, int] = {}
        for path, value in self.tables.leaves():
            if isinstance(value, Alternatives):
                counts[path] = max(size(value), counts.get(path, 0))
        return counts

    def variants(self, table: str) -> list[Any]:
        """Each combination of a table's values. A table that is absent has one, which is its default or None."""
        return list(expanded(getattr(self.tables, table)))


def read_study(document: Document, ignoring: Collection[str] = ()) -> Study:
    """The study without the tables to ignore. Raises one InputError for all its bad keys and values."""
    study, faults = read_what_is_sound(document, ignoring)
    faults.report(document.path)
    return study


def read_what_is_sound(document: Document, ignoring: Collection[str] = ()) -> tuple[Study, Faults]:
    """The study without its bad keys and values, and the faults that these are."""
    faults = Faults()
    reader = Reader(faults, home)
    written = reader.spelt(document.content, StudyTables.keys, "")
    tables = reader.table({name: raw for name, raw in written.items() if name not in ignoring}, StudyTables)
    if tables.version != FORMAT_VERSION:  # its other faults may be sound in that version
        upgrade = f"this femtim reads version {FORMAT_VERSION}, not {tables.version}. Upgrade femtim"
        faults[:] = [InputError(upgrade, "version")]
    files = Files(document.path.parent if document.path else Path())
    study = Study(document, tables, [], tuple(reader.notes), files)
    if not faults:  # a table or a key that seems missing may be the one that is misspelt
        with faults.collected():
            _check_tables(tables.given.keys())
        with faults.collected():
            study = replace(study, rules=read_rules(tables.exclude, study.paths))
    with faults.collected():
        _check_size(study)
    return _pad_by_default(study), faults


def _pad_by_default(study: Study) -> Study:
    """A joint with no model is a pad, if the study has a key that only a pad has."""
    own_keys = tuple(f"{table}.{key}" for table in ("tim", "joint") for key in STIFFNESS_KEYS)
    is_pad = "joint.model" not in study.paths and any(path.startswith(own_keys) for path in study.paths)
    return study.with_values({"joint.model": "pad"}) if is_pad and study.tables.joint else study


def _check_tables(names: Collection[str]) -> None:
    if "tim" in names and (both := [name for name in _COMPOSITE if name in names]):
        raise InputError("[tim] replaces [matrix], [filler] and [cell]. Keep one or the other", both[0])
    if (missing := [name for name in _COMPOSITE if name not in names]) and len(missing) < len(_COMPOSITE):
        raise InputError("this table is missing. A composite has [matrix], [filler] and [cell]", missing[0])
    if not any(name in names for name in ("cell", "tim", "joint")):
        raise InputError(
            "there is nothing to solve. Give [matrix], [filler] and [cell], or [tim]; `femtim new NAME` "
            "writes a study to start from"
        )
    if "lab" in names and "cell" not in names:
        raise InputError(
            "a lab's batches correct a recipe. Describe it in [matrix], [filler] and [cell]", "lab"
        )
    if "joint" not in names and (later := [name for name in ("ageing", "package") if name in names]):
        raise InputError(f"this table is missing. [{later[0]}] carries on from a joint's resistance", "joint")


def _check_size(study: Study) -> None:
    cases = math.prod(size(getattr(study.tables, name)) for name in TABLES)
    if cases > MOST_CASES:
        longest = sorted(study.swept.items(), key=lambda item: -item[1])[:4]
        counts = ", ".join(f"{path.removesuffix('.value')} ({_count(count)})" for path, count in longest)
        raise InputError(
            f"the sweeps multiply to {_count(cases)} cases, and the limit is a million ({MOST_CASES:,}). "
            f"Shorten the longest: {counts}"
        )


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 1e{int(math.log10(number))}"
