"""A study with [lab], from its table to its rows, designs and files. Every lab here is invented."""

import io
import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import femtim
from femtim import joints
from femtim.cli import main
from femtim.errors import InputError
from femtim.execution.solver import Solver
from femtim.lab.learn import learn_lab
from femtim.learning.basis import Mix
from femtim.materials.properties import Properties
from femtim.study.document import Document
from femtim.study.study import read_study

GRADES = [{"name": "coarse", "diameter": "45 um"}, {"name": "fine", "diameter": "4 um"}]
GRAMS = [(20, 126, 54), (24, 140, 36), (22, 107, 71), (28, 120, 52), (32, 134, 34), (26, 104, 70)]
HEADING = "batch,matrix (g),coarse (g),fine (g)"
LIMITS = {"min_conductivity": 3.0, "max_viscosity": "400 Pa s"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(grams=GRAMS, kind=None, **tables):
    """The study of recipes that are given in grams; or with None, one that leaves its recipe open."""
    cells = []
    for matrix, *grades in grams or GRAMS[:1]:
        amounts = [{"phr": 100 * weight / matrix} if grams else {} for weight in grades]
        blend = [grade | amount for grade, amount in zip(GRADES, amounts, strict=True)]
        cells.append((kind or {"model": "bruggeman-equivalent"}) | {"sizes": {"blend": blend}})
    return {
        "matrix": {"material": "silicone-gel", "viscosity": "1 Pa s", "poisson_ratio": 0.45, "price": 8},
        "filler": {"material": "alumina", "interface_resistance": 5e-8, "price": 4},
        "cell": cells,
    } | tables


def run(study, out=None):
    return femtim.run(study, out, plots=False, jobs=1, quiet=True)


def write(grams=GRAMS, **results):
    headings = {"k": "k (W/mK)", "viscosity": "viscosity (Pa s)", "E": "modulus (Pa)", "hardness": "Shore 00"}
    lines = [",".join([HEADING, *(headings[name] for name in results)])]
    for number, row in enumerate(zip(grams, *results.values(), strict=True), 1):
        lines.append(",".join(map(str, [f"B{number}", *row[0], *row[1:]])))
    Path("batches.csv").write_text("\n".join(lines) + "\n")
    return {"file": "batches.csv"}


@pytest.fixture(scope="module")
def model():
    return run(study())


@pytest.fixture
def lab(model):
    """A lab whose k is 1.3 times the model's, and its viscosity 4 times."""
    return write(k=1.3 * model["k_tim_W_mK"], viscosity=4 * model["viscosity_Pa_s"])


def test_rows_are_corrected_and_keep_the_models_k(lab):
    new = [(25, 122, 53), (21, 130, 49)]
    plain, corrected = run(study(new)), run(study(new, lab=lab))
    assert corrected["k_model_W_mK"].tolist() == plain["k_tim_W_mK"].tolist()
    assert (corrected["k_tim_W_mK"] / plain["k_tim_W_mK"]).tolist() == pytest.approx([1.3] * 2, rel=0.005)
    assert (corrected["viscosity_Pa_s"] / plain["viscosity_Pa_s"]).tolist() == pytest.approx(
        [4] * 2, rel=0.06
    )
    assert corrected["E_tim_Pa"].tolist() == plain["E_tim_Pa"].tolist()
    assert corrected["k_tim_W_mK"].between(corrected["k_real_low_W_mK"], corrected["k_real_high_W_mK"]).all()
    assert (
        corrected["viscosity_Pa_s"]
        .between(*corrected[["viscosity_low_Pa_s", "viscosity_high_Pa_s"]].T.values)
        .all()
    )
    assert (corrected["k_uncertainty"] < 0.04).all()


def test_corrected_curves_rise_with_the_loading_from_the_bare_matrix(lab):
    sweep = study(GRAMS[:1], lab=lab)
    for grade, share in zip(sweep["cell"][0]["sizes"]["blend"], (0.7, 0.3), strict=True):
        grade.update(phr=None, share=share)
    sweep["cell"][0]["volume_fraction"] = {"from": 0, "to": 0.72, "step": 0.01}
    table = run(sweep)
    for column, unfilled in (("k_tim_W_mK", 0.2), ("viscosity_Pa_s", 1)):
        assert table[column][0] == pytest.approx(unfilled, rel=0.03)
        assert (table[column].dropna().diff()[1:] > 0).all()
    assert table["viscosity_Pa_s"].notna().equals(table["volume_fraction"] < table["max_flow_fraction"])


def test_a_joint_and_an_export_take_the_corrected_k(lab):
    joint = {
        "load": "100 kPa",
        "joint": {"model": "grease", "thickness": "200 um", "contact_resistance": 1e-6},
    }
    (row,) = run(study(GRAMS[:1], lab=lab, **joint), "out").to_dict("records")
    assert row["R_bulk_m2K_W"] == pytest.approx(200e-6 / (1.3 * row["k_model_W_mK"]), rel=0.005)
    card = femtim.export("out", "abaqus")
    assert f"*CONDUCTIVITY\n{row['k_tim_W_mK']:.9g}" in card
    assert "batches have corrected" in " ".join(card.replace("**", "").split())


def test_a_modulus_or_a_hardness_corrects_both(model):
    moduli = 2 * model["E_tim_Pa"]
    by_modulus = run(study(lab=write(E=moduli)))
    by_hardness = run(study(lab=write(hardness=by_modulus["hardness_shore_00"])))
    for table in (by_modulus, by_hardness):
        assert table["E_tim_Pa"].tolist() == pytest.approx(moduli.tolist(), rel=0.01)
        assert joints.shore_modulus(table["hardness_shore_00"].to_numpy()) == pytest.approx(moduli, rel=0.01)
        assert table["k_tim_W_mK"].tolist() == model["k_tim_W_mK"].tolist()


def test_a_batch_that_disagrees_is_named_and_left_out(model, capsys):
    Path("s.toml").write_text(
        tomli_w.dumps(study(lab=write(k=model["k_tim_W_mK"] * [1.3, 1.3, 1.9, 1.3, 1.3, 1.3])))
    )
    with pytest.raises(SystemExit):
        main(["run", "s.toml"])
    for text in (capsys.readouterr().out, Path("s-results/report.html").read_text("utf-8")):
        assert "Batch B3 disagrees" in text
        assert text.count("disagrees with the rest") == 1
    assert Path("s-results/figures/batches-conductivity.png").exists()
    table = femtim.load("s-results").table
    assert (table["k_tim_W_mK"] / table["k_model_W_mK"]).tolist() == pytest.approx([1.3] * 6, rel=0.01)


@pytest.mark.parametrize("results", [{"k": [5]}, {"viscosity": [900]}])
def test_a_batch_that_was_mixed_past_the_limit_is_named_and_corrects_it(results):
    dense = [(11, 132, 57)]
    assert "this recipe cannot" in run(study(dense))["notes"][0]
    (row,) = run(study(dense, lab=write(dense, **results)), "out").to_dict("records")
    assert "cannot" not in row["notes"]
    assert row["volume_fraction"] < row["max_flow_fraction"] < row["max_packing_fraction"]
    assert any("B1 could not flow" in note for note in femtim.load("out").record["notes"])
    assert row["viscosity_Pa_s"] > 0
    if "viscosity" in results:
        assert row["viscosity_Pa_s"] == pytest.approx(results["viscosity"][0], rel=0.15)


def test_a_batch_that_does_not_add_up_is_named_and_left_out():
    Path("batches.csv").write_text("id,matrix wt%,coarse wt%,fine wt%,k (W/mK)\nX7,10,73,27,30\n")
    table = run(study(lab="batches.csv"), "out")
    assert table["k_tim_W_mK"].equals(table["k_model_W_mK"])
    assert "batches.csv: batch X7 is left out" in femtim.load("out").record["notes"][-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"matrix": {"conductivity": [0.2, 0.3], "density": 971}}, "matrix.conductivity: the batches"),
        ({"lab": {"file": "missing.csv"}}, "lab.file: missing.csv: there is no such file"),
        ({"lab": {"batch_mass": ["100 g", "200 g"]}}, "lab.batch_mass: "),
        ({"matrix": None, "filler": None, "cell": None, "tim": {"conductivity": 3}}, "lab: a lab's batches"),
    ],
)
def test_bad_studies_name_their_key(lab, change, message):
    with pytest.raises(InputError, match=message):
        run(study(lab=lab) | change)


def test_a_cell_is_corrected_with_its_tensor():
    grams = [(100, 100, 0)]
    cell = study(grams, {"arrangement": "touching", "count": 12}, solver={"properties": ["conductivity"]})
    plain = run(cell)
    corrected = run(cell | {"lab": write(grams, k=1.25 * plain["k_tim_W_mK"])})
    assert corrected["k_model_W_mK"][0] == pytest.approx(plain["k_tim_W_mK"][0], rel=1e-3)
    for column in ("k_tim_W_mK", "k_xx_W_mK"):
        assert corrected[column][0] == pytest.approx(1.25 * plain[column][0], rel=0.02)


def test_a_rows_own_error_stays_in_its_uncertainty(lab):
    correction = learn_lab(read_study(Document(study(lab=lab))), Solver(), stiffness=False).correction
    inexact = Properties("inexact", conductivity=3.0, conductivity_error=0.3)
    assert correction.doubts(inexact, Mix(0.65, (0.7, 0.3)))["k_uncertainty"] > 0.3


def design(lab, **tables):
    return femtim.design(
        study(None, lab=lab, optimum=LIMITS) | tables, "out", plots=False, jobs=1, quiet=True
    )


def test_a_design_gives_a_sheet_in_grams_and_the_next_batches(lab):
    found = design(lab | {"batch_mass": "250 g"})
    best, recipe = found.table.iloc[0], pd.read_csv("out/design-recipe.csv")
    assert found.feasible
    assert best["k_tim_W_mK"] == pytest.approx(1.3 * best["k_model_W_mK"], rel=0.01)
    assert recipe["grams"].tolist() == pytest.approx((250 * recipe["weight_fraction"]).tolist())
    assert f"Its materials cost {recipe['grams'] @ [8, 4, 4] / 1000:.3g}," in str(found)
    assert 0.2 < best["chance"] < 0.55  # it lies on one limit or on both, each of which is met half the time
    assert run("out/design-recipe.toml")["k_tim_W_mK"][0] == pytest.approx(best["k_tim_W_mK"])

    batches = pd.read_csv("out/next-batches.csv", index_col="batch")
    assert Path("out/next-batches.csv").read_text().startswith(f"{HEADING},k (W/mK),viscosity (Pa s)\nB7,")
    assert batches.iloc[:, 3:].isna().all(axis=None)
    grams = batches.iloc[:, :3].to_numpy()
    assert grams.sum(axis=1) == pytest.approx([250] * 3, abs=0.02)
    assert np.diff(np.sort(grams[:, 1] / grams[:, 1:].sum(axis=1))).min() > 0.05
    first = run(study(grams[:1].tolist())).iloc[0]
    assert 1.3 * first["k_tim_W_mK"] > 3 and 4 * first["viscosity_Pa_s"] < 400


def test_without_batches_a_first_set_is_proposed_and_never_overwritten_once_filled_in():
    design({"batch_mass": "50 g"})
    first = Path("out/next-batches.csv").read_text()
    assert first.startswith(f"{HEADING},conductivity (W/mK),viscosity (Pa s)\nB1,")
    assert pd.read_csv(io.StringIO(first)).iloc[:, 1:4].sum(axis=1).tolist() == pytest.approx(
        [50] * 3, abs=0.01
    )

    filled = first.replace(",,\n", ",2.5,80\n")
    Path("out/next-batches.csv").write_text(filled)
    with pytest.raises(InputError, match=r"lab\.file: the design would replace this file"):
        design({"file": "out/next-batches.csv"})
    design({"batch_mass": "50 g"})
    assert Path("out/filled-batches-1.csv").read_text() == filled
    assert Path("out/next-batches.csv").read_text() == first


def test_the_chance_of_a_joints_limit_is_that_of_the_k_which_it_needs(lab):
    tables = {
        "load": "100 kPa",
        "joint": {"model": "grease", "thickness": "200 um", "contact_resistance": 1e-6},
        "package": {
            "power": "100 W",
            "die_area": "2 cm^2",
            "sink_resistance": "0.2 K/W",
            "ambient_temperature": "25 degC",
        },
        "optimum": {"goal": "loading", "max_junction_temperature": "85 degC", "max_viscosity": "4000 Pa s"},
    }
    cell = study(None)["cell"][0]
    cell["sizes"]["blend"][0]["share"] = 0.7
    found = design(lab, cell=cell, **tables)
    assert found.table["T_junction_K"][0] == pytest.approx(358.15, abs=0.05)
    assert found.table["chance"][0] == pytest.approx(0.5, abs=0.05)
    assert found.next_batches.iloc[-1, 1] == "over 95"


def test_a_fit_of_several_blends_points_to_the_lab(lab, capsys):
    Path("s.toml").write_text(tomli_w.dumps(study(None)))
    with pytest.raises(SystemExit) as stop:
        main(["fit", "conductivity", "s.toml", "batches.csv", "--free", "interface_resistance"])
    assert stop.value.code == 2
    assert "add [lab]" in capsys.readouterr().err


def test_simulated_labs_are_predicted_from_six_batches():
    predictions = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/lab.py"))["predictions"]
    rows = pd.concat(predictions(seed, count=8) for seed in range(6))
    assert np.log(rows["k_tim_W_mK"] / rows["k"]).abs().median() < math.log(1.06)
    assert np.log(rows["viscosity_Pa_s"].fillna(np.inf) / rows["viscosity"]).abs().median() < math.log(1.4)
