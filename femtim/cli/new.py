"""`femtim new`"""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from femtim.errors import InputError
from femtim.examples import DESIGNS, EXAMPLES, data_files, find_example, study_text

_FROM = typer.Option("--from", metavar="EXAMPLE", help=f"Copy a worked example: {', '.join(EXAMPLES)}.")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The study's file, with or without .toml.")],
    example: Annotated[str | None, _FROM] = None,
) -> None:
    """Write a commented study to start from."""
    if not Path(name).name.strip(" ."):
        raise InputError("give the study a name, as in: femtim new pad")
    path = Path(name if name.lower().endswith(".toml") else f"{Path(name)}.toml")
    data = {}
    if example is not None:
        example = find_example(example)
        data = _missing(data_files(example), path.parent)
    _write(path, study_text(example))
    for data_path, content in data.items():
        _write(data_path, content)
        print(f"Wrote {data_path}, which goes with the study.", file=sys.stderr)
    print(path)
    command = "design" if example in DESIGNS else "run"
    print(f"Edit it, then solve it with: femtim {command} {shlex.quote(str(path))}", file=sys.stderr)


def _missing(data: dict[str, bytes], folder: Path) -> dict[Path, bytes]:
    """The files of an example that the folder lacks. Another file of the same name is refused."""
    missing = {}
    for name, content in data.items():
        path = folder / name
        try:
            same = path.read_bytes() == content
        except (FileNotFoundError, NotADirectoryError):
            missing[path] = content
            continue
        except OSError:
            same = False
        if not same:
            raise InputError(
                f"{path} exists already, and is not the example's. Rename it, or use another folder"
            )
    return missing


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError as error:
        fault = "exists already" if error.filename == str(path) else f"cannot be written in {error.filename}"
        raise InputError(f"{path} {fault}. Choose another name") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another name") from None
