"""femtim beside its peers, and beside an earlier release, as a Markdown table.

    python benchmarks/compare.py [ROW ...] [--runs N]

Every time is that of a whole process with all cores, the median of several runs. An error is the largest
difference from femtim at a much tighter tolerance, which is solved once and not timed, or from a reference
table. In a tensor it is relative to the diagonal. Run it on an idle machine.
"""

import argparse
import csv
import io
import json
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
from timing import measure

from femtim.cells.random_spheres import RandomSpheres
from femtim.powders.sizes import single

HERE = Path(__file__).resolve().parent
REFERENCE = HERE.parent / "tests/reference"
SPHERES = REFERENCE / "random-30-spheres.csv"
FEMTIM = (str(Path(sys.executable).with_name("femtim")),)
LAB_FILES = "formulator.toml", "invented-batches.csv"
EARLIER_RELEASE = "c2d01b2"
SCRATCH = tempfile.TemporaryDirectory()


@cache
def earlier_release():
    """The command that runs it, from this repository's history. Its kernels are compiled before any timing."""
    folder = Path(SCRATCH.name, EARLIER_RELEASE)
    archive = subprocess.check_output(["git", "archive", EARLIER_RELEASE, "femtim"], cwd=HERE.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); from femtim.cli import main; main()"
    command = sys.executable, "-c", start
    femtim("conductivity", 1, program=command)
    return command


def femtim(study, runs, changes=None, program=FEMTIM, verb="run", table="results.csv"):
    """The measurement and the result rows of a study in studies/, after `changes` to its text."""
    text = (HERE / "studies" / f"{study}.toml").read_text().replace("../..", HERE.parent.as_posix())
    for old, new in (changes or {}).items():
        if old not in text:
            raise ValueError(f"{study}.toml has no {old!r} to change")
        text = text.replace(old, new)
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "study.toml"), Path(folder, "out")
        path.write_text(text)
        command = [*program, verb, str(path), "--no-plots", "--out", str(out)]
        measurement = measure(command, runs, lambda: shutil.rmtree(out, ignore_errors=True))
        return measurement, read_table(out / table)


def peer(script, runs, *arguments):
    """The measurement of a script in peers/, and the JSON on its last line."""
    measurement = measure([sys.executable, str(HERE / "peers" / f"{script}.py"), *map(str, arguments)], runs)
    return measurement, json.loads(measurement.output.splitlines()[-1])


def read_table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def cost(measurement):
    return f"{measurement.seconds:.3g} s, {measurement.peak_bytes / 1e6:.0f} MB"


def percent(error):
    return f"{100 * error:.2g} %"


def race(work, ours, theirs, name, errors, accuracy):
    """`errors` are ours and theirs."""
    return (
        f"{work}, {percent(accuracy)}",
        f"{cost(ours)}, error {percent(errors[0])}",
        f"{name}: {cost(theirs)}, error {percent(errors[1])}",
        f"{theirs.seconds / ours.seconds:.2f} × as fast",
    )


def sweep_values(rows):
    """E in MPa and k, by arrangement, small share, fraction and pressure in MPa."""
    return {
        (
            r["arrangement"],
            float(r["small_share"] or 0),
            float(r["volume_fraction"]),
            float(r["pressure_Pa"]) / 1e6,
        ): (float(r["E_tim_Pa"]) / 1e6, float(r["k_tim_W_mK"]))
        for r in rows
    }


def singhal(runs):
    """A case that the fine solve cannot settle, where the matrix folds over, is timed but not judged."""
    _, fine = femtim("singhal", 1, {"tolerance = 0.005": "tolerance = 0.001"})
    reference = sweep_values(r for r in fine if r["status"] == "ok")
    for r in read_table(REFERENCE / "platelet-cells.csv"):
        key = (
            r["arrangement"],
            *(float(r[name]) for name in ("small_share", "volume_fraction", "pressure_MPa")),
        )
        if key in reference and r["convention"] == "periodic" and float(r["aspect_ratio"]) == 25:
            reference[key] = float(r["E_tim_MPa"]), float(r["k_tim_W_mK"])
    ours, rows = femtim("singhal", runs)
    theirs, answers = peer("ngsolve_singhal", runs)
    errors = [
        np.abs([np.divide(values[key], exact) - 1 for key, exact in reference.items()]).max()
        for values in (sweep_values(rows), {tuple(answer[:4]): answer[4:] for answer in answers})
    ]
    work = f"Singhal sweep: {len(rows)} cases, of which {len(reference)} have a reference"
    yield race(work, ours, theirs, "NGSolve", errors, 0.005)


def tensor(row):
    """A row's stiffness in MPa if it has one, or else its conductivity."""
    if "C11_Pa" in row:
        return np.array([[float(row[f"C{i}{j}_Pa"]) / 1e6 for j in "123456"] for i in "123456"])
    return np.array([[float(row[f"k_{i}{j}_W_mK"]) for j in "xyz"] for i in "xyz"])


def tensor_error(values, reference):
    diagonal = np.diag(reference)
    return (np.abs(values - reference) / np.sqrt(np.outer(diagonal, diagonal))).max()


def tensor_race(work, study, accuracy, runs, name, script, *arguments, changes=None):
    finer = {f"tolerance = {accuracy:g}": f"tolerance = {accuracy / 5:g}"}
    _, (fine,) = femtim(study, 1, (changes or {}) | finer)
    ours, (row,) = femtim(study, runs, changes)
    theirs, answer = peer(script, runs, SPHERES, *arguments)
    errors = [tensor_error(values, tensor(fine)) for values in (tensor(row), np.array(answer))]
    return race(work, ours, theirs, name, errors, accuracy)


def conductivity(runs):
    work = "Conductivity tensor of 30 spheres"
    yield tensor_race(work, "conductivity", 0.005, runs, "NGSolve", "ngsolve_spheres", "conductivity")


def stiffness(runs):
    work = "Stiffness tensor of 30 spheres"
    yield tensor_race(work, "stiffness", 0.01, runs, "NGSolve", "ngsolve_spheres", "stiffness")


def perfect_contact(runs):
    work, changes = "Conductivity tensor in perfect contact", {"1.40697396e-6": "0"}
    yield tensor_race(work, "conductivity", 0.005, runs, "fedoo", "fedoo_spheres", changes=changes)


def pairs(runs):
    single, _ = femtim("conductivity", runs)
    sweep, rows = femtim("pairs", runs)
    differences = []
    for row in (rows[n] for n in (0, 19, 210, 380, 399)):  # the corners and the middle
        changes = {
            "conductivity = 100": f"conductivity = {row['filler_conductivity_W_mK']}",
            "1.40697396e-6": row["interface_resistance_m2K_W"],
        }
        _, (alone,) = femtim("conductivity", 1, changes)
        differences.append(tensor_error(tensor(row), tensor(alone)))
    ratio = sweep.seconds / single.seconds
    yield (
        f"{len(rows)} pairs of k_f and R_b on 30 spheres",
        f"{cost(sweep)}{inexact(rows)}, within {percent(max(differences))} of five single solves",
        f"one pair: {cost(single)}",
        f"{ratio:.2f} single solves",
    )


def inexact(rows):
    count = sum(row["status"] != "ok" for row in rows)
    return f", {count} inexact" if count else ""


def estimated(measurement, rows, column="k_rel_error"):
    return f"{cost(measurement)}, estimated error {percent(float(rows[0][column]))}{inexact(rows)}"


def uncertain(measurement, rows):
    """A run's cost, and its first row's k and E with their uncertainties."""
    row, results = rows[0], [cost(measurement)]
    for name, column, unit in (("k", "k_tim_W_mK", "W/(m K)"), ("E", "E_tim_Pa", "Pa")):
        if row.get(column):
            doubt = percent(float(row[f"{name}_uncertainty"]))
            results.append(f"{name} = {float(row[column]):.4g} {unit} ± {doubt}")
    return ", ".join(results)


def beside_earlier_release(work, study, runs):
    """The earlier release runs once, as it may take minutes."""
    ours, theirs = femtim(study, runs), femtim(study, 1, program=earlier_release())
    speed = theirs[0].seconds / ours[0].seconds
    return work, uncertain(*ours), f"{EARLIER_RELEASE}: {uncertain(*theirs)}", f"{speed:.1f} × as fast"


def many_spheres(runs):
    """femtim's time includes placing the spheres. NGSolve is given their places."""
    work, changes = "Conductivity tensor of 300 spheres at V = 0.5", {"count = 30": "count = 300"}
    ours, rows = femtim("packing", runs, changes)
    _, (fine,) = femtim("packing", 1, changes | {"tolerance = 0.005": "tolerance = 0.001"})
    packing, listed = RandomSpheres("sphere", 0.5, single(1.0), 300).packing(), Path(SCRATCH.name, "300.csv")
    np.savetxt(listed, np.column_stack([packing.centres, 2 * packing.radii]), delimiter=",", header="x,y,z,d")
    theirs, answer = peer("ngsolve_many_spheres", runs, listed)
    errors = [tensor_error(values, tensor(fine)) for values in (tensor(rows[0]), np.array(answer))]
    yield race(work, ours, theirs, "NGSolve", errors, 0.005)
    many = femtim("packing", runs, {"count = 30": "count = 3000", "tolerance = 0.005": ""})
    yield (
        "The same with 3,000 spheres, and no tolerance given",
        estimated(*many),
        f"300 spheres: {cost(ours)}",
        f"{many[0].seconds / ours.seconds:.1f} × the time",
    )


def platelets(runs):
    work = "Conductivity tensor of 30 random platelets"
    yield work, estimated(*femtim("platelets", runs)), "", ""


def four_grades(runs):
    yield beside_earlier_release("k of four log-normal grades", "four-grades", runs)


def gel(runs):
    yield beside_earlier_release("k and E of two log-normal grades in a gel with ν = 0.49", "gel", runs)


def design(runs):
    measurement, _ = femtim("slow-design", runs, verb="design", table="design-recipe.csv")
    yield "`femtim design` of four grades in that gel, with a limit on E", cost(measurement), "", ""


def lab(runs):
    """The second time is of the same design with one batch more, from the store that the first has left."""
    with tempfile.TemporaryDirectory() as folder:
        study, table = (Path(shutil.copy(HERE / "studies" / name, folder)) for name in LAB_FILES)
        out, kept = Path(folder, "out"), Path(folder, "kept")
        command = [*FEMTIM, "design", str(study), "--out", str(out)]
        first = measure(command, runs, lambda: shutil.rmtree(out, ignore_errors=True))
        out.rename(kept)
        table.write_text(table.read_text() + "B7,126,14,34,12,13.2,93.4,4.1,330\n")
        again = measure(command, runs, lambda: (shutil.rmtree(out, True), shutil.copytree(kept, out)))
    yield "`femtim design` of four grades from six batches, with its report", cost(first), "", ""
    yield "The same again, with one batch more", cost(again), "", ""


def blend(runs):
    yield (
        "k and stiffness of a blend of four grades",
        estimated(*femtim("blend", runs), "E_rel_error"),
        "",
        "",
    )


def dense_stiffness(runs):
    changes = {"fraction = 0.5": "fraction = 0.55", '["conductivity"]': '["stiffness"]'}
    work = "Stiffness tensor of 30 spheres at V = 0.55, 0.5 %"
    yield work, estimated(*femtim("packing", runs, changes), "E_rel_error"), "", ""


def start(runs):
    yield "`femtim --help`", f"{measure([*FEMTIM, '--help'], runs).seconds:.3g} s", "", ""
    yield "One 2-D cell under pressure", cost(femtim("one-cell", runs)[0]), "", ""


ROWS = {
    row.__name__.replace("_", "-"): row
    for row in (
        singhal,
        conductivity,
        stiffness,
        perfect_contact,
        many_spheres,
        platelets,
        pairs,
        four_grades,
        gel,
        design,
        lab,
        blend,
        dense_stiffness,
        start,
    )
}


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine()
    )
    versions = ", ".join(
        f"{name} {version(name)}"
        for name in ("femtim", "ngsolve", "fedoo", "gmsh", "numpy", "scipy", "numba")
        if find_spec(name)
    )
    memory = psutil.virtual_memory().total / 1e9
    hardware = f"{processor}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}"
    return f"{hardware}. Python {platform.python_version()}, {versions}."


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; all by default")
    parser.add_argument("--runs", type=int, default=3, help="of each command; 3 by default")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}: choose from {', '.join(ROWS)}")
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    print(f"{machine()} Runs of each command: {options.runs}.\n")
    print("| Work | femtim | Beside | Result |\n|---|---|---|---|", flush=True)
    for name in options.rows or ROWS:
        for cells in ROWS[name](options.runs):
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
