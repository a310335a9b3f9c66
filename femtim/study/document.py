"""A study as it was written: TOML however it was saved, or a dictionary."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from femtim.errors import InputError
from femtim.text import decode, read_bytes

StudySource = str | PathLike[str] | Mapping[str, Any]

_STRING = r'"(?:[^"\n])*"'
_PATH_VALUE = re.compile(
    rf"\b(?:file|mesh|image|particles|profile)\s*=\s*(?:{_STRING}|\[(?:\s|,|{_STRING})*\])", re.IGNORECASE
)
_WORD_PROCESSOR = str.maketrans(
    dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'") | {"\xa0": " ", "−": "-"}
)
_SLIPS = (
    (r"^```", "Remove the lines of backticks, which came with the copied text"),
    (r"=\s*[-+]?\d+,\d", "Write a decimal point, not a comma, in a bare number"),
    (r"[=\[,]\s*[-+]?\.\d", "Write a zero before the decimal point"),
    (
        r"[=\[,]\s*[-+]?\d[\d.]*(?![\d.]|[eE][-+]?\d)\s*[^\s\d,\]}#]",
        'Put a quantity in quotes, as in "50 um"',
    ),
    (r"\\", "Write a backslash twice, or use forward slashes in a path"),
    (r"=\s*(?:True|False|TRUE|FALSE)\b", "Write true and false in lower case"),
    (r"[=\[,]\s*[^\W\d][^=\"]*$", 'Put text in quotes, as in shape = "platelet"'),
    (r"^\s*\w+\s*:", "Write key = value, not key: value"),
)


@dataclass(frozen=True)
class Document:
    content: Mapping[str, Any]
    path: Path | None = None
    text: str = ""

    @property
    def default_folder(self) -> Path:
        return Path(f"{self.path.stem if self.path else 'study'}-results")

    @property
    def has_finite_elements(self) -> bool:
        """A quick guess, for starting the workers while the study is still being checked."""
        return bool(self._meshed_cells())

    @property
    def has_lab(self) -> bool:
        return "lab" in self.content

    @property
    def has_solids(self) -> bool:
        """As quick a guess at whether a cell is 3-D, so that a worker can load the compiled solver meanwhile."""
        return any(
            "particles" in cell
            or (
                str(cell.get("arrangement")) in ("random", "touching", "sc", "bcc", "fcc")
                and str(cell.get("shape")) != "cylinder"
            )
            for cell in self._meshed_cells()
        )

    def _meshed_cells(self) -> list[Mapping[str, Any]]:
        cells = self.content.get("cell")
        cells = cells if isinstance(cells, list) else [cells]
        return [cell for cell in cells if isinstance(cell, Mapping) and "model" not in cell]


def read_document(source: StudySource) -> Document:
    if isinstance(source, Mapping):
        return Document(source)
    path = Path(source)
    if not path.suffix and not path.is_file() and Path(f"{path}.toml").is_file():
        path = Path(f"{path}.toml")
    content = read_bytes(path)
    text = decode(content, str(path))
    try:
        return Document(_parse(text), path, text)
    except InputError as error:
        message = f"{path} is not valid TOML: {error}"
    # In the code pages of East Asia the second byte of a character can be that of a backslash.
    if re.search(rb"[\x81-\xfe]\\", content) and content.decode(errors="ignore").encode() != content:
        with suppress(UnicodeDecodeError, InputError):
            text = content.decode("cp932").replace("\r\n", "\n")
            return Document(_parse(text), path, text)
        message += "\nThe file is not in UTF-8, which may be the cause. Save it as UTF-8"
    raise InputError(message)


def _parse(text: str) -> dict[str, Any]:
    # In "data\new.csv" the backslash parts folders; TOML would read a line break.
    toml = _PATH_VALUE.sub(lambda match: re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", match[0]), text)
    with suppress(ValueError, RecursionError):
        return tomllib.loads(toml)
    toml = toml.translate(_WORD_PROCESSOR)
    try:
        return tomllib.loads(toml)
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), toml)) from None


def _explain(error: str, toml: str) -> str:
    place = re.search(r"at line (\d+)", error)
    lines = toml.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()
    if "twice" in error:
        advice = "Give each table once; for several cells write [[cell]]"
    elif "overwrite" in error:
        advice = "Give each key once; to sweep it, list its values"
    else:
        code = re.sub(r'"[^"\\]*"', '""', line).partition("#")[0]
        advice = next((fix for slip, fix in _SLIPS if re.search(slip, code)), "")
    return f"{error}\n    {line[:200]}\n{advice}".rstrip()
