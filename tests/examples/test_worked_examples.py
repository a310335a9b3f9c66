"""The tutorial and the worked examples give the numbers that their pages quote."""

import json
import math
import re
import runpy
import tomllib
from pathlib import Path

import pytest

import femtim
from femtim.cli import main
from femtim.examples import EXAMPLES, data_files, study_text

ROOT = Path(__file__).parents[2]
MM2, MICRON, MIL, PERCENT, PSI, CELSIUS = 1e-6, 1e-6, 25.4e-6, 0.01, 6894.757, 273.15


class Page:
    def __init__(self, name):
        self.text = " ".join((ROOT / name).read_text("utf-8").split())

    def says(self, words, *values, within=0.0):
        """Each {} in the words is a number, which is the value to its last digit or within a relative error."""
        found = re.search(r"(\d+(?:\.\d+)?)".join(map(re.escape, words.split("{}"))), self.text)
        assert found, f"the page does not say: {words}"
        for quoted, value in zip(found.groups(), values, strict=True):
            rounding = 0.5 * 10.0 ** -len(quoted.partition(".")[2])
            assert value == pytest.approx(float(quoted), abs=rounding + within * abs(value)), found[0]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shipped(example):
    for name, content in data_files(example).items():
        Path(name).write_bytes(content)
    return tomllib.loads(study_text(example).decode())


def run(study):
    femtim.run(study, "results", plots=False, jobs=1, quiet=True)
    results = femtim.load("results")
    assert set(results.table["status"]) == {"ok"}
    return results


def bare_in_air(pressure):
    return femtim.joints.bare_joint(pressure, substrate="aluminium", roughness="5 um").resistance / MM2


def best(row):
    return row["optimal_volume_fraction"] / PERCENT, row["optimal_R_joint_m2K_W"] / MM2


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_page_shows_the_study_that_ships(example):
    page = (ROOT / "docs" / "examples" / f"{example}.md").read_text("utf-8")
    assert "\n".join(study_text(example).decode().splitlines()) in page, "run `make examples`"


def test_a_wrong_quote_is_caught():
    with pytest.raises(AssertionError):
        Page("docs/tutorial.md").says("a pad of {} µm", 51)


def test_tutorial():
    page, study = Page("docs/tutorial.md"), tomllib.loads(study_text(None).decode())

    def thin_pad(results):
        return results.optima.query("pressure_Pa == 1e5 and thickness_m < 6e-5").iloc[0]

    results = run(study)
    assert not results.optima["on_edge"].any()
    noted = results.table[results.table["notes"] != ""]
    assert noted["notes"].str.fullmatch("the library's silicone has a Poisson's ratio[^;]*").all()
    page.says("the rows from {} % of filler up", noted["volume_fraction"].min() / PERCENT)
    pad = thin_pad(results)
    page.says("{} % of filler by volume. The joint's resistance is then {} mm²", *best(pad), within=0.01)
    page.says("between them have {} mm²", bare_in_air(1e5))
    page.says("from {} to {} % is", *pad[["within_1pct_from", "within_1pct_to"]] / PERCENT, within=0.01)

    study |= {"optimum": {"max_modulus": "4 MPa"}, "load": {"pressure": "100 kPa"}}
    page.says("falls to {} %, and the resistance rises only to {}", *best(thin_pad(run(study))), within=0.01)
    study["matrix"]["youngs_modulus"] = "0.7 MPa"
    softer = best(thin_pad(run(study)))
    page.says(
        "takes {} % of filler within the same limit, and the resistance falls to {}", *softer, within=0.01
    )


def test_singhal():
    page, study = Page("docs/examples/singhal.md"), shipped("singhal")
    optima = run(study).optima.set_index(["arrangement", "pressure_Pa"])
    assert not optima["on_edge"].any()
    low, middle, high = (best(optima.loc["inline", pressure]) for pressure in (1e5, 2e5, 4e5))
    shifted = best(optima.loc["laterally-staggered", 2e5])
    page.says("it is {} % at 100 kPa and {} % at 400 kPa", low[0], high[0], within=0.01)
    page.says("inline platelets reach {} mm² K/W at {} %", *middle[::-1], within=0.01)
    page.says("staggered ones reach {} mm² K/W at {} %", *shifted[::-1], within=0.01)
    page.says("Bare faces in air have {} mm²", bare_in_air(2e5))

    study["matrix"]["youngs_modulus"] = "0.5 MPa"
    study["cell"] |= {"arrangement": "inline", "volume_fraction": middle[0] * PERCENT}
    softer = run(study | {"load": {"pressure": "100 kPa"}}).table.iloc[0]
    assert softer["R_joint_m2K_W"] / MM2 == pytest.approx(middle[1], rel=0.01)
    assert softer["R_contact_m2K_W"] > softer["R_bulk_m2K_W"]


def test_blend():
    """Each loading takes seconds, so only the two that the page quotes are solved."""
    page, study = Page("docs/examples/blend.md"), shipped("blend")
    # The viscosity does not depend on the model of k.
    formula = study["cell"] | {"model": "maxwell-garnett", "arrangement": None}
    optimum = run(study | {"cell": formula}).optima.iloc[0]
    assert optimum["binding_limit"] == "max_viscosity" and not optimum["on_edge"]
    loading = optimum[["optimal_weight_fraction", "optimal_volume_fraction"]] / PERCENT
    page.says("to {} % by weight,** which is {} % by volume", *loading, within=0.001)

    study["cell"]["weight_fraction"] = ["85 %", optimum["optimal_weight_fraction"]]
    study["optimum"]["refine"] = False
    light, full = (row for _, row in run(study).table.iterrows())
    page.says("It then conducts {} W", full["k_tim_W_mK"], within=full["k_uncertainty"])
    page.says("uncertainty of about {} %", full["k_uncertainty"] / PERCENT, within=0.3)
    page.says("conducts only {} W", light["k_tim_W_mK"], within=light["k_uncertainty"])
    page.says(
        "likely to measure {} to {} W/(m K),**", *full[["k_real_low_W_mK", "k_real_high_W_mK"]], within=0.05
    )

    coarse = femtim.design(study | {"cell": {"model": "maxwell-garnett", "diameter": "40 um"}}, quiet=True)
    page.says("same viscosity at {} %", coarse.table["volume_fraction"][0] / PERCENT)


def test_grease():
    page, results = Page("docs/examples/grease.md"), run(shipped("grease"))
    assert not results.optima["on_edge"].any()
    for _, optimum in results.optima.iterrows():
        page.says("The best loading is {} %", best(optimum)[0])
        page.says("from {} to {} % is", *optimum[["within_1pct_from", "within_1pct_to"]] / PERCENT)
    page.says("falls from {} to {} mm²", *results.optima["optimal_R_joint_m2K_W"].iloc[[0, -1]] / MM2)

    table = results.table.query("pressure_Pa == 4e5").sort_values("R_joint_m2K_W")
    coolest, hottest = table.iloc[0], table.iloc[-1]
    assert hottest["k_tim_W_mK"] == table["k_tim_W_mK"].max()
    page.says(
        "conducts {} W/(m K) through a bond line of {} µm. The joint has {} mm² K/W, and the processor's "
        "junction runs at {} °C",
        coolest["k_tim_W_mK"],
        coolest["bond_line_m"] / MICRON,
        coolest["R_joint_m2K_W"] / MM2,
        coolest["T_junction_K"] - CELSIUS,
    )
    page.says(
        "At {} % it conducts {} W/(m K), but its bond line is {} µm and the junction runs at {} °C",
        hottest["volume_fraction"] / PERCENT,
        hottest["k_tim_W_mK"],
        hottest["bond_line_m"] / MICRON,
        hottest["T_junction_K"] - CELSIUS,
        within=0.001,
    )


def test_pad(capsys):
    page, table = Page("docs/examples/pad.md"), run(shipped("pad")).table
    table["psi"] = (table["pressure_Pa"] / PSI).round()
    table["celsius"] = table["T_junction_K"] - CELSIUS
    flat, bowed = (table[(table["warpage_m"] / MIL).round() == bow].set_index("psi") for bow in (0, 8))
    least = bowed.index[bowed["feasible"]].min()
    page.says(
        "at least {} psi.** The module then runs at {} °C", least, bowed["celsius"][least], within=0.001
    )
    page.says("cools by only {} °C", flat["celsius"][5] - flat["celsius"][50])
    page.says("touches only {} %", bowed["touching_fraction"][5] / PERCENT)
    page.says("the rest, and the module runs at {} °C", bowed["celsius"][5])
    page.says("At {} psi the pad touches all", bowed.index[bowed["touching_fraction"] == 1].min())

    with pytest.raises(SystemExit):
        main(["fit", "pad", "pad-data-sheet.csv", "--json"])
    fitted = json.loads(capsys.readouterr().out)["contact_resistance"]
    page.says('contact_resistance = "{} mm^2 K/W" # of one face', fitted / MM2)


def test_lab():
    page, study = Page("docs/examples/lab.md"), shipped("lab")
    assert Path("lab-batches.csv").read_text() in (ROOT / "docs/examples/lab.md").read_text("utf-8")
    design = femtim.design(study, "results", plots=False, jobs=1, quiet=True)
    assert design.feasible
    assert "already been met" not in str(design)
    best = design.table.iloc[0]
    page.says("conduct {} % better", 100 * (best["k_tim_W_mK"] / best["k_model_W_mK"] - 1), within=0.1)
    # The page's second round is of the batches that are proposed.
    for row in Path("results/next-batches.csv").read_text().splitlines()[1:]:
        name, *grams = row.split(",")[:5]
        page.says(f"{name},{{}},{{}},{{}},{{}},", *map(float, grams), within=0.05)


def test_image():
    page, table = Page("docs/examples/image.md"), run(shipped("image")).table
    high, middle, low = table["k_tim_W_mK"]
    page.says("the sample conducts {} W", middle, within=0.01)
    page.says("from {} to {} W", low, high, within=0.01)
    page.says("It is about {} %", table["k_uncertainty"][1] / PERCENT, within=0.15)

    script = runpy.run_path(str(ROOT / "studies" / "synthetic_scan.py"))
    true = script["true_conductivity"](script["sphere_centres"]())
    page.says("the true spheres give {} W", true, within=0.005)
    page.says("the true fraction is {} %", 40 * math.pi / 6 * (16 / 64) ** 3 / PERCENT)
    assert abs(middle - true) < (high - low) / 2
