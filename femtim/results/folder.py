"""The output folder: its tables, its record, and reading them back."""

import io
import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femtim.errors import FemtimError, InputError
from femtim.execution.files import write_file, writing
from femtim.execution.versions import library_version, solver_versions
from femtim.text import read_text

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT_VERSION = 1
RECORD = "femtim-record.json"
_TABLES = ("results.csv", "optima.csv")
_OUTPUT_LIBRARIES = ("meshio", "pandas", "matplotlib")
# What a spreadsheet would take for a formula. An apostrophe before it keeps it text, and load() removes that.
_FORMULA = r"'*\s*[=+\-@＝＋－＠]"


@dataclass(frozen=True, eq=False)
class Results:
    """A finished study. `table` is results.csv and `optima` is optima.csv, both as pandas tables.

    `record` is femtim-record.json, with the study's inputs and the versions that solved it.
    """

    table: "DataFrame"
    optima: "DataFrame"
    record: Mapping[str, Any]

    def _repr_html_(self) -> str:
        tables = {"Optima": self.optima, "Results": self.table}
        parts = (f"<p>{name}</p>{frame.to_html(max_rows=12)}" for name, frame in tables.items() if len(frame))
        return f"<h4>{escape(self.record['title'])}</h4>{''.join(parts)}"


def versions() -> dict[str, str | None]:
    """The versions of the software that writes the folder. Stored cases may have been solved by others."""
    return {**solver_versions(), **{name: library_version(name) for name in _OUTPUT_LIBRARIES}}


def csv_text(frame: "DataFrame") -> str:
    """The table as CSV in which no text is a formula."""
    guarded = {
        name: frame[name].map({text: as_text(text) for text in texts})
        for name, texts in _text_columns(frame).items()
    }
    return frame.assign(**guarded).to_csv(index=False, lineterminator="\n")


def as_text(text: str) -> str:
    """A user's text, which a spreadsheet will not take for a formula."""
    return "'" + text if re.match(_FORMULA, text) else text


def _text_columns(frame: "DataFrame") -> dict[str, list[str]]:
    distinct = {
        name: frame[name].dropna().unique() for name in frame.select_dtypes(exclude=["number", "bool"])
    }
    return {name: list(texts) for name, texts in distinct.items() if all(isinstance(t, str) for t in texts)}


def claim(folder: Path, further_files: Sequence[str] = ()) -> None:
    """Mark the folder as femtim's, unless a run would replace files in it that femtim did not write."""
    if (folder / RECORD).exists():
        return
    for name in (*_TABLES, "report.html", *further_files):
        if (folder / name).exists() and not _is_ours(folder / name):
            raise InputError(
                f"{folder / name} was not written by femtim, and a run would replace it. "
                "Move it, or choose another output folder"
            )
    try:
        _write_record(folder, {})
    except FemtimError:
        if not os.access(folder, os.W_OK):
            raise InputError(f"{folder} cannot be written to. Choose another output folder") from None
        raise


def _is_ours(path: Path) -> bool:
    """Whether femtim wrote a file, judged by its start, for a folder whose record has been lost."""
    try:
        with path.open("rb") as file:
            start = file.read(8192)
    except OSError:
        return False
    return (
        start.partition(b"\n")[0].endswith(b",status,notes") or b'name="generator" content="femtim' in start
    )


def set_aside(command: str, folder: Path, notify: Callable[[str], None]) -> None:
    """If the folder's results are from this command, "run" or "design", move them out of the other's way."""
    try:
        record = json.loads(read_text(folder / RECORD))
        if "finished" not in record or record.get("command", "run") != command:
            return
    except (InputError, ValueError, TypeError, AttributeError):
        return  # without a sound record, nothing tells whose they are
    aside = folder / f"earlier-{command}"
    claim(aside)
    figures = [f"figures/{path.name}" for path in folder.glob("figures/*") if path.is_file()]
    for name in (*_TABLES, "report.html", *figures):
        if (folder / name).exists():
            with writing(aside / name):
                (aside / name).parent.mkdir(exist_ok=True)
                (folder / name).replace(aside / name)
    _write_record(aside, record | {"study_file": Path("..", record.get("study_file", "")).as_posix()})
    _write_record(folder, {})
    notify(f"the tables and report that `femtim {command}` wrote here are now in {aside}")


def _write_record(folder: Path, record: Mapping[str, Any]) -> None:
    content = {"format": FORMAT_VERSION, **record}
    write_file(folder / RECORD, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def save(results: Results, folder: Path) -> None:
    frames = dict(zip(_TABLES, (results.table, results.optima), strict=True))
    for name, frame in frames.items():
        write_file(folder / name, csv_text(frame))
    types = {
        name: {column: str(kind) for column, kind in frame.dtypes.items()} for name, frame in frames.items()
    }
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    _write_record(folder, {**results.record, "finished": finished, "columns": types})


def load(folder: Path) -> Results:
    if not (folder / RECORD).is_file():
        raise InputError(f"{folder} holds no {RECORD}. Name the output folder of a run")
    again = "Run the study again: its stored cases are kept"
    try:
        record = json.loads(read_text(folder / RECORD))
        if record["format"] != FORMAT_VERSION:
            raise InputError(f"{folder} is in format {record['format']}, which needs a newer femtim")
        if "finished" not in record:
            raise InputError(f"the study in {folder} has not finished. {again}")
        types = record.pop("columns")
        table, optima = (_read_table(folder / name, types[name]) for name in _TABLES)
        if len(table) != record["rows"]:
            raise InputError(f"{folder / _TABLES[0]} has {len(table)} of {record['rows']} rows. {again}")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"the results in {folder} are damaged ({error}). {again}") from None
    return Results(table, optima, record)


def _read_table(path: Path, types: dict[str, str]) -> "DataFrame":
    # Numbers are read as text first: the CSV parser of pandas 2 may change their last digit.
    from pandas import read_csv

    frame = read_csv(
        io.BytesIO(path.read_bytes()),
        dtype={name: str if kind == "float64" else kind for name, kind in types.items()},
        keep_default_na=False,
        na_values={name: [""] for name in types if name != "notes"},
    )
    frame = frame.astype({name: types[name] for name in frame})
    for name, texts in _text_columns(frame).items():
        if guarded := {text: text[1:] for text in texts if re.match("'" + _FORMULA, text)}:
            frame[name] = frame[name].replace(guarded)
    return frame
