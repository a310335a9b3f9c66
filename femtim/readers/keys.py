"""The keys with which a user names a data file, and the cache that reads each file once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from femtim.errors import InputError
from femtim.readers.hints import Hints
from femtim.spec.key import Key
from femtim.spec.table import Table

Content = TypeVar("Content")


class DataFile(Table):
    """A table of measurements, with what settles its ambiguities."""

    shorthand: ClassVar[str | None] = "file"

    file = Key("text", "The file's path, relative to the study file.")
    column = Key(
        "text",
        "The column of a quantity, as `NAME=COLUMN`, by its heading or its number from 1. In a size export, it "
        "chooses the sample.",
    )
    unit = Key("text", "The unit of the columns that have none, or of one column, as `NAME=UNIT`.")
    sheet = Key("text", "The sheet of a workbook, by its name or its number from 1.")
    decimal = Key("text", "The decimal mark, where 1,234 is unclear: `point` or `comma`.")

    def hints(self, select: str | None = None) -> Hints:
        column, unit, rows = ([text] if text else () for text in (self.column, self.unit, select))
        return Hints(column, unit, self.sheet, self.decimal, rows, in_study=True)


class SizeFile(DataFile):
    """A measured distribution of sizes."""

    basis = Key("text", "What a file's shares are shares of: `volume`, `number` or `area`.")
    edges = Key(
        "text",
        "What a file's sizes are: the `lower` or `upper` edges of its classes, their `centre`, or `single` "
        "exact sizes.",
    )


class TraceFile(DataFile):
    """A profilometer's trace."""

    start = Key("length", "The position at which the part to use starts, as in `468 um`.")
    end = Key("length", "The position at which the part to use ends.")
    cutoff = Key(
        "length",
        "Waviness longer than this is removed. Half of this length is dropped at each end.",
        at_least=1e-12,
    )
    short_cutoff = Key(
        "length",
        "Waves shorter than this are left out of the slope. It is 2.5 µm by default; 0 may suit an "
        "atomic-force microscope.",
        at_least=0,
    )
    step = Key(
        "length", "The distance between the points, for a file that has heights alone.", at_least=1e-12
    )
    select = Key("text", 'The rows to use, such as one line of an areal scan: `"Y=250"`.')


@dataclass
class Files:
    """The files that an input names, relative to `folder`. Each is read once, however often a sweep meets it."""

    folder: Path = field(default_factory=Path)
    paths: dict[str, Path] = field(default_factory=dict)  # by the names that the input gives them
    _contents: dict[Hashable, Any] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def read(
        self, name: str | None, options: Hashable, where: str, read: Callable[[Path], Content]
    ) -> Content:
        """What `read` makes of the file that the key `where` names. It is read again only for other `options`."""
        if not name:
            raise InputError('name the file, as in file = "data.csv"', where)
        if (name, options) not in self._contents:
            path = self.paths[name] = self.path(name)
            try:
                self._contents[name, options] = read(path)
            except InputError as error:
                raise InputError(str(error), where) from None
        return self._contents[name, options]
