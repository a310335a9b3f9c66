"""The shape of the package, as docs/architecture.md describes it."""

import ast
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import femtim

ROOT = Path(femtim.__file__).parent
# A package imports only the modules beside `__init__.py`, and the packages before it.
ORDER = [
    "spec",
    "examples",
    "materials",
    "powders",
    "learning",
    "packing",
    "fem",
    "voxels",
    "meshing",
    "readers",
    "cells",
    "homogenise",
    "formulas",
    "joints",
    "study",
    "models",
    "execution",
    "results",
    "lab",
    "fits",
    "search",
    "report",
    "workflows",
    "api",
    "cli",
]
EDGES = {
    "__init__",
    "__main__",
    "api",
    "cli",
    "workflows",
    "prepare",
}  # which load the rest when it is needed
COMPILED = ["assembly", "connectivity", "iterative", "krylov", "multigrid", "solid_gradients", "symmetric"]
HEAVY = {
    "femtim.packing.kernels",
    "femtim.voxels.conduction",
    "femtim.voxels.elasticity",
    *(f"femtim.fem.{each}" for each in COMPILED),
    "femtim.report",
    "femtim.execution.cluster",
}


@dataclass
class Import:
    file: Path
    module: str
    in_function: bool

    @property
    def source(self):
        return self.file.parts[0].removesuffix(".py")

    @property
    def target(self):
        return self.module.split(".")[1]


def imports():
    for path in sorted(ROOT.rglob("*.py")):
        tree = ast.parse(path.read_text("utf-8"))
        inside = {
            node for each in ast.walk(tree) if isinstance(each, ast.FunctionDef) for node in ast.walk(each)
        }
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "femtim":
                modules = (
                    [f"femtim.{each.name}" for each in node.names]
                    if node.module == "femtim"
                    else [node.module]
                )
                yield from (Import(path.relative_to(ROOT), module, node in inside) for module in modules)


def rank(name):
    return ORDER.index(name) if name in ORDER else -1


def test_every_package_has_its_place():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} <= set(ORDER)


def test_imports_run_one_way():
    backward = [
        f"{each.file} imports {each.module}"
        for each in imports()
        if rank(each.target) > max(rank(each.source), rank("spec")) and each.source not in EDGES - set(ORDER)
    ]
    assert not backward


def test_imports_stand_at_the_top_except_at_the_edges():
    late = [
        f"{each.file} imports {each.module}"
        for each in imports()
        if each.in_function and each.source not in EDGES and not each.module.startswith(tuple(HEAVY))
    ]
    assert not late


@pytest.mark.parametrize("module", ["femtim", "femtim.cli"])
def test_starting_loads_no_numerical_library(module):
    code = f"import sys, {module}; print(*sorted({{'numpy', 'pandas'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_the_documented_kind_of_cell_needs_only_its_module_and_a_registry_line(tmp_path):
    page = (ROOT.parent / "docs" / "architecture.md").read_text("utf-8")
    (tmp_path / "rectangular.py").write_text(page.split("```python\n")[1].split("```")[0], "utf-8")
    script = """
import femtim, rectangular
from femtim.cells import registry
registry.CELLS += (rectangular.RectangularKind,)
for keys in ({"arrangement": "square"}, *({"arrangement": "rectangular", "pitch_ratio": r} for r in (1, 2, 0.5))):
    tensor = femtim.solve_cell("silicone", "alumina", volume_fraction=0.3, **keys).conductivity_tensor
    print(tensor[0][0], tensor[1][1])
"""
    (tmp_path / "script.py").write_text(script)
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    square, same, tall, wide = ([float(k) for k in line.split()] for line in printed.splitlines())
    assert same == pytest.approx(square)
    assert tall == pytest.approx(wide[::-1], rel=0.005) and tall[0] > square[0] > tall[1]
