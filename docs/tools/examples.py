"""Run the tutorial and the worked examples, and renew their pages' studies, terminal output and figures.

python docs/tools/examples.py [--folder FOLDER] [NAME ...]

A folder keeps the solved cells for the next time. tests/examples checks the numbers in the pages' prose.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from femtim.examples import EXAMPLES, study_text

DOCS = Path(__file__).parents[1]
# For each page, the files in docs/figures/ and the figures of its report that they copy.
FIGURES = {
    "tutorial": {"tutorial": "R_joint"},
    "singhal": {"example-singhal": "R_joint"},
    "blend": {"example-blend": "k_tim", "example-blend-cell": "cells"},
    "lab": {"example-lab": "batches-conductivity", "example-lab-viscosity": "batches-viscosity"},
    "grease": {"example-grease": "R_joint"},
    "pad": {"example-pad": "T_junction"},
    "image": {"example-image": "fields"},
}


def transcript(block: str, folder: Path) -> str:
    """The commands of a console block, each followed by what it prints."""
    text = ""
    for command in re.findall(r"^\$ (femtim .*)$", block, re.MULTILINE):
        words = shlex.split(command)
        if words[1] == "new":
            for path in (folder / f"{words[2]}.toml", *folder.glob("*.csv")):
                path.unlink(missing_ok=True)
        printed = subprocess.check_output([sys.executable, "-m", *words], cwd=folder, encoding="utf-8")
        text += f"$ {command}\n{printed}"
    return f"```console\n{text}```"


def played(block: re.Match[str], folder: Path) -> str:
    """A block of a page, once it has been acted on. Rows with no heading are added to the example's batches."""
    if block[1] == "console":
        return transcript(block[0], folder)
    if not block[2].startswith("batch,"):
        with (folder / "lab-batches.csv").open("a", encoding="utf-8") as table:
            table.write(block[2])
    return block[0]


def renew(name: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    page = DOCS / "examples" / f"{name}.md" if name in EXAMPLES else DOCS / f"{name}.md"
    text = page.read_text("utf-8")
    if name in EXAMPLES:
        study = f"```toml\n{study_text(name).decode()}```"
        text = re.sub(r"```toml\n.*?```", lambda _: study, text, count=1, flags=re.DOTALL)
    text = re.sub(r"```(console|csv)\n(.*?)```", lambda block: played(block, folder), text, flags=re.DOTALL)
    page.write_text(text, "utf-8")
    (drawn,) = folder.glob("*-results/figures")
    for copy, original in FIGURES[name].items():
        shutil.copyfile(drawn / f"{original}.png", DOCS / "figures" / f"{copy}.png")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", default=list(FIGURES))
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.names:
            renew(name, Path(arguments.folder or scratch, name))


if __name__ == "__main__":
    main()
