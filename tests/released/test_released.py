"""What users wrote for earlier releases, and what those stored for them, keeps working."""

import hashlib
import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
from released.interface import FROZEN, frozen, interface

import femtim
from femtim.execution.store import store_files

HERE = Path(__file__).parent


@pytest.fixture
def released(tmp_path):
    for name in ("first", "second"):
        shutil.copytree(HERE / name, tmp_path / name)
    return tmp_path


def test_no_public_name_has_gone():
    assert not frozen() - interface()


def test_every_public_name_is_on_the_list():
    assert not interface() - frozen(), "If it is to be kept for ever, run tests/released/interface.py"


def test_the_list_has_only_grown():
    of_c2d01b2 = b"".join(FROZEN.read_bytes().splitlines(keepends=True)[:1366])
    assert hashlib.sha256(of_c2d01b2).hexdigest().startswith("9cba1e8379d2321c")


@pytest.mark.parametrize("name", ["first/folder", "second/folder", "second/design"])
def test_an_old_folder_opens_whole_and_exports(released, name):
    results = femtim.load(released / name)
    for frame, file in ((results.table, "results.csv"), (results.optima, "optima.csv")):
        heading, *rows = (released / name / file).read_text(encoding="utf-8").splitlines()
        assert (list(frame), len(frame)) == (heading.split(","), len(rows))
    assert results.record["versions"]["femtim"] == "0.1.0" != femtim.__version__
    assert "*conductivity" in femtim.export(released / name, "abaqus").lower()


@pytest.mark.parametrize("release", ["first", "second"])
def test_an_old_folder_gives_a_map(released, release):
    femtim.draw_map(
        femtim.load(released / release / "folder"), "pressure_Pa", "thickness_m", released / "map.png"
    )
    assert (released / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("release", "stored_cases"), [("first", 6), ("second", 3)])
def test_a_rerun_into_an_old_folder_keeps_its_store_and_solves_again_once(
    released, release, stored_cases, capsys
):
    study, folder = released / release / "study.toml", released / release / "folder"
    old = femtim.load(folder)
    (stored,) = store_files(folder)
    content = stored.read_bytes()
    femtim.run(study, folder, plots=False, jobs=1)
    assert f"the store's {stored_cases} cases are from other versions" in capsys.readouterr().err
    assert stored.read_bytes() == content

    new = femtim.load(folder)
    assert set(old.record) <= set(new.record) and set(old.record["versions"]) <= set(new.record["versions"])
    assert set(old.table) <= set(new.table) and set(old.optima) <= set(new.optima)
    for column in ("k_tim_W_mK", "E_tim_Pa", "R_joint_m2K_W"):
        assert new.table[column].tolist() == pytest.approx(old.table[column].tolist(), rel=0.01)

    femtim.run(study, folder, plots=False, jobs=1)
    printed = capsys.readouterr().err
    assert "Solving" not in printed and "other versions" not in printed


def test_an_old_design_is_found_again_and_its_recipe_still_runs(released):
    folder = released / "second" / "design"
    old, old_recipe = femtim.load(folder).table, pd.read_csv(folder / "design-recipe.csv")
    rerun = femtim.run(folder / "design-recipe.toml", quiet=True, jobs=1)
    assert rerun["k_tim_W_mK"][0] == pytest.approx(old["k_tim_W_mK"][0], rel=0.005)
    design = femtim.design(released / "second" / "design.toml", folder, plots=False, quiet=True, jobs=1)
    assert set(old) <= set(design.table)
    pd.testing.assert_frame_equal(design.recipe[old_recipe.columns], old_recipe, rtol=0.005)


def test_an_old_script_gives_its_old_answers_within_the_default_tolerance(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "first" / "script.py"), run_name="__main__")
    expected = json.loads((HERE / "first" / "script.json").read_text())
    found = json.loads(capsys.readouterr().out)
    assert found.pop("key") == expected.pop("key")
    assert found == pytest.approx(expected, rel=0.005)
    assert (tmp_path / "map.png").exists()
