"""The packing limit and the viscosity: against measured spheres, exact limits, and a grade's own packing."""

import math
import runpy
from pathlib import Path

import pytest

import femtim
from femtim.cells.kind import Form
from femtim.materials.material import Material
from femtim.powders import viscosity
from femtim.powders.sizes import single
from femtim.spec.note import Severity
from femtim.study.formulation import Formulation
from femtim.study.jamming import Grains

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "viscosity.py"
SPHERES, PLATELETS, FIBRES = (
    Grains(single(1e-5), Form(shape, ratio))
    for shape, ratio in (("sphere", 1), ("platelet", 10), ("fibre", 20))
)


def mixed(*grades):
    return Formulation(tuple(grade._replace(share=share) for grade, share in grades), Material(0.2), ())


def row(filler=(), matrix=(), **cell):
    study = {
        "matrix": {"material": "silicone-oil", **dict(matrix)},
        "filler": {"material": "alumina", **dict(filler)},
        "cell": {"model": "maxwell-garnett", "volume_fraction": 0.4} | cell,
    }
    return femtim.run(study, quiet=True).iloc[0]


def test_boyers_spheres_are_met_and_the_shipped_layer_is_the_fitted_one():
    script = runpy.run_path(str(SCRIPT))
    points = script["compared"]().query("powder == 'model spheres' and volume_fraction <= 0.5625")
    assert len(points) == 12 and points["measured_over_femtim"].between(1 / 1.6, 1.6).all()
    assert script["fitted_layer"]() == pytest.approx(viscosity.BOUND_LAYER, rel=0.02)


@pytest.mark.parametrize("diameter", ["50 nm", "1 um", "1 mm"])
def test_einsteins_limit_holds_at_any_size(diameter):
    assert row(diameter=diameter, volume_fraction=1e-4).relative_viscosity - 1 == pytest.approx(
        2.5e-4, rel=0.01
    )


def test_a_fine_powder_thickens_more_and_packs_alike():
    fine, medium, coarse = (row(diameter=each) for each in ("0.5 um", "5 um", "50 um"))
    assert fine.relative_viscosity > 2 * medium.relative_viscosity > 2 * coarse.relative_viscosity
    assert fine.max_packing_fraction == coarse.max_packing_fraction


def test_the_resins_viscosity_gives_pascal_seconds():
    found = row(matrix={"viscosity": "500 mPa s"}, diameter="10 um")
    assert found.viscosity_Pa_s == pytest.approx(0.5 * found.relative_viscosity)


def test_a_tap_density_is_a_packing_fraction():
    tapped = row({"tap_density": "2 g/cm^3", "density": "4 g/cm^3"}, diameter="10 um")
    packed = row({"packing_fraction": 0.5}, diameter="10 um")
    assert tapped.max_packing_fraction == packed.max_packing_fraction == 0.5
    assert tapped.relative_viscosity == packed.relative_viscosity > row(diameter="10 um").relative_viscosity


def test_a_loose_grade_loosens_its_blend():
    def limit(**fine):
        blend = [{"diameter": "50 um", "share": 0.5}, {"diameter": "5 um", **fine}]
        return row(sizes={"blend": blend}).max_packing_fraction

    assert limit(packing_fraction=0.4) < limit(packing_fraction=0.5) < limit()
    assert limit(packing_fraction=0.6437) == pytest.approx(limit(), abs=0.001)


def test_no_blend_packs_better_than_grades_that_are_infinitely_far_apart():
    blend = [{"diameter": "1 mm", "share": 0.75}, {"diameter": "2 um"}]
    assert row({"packing_fraction": 0.9}, sizes={"blend": blend}).max_packing_fraction <= 1 - 0.1**2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tap_density": "5 g/cm^3"}, "filler.tap_density: a powder cannot be as dense as its solid"),
        ({"tap_density": "2 g/cm^3", "packing_fraction": 0.5}, "not both"),
        (
            {"packing_fraction": 0.6, "solid_fraction": 0.5},
            "filler.packing_fraction: grains with a solid_fraction",
        ),
    ],
)
def test_a_packing_that_cannot_be_is_refused_by_name(keys, message):
    with pytest.raises(femtim.InputError, match=message):
        row(keys, diameter="10 um")


@pytest.mark.parametrize(
    ("bulk", "trace", "fraction"),
    [(SPHERES, PLATELETS, 0.5), (SPHERES, FIBRES, 0.5), (PLATELETS, SPHERES, 0.35)],
)
def test_a_trace_of_another_shape_hardly_changes_the_flow(bulk, trace, fraction):
    pure = mixed((bulk, 1.0)).columns(fraction)
    assert mixed((bulk, 0.999), (trace, 0.001)).columns(fraction) == pytest.approx(pure, rel=0.02)


def test_fine_spheres_fill_the_gaps_between_platelets():
    fines = SPHERES._replace(sizes=single(1e-6))
    assert mixed((PLATELETS, 0.6), (fines, 0.4)).max_packing_fraction > mixed((fines, 1)).max_packing_fraction


@pytest.mark.parametrize("grades", [[(PLATELETS, 1)], [(FIBRES, 1)], [(SPHERES, 0.8), (PLATELETS, 0.2)]])
def test_any_shape_stops_flowing_and_then_cannot_be_mixed(grades):
    formulation = mixed(*grades)
    flow, packing = formulation.max_flow_fraction, formulation.max_packing_fraction
    assert math.isfinite(formulation.columns(0.99 * flow)["relative_viscosity"])
    assert formulation.unmixable(0.99 * flow) == () and "relative_viscosity" not in formulation.columns(flow)
    notes = [note for limit in (flow, packing) for note in formulation.unmixable(limit)]
    assert [note.code for note in notes] == ["cannot-flow", "past-packing-limit"]
    assert {note.severity for note in notes} == {Severity.UNMIXABLE}
