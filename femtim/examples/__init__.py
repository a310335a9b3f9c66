"""The studies that `femtim new` starts from. A file named EXAMPLE-anything belongs to EXAMPLE.toml."""

from importlib.resources import files

from femtim.errors import InputError
from femtim.text import closest

EXAMPLES = ("singhal", "blend", "lab", "grease", "pad", "image")
DESIGNS = ("lab",)  # which leave their recipe for `femtim design` to choose


def study_text(example: str | None) -> bytes:
    """An example's study file, or with None the commented template."""
    return files(__name__).joinpath(f"{example or 'template'}.toml").read_bytes()


def data_files(example: str) -> dict[str, bytes]:
    """The files that go beside an example's study, by name."""
    entries = files(__name__).iterdir()
    return {entry.name: entry.read_bytes() for entry in entries if entry.name.startswith(f"{example}-")}


def find_example(name: str) -> str:
    """
    >>> find_example("Blend.toml")
    'blend'
    """
    example = name.strip().lower().removesuffix(".toml")
    if example in EXAMPLES:
        return example
    nearest = closest(example, EXAMPLES)
    hint = f' Did you mean "{nearest}"?' if nearest else ""
    raise InputError(f'there is no example "{name}".{hint} The examples are {", ".join(EXAMPLES)}')
