"""A lab's table gives the same batches however it is laid out. All values are invented."""

import math

import numpy as np
import openpyxl
import pytest

from femtim.errors import InputError
from femtim.lab.sheet import sheet_text
from femtim.readers.batches.layout import MATRIX_NAMES, Ingredient
from femtim.readers.batches.recipes import varied_grades
from femtim.readers.batches.table import read_batches
from femtim.readers.hints import Hints

INGREDIENTS = (
    Ingredient(("Silicone", *MATRIX_NAMES), 1000.0),
    Ingredient(("A5",), 4000.0),
    Ingredient(("A50",), 4000.0),
)
# Two batches: 20, 54 and 126 g; and 25, 100 and 75 g.
WEIGHTS = np.array([[20, 54, 126], [25, 100, 75]]) / 200
LAYOUTS = {
    "grams": "batch,matrix (g),A5 (g),A50 (g),k (W/mK)\nB1,20,54,126,2.9\nB2,25,100,75,2.1\n",
    "names": "No.,A50 [g],a5_g,Mass of silicone / g,Lambda\n1,126,54,20,2.9 W/mK\n2,75,100,25,2.1 W/mK\n",
    "kilograms": "resin (kg),A5 (g),A50 (g),k (W/mK)\n0.02,54,126,2.9\n0.025,100,75,2.1\n",
    "phr": "batch,A5 (phr),A50 (phr),k (W/mK)\nB1,270,630,2.9\nB2,400,300,2.1\n",
    "phr and resin": "batch,Silicone (phr),A5 phr,A50 phr,k (W/mK)\nB1,100,270,630,2.9\nB2,100,400,300,2.1\n",
    "phr and grams": "batch,Silicone (g),A5 phr,A50 phr,k (W/mK)\nB1,20,270,630,2.9\nB2,25,400,300,2.1\n",
    "per cent": "id,Silicone wt%,A5 wt%,A50 wt%,k (W/mK)\nB1,10,27,63,2.9\nB2,12.5,50,37.5,2.1\n",
    "rest": "id,A5 (wt %),A50 (% w/w),k (W/mK)\nB1,27,63,2.9\nB2,50,37.5,2.1\n",
    "of filler": "id,Filler (wt%),A5 (%),A50 (%),k (W/mK)\nB1,90,30,70,2.9\nB2,87.5,57.143,42.857,2.1\n",
    "volumes": "id,A5 (vol%),A50 (vol%),k (W/mK)\nB1,20.7692,48.4615,2.9\nB2,36.3636,27.2727,2.1\n",
    "total": "id,A5 (g),A50 (g),Total (g),k (W/mK)\nB1,54,126,200,2.9\nB2,100,75,200,2.1\n",
    "loading": "id,A5 (g),A50 (g),Filler (wt%),k (W/mK)\nB1,54,126,90,2.9\nB2,100,75,87.5,2.1\n",
    "in cells": "id,matrix,A5,A50,k (W/mK)\nB1,20 g,54 g,126 g,2.9\nB2,25 g,100 g,75 g,2.1\n",
    "no unit": "id,matrix,A5,A50,k (W/mK)\nB1,20,54,126,2.9\nB2,25,100,75,2.1\n",
    "German": "Mai\n\nCharge;Silicone (g);A5 (g);A50 (g);λ (W/mK)\nB1;20,0;54;126;2,9\nB2;25;100;75;2,1\n",
    "two rows": "batch,matrix,A5,A50,conductivity\n,g,g,g,W/mK\nB1,20,54,126,2.9\nB2,25,100,75,2.1\n",
    "across": "batch,B1,B2\nmatrix (g),20,25\nA5 (g),54,100\nA50 (g),126,75\nk (W/mK),2.9,2.1\n",
}


@pytest.fixture
def read(tmp_path):
    def batches(text, **hints):
        (path := tmp_path / "batches.csv").write_text(text, "utf-8")
        return read_batches(path, INGREDIENTS, Hints(in_study=True, **hints))

    return batches


def weights(table):
    return np.array([batch.weighed.masses / batch.weighed.masses.sum() for batch in table.batches])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_batches_and_is_written_back(read, layout):
    table = read(LAYOUTS[layout])
    assert weights(table) == pytest.approx(WEIGHTS, rel=1e-4)
    assert [batch.measured["conductivity"].value for batch in table.batches] == [2.9, 2.1]
    assert not any(batch.weighed.fault for batch in table.batches)

    again = read(sheet_text(table.layout, {"B3": 0.2 * WEIGHTS[0], "B4": 0.2 * WEIGHTS[1]}))
    assert weights(again) == pytest.approx(WEIGHTS, rel=1e-3)
    assert not any(batch.was_mixed or batch.weighed.fault for batch in again.batches)


@pytest.mark.parametrize("layout", sorted(LAYOUTS.keys() - {"across"}))
def test_the_next_batches_can_be_pasted_under_the_table(read, layout):
    rows = sheet_text(read(LAYOUTS[layout]).layout, {"B3": 0.2 * WEIGHTS[0]}).partition("\n")[2]
    assert weights(read(LAYOUTS[layout] + rows)) == pytest.approx(WEIGHTS[[0, 1, 0]], rel=1e-3)


def test_a_workbook_with_cells_in_per_cent(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Batch", "A5", "A50", "Viscosity (cP)"],
        ["B1", 0.27, 0.63, 95000],
        ["B2", 0.5, 0.375, None],
    ):
        book.active.append(row)
    for cell in (cell for row in book.active["B2:C3"] for cell in row):
        cell.number_format = "0.0%"
    book.save(tmp_path / "lab.xlsx")
    table = read_batches(tmp_path / "lab.xlsx", INGREDIENTS, Hints())
    assert weights(table) == pytest.approx(WEIGHTS)
    assert table.batches[0].measured["viscosity"].value == pytest.approx(95)
    assert not table.batches[1].was_mixed


def test_results_may_be_missing_uncertain_or_in_words(read):
    first, second, third = read(
        "batch,matrix (g),A5 (g),A50 (g),k (W/mK),Viscosity at 10/s (Pa·s),Hardness (Shore 00),E "
        "(kPa),Elongation (%)\nB1,20,54,126,2.9 ± 0.29,95,55,,120\nB2,10,,126,n/a,no "
        "flow,,,\nB3,20,54,126,,,20 Shore A,350,\n"
    ).batches
    assert first.measured == {"conductivity": (2.9, pytest.approx(0.1)), "viscosity": (95, 0)}
    assert (first.hardness, third.hardness) == ("55 Shore 00", "20 Shore A")
    assert second.measured == {"viscosity": (math.inf, 0)}
    assert second.weighed.masses == pytest.approx([0.01, 0, 0.126])
    assert third.measured == {"modulus": (350e3, 0)}


def test_a_table_of_headings_alone_has_a_layout_and_no_batch(read):
    table = read("batch;matrix (g);A50 (g);k (W/mK)\n")
    assert not table.batches
    written = sheet_text(table.layout, {"=1+1": 0.2 * WEIGHTS[0]})
    assert written == "batch;matrix (g);A50 (g);k (W/mK);A5 (g)\n'=1+1;20,00;126,00;;54,00\n"


def test_a_column_may_be_counted_with_the_matrix(read):
    text = "id,Part A (g),Part B (g),A5 (g),A50 (g)\nB1,15,5,54,126\nB2,20,5,100,75\n"
    with pytest.raises(InputError, match='column = "matrix=2"'):
        read(text)
    assert weights(read(text, column=["matrix=2, matrix=Part B"])) == pytest.approx(WEIGHTS)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("id,matrix wt%,A5 wt%,A50 wt%\nB1,10,27,63\nB2,12,50,48\n", "sum to 110"),
        ("id,A5 wt%,A50 wt%\nB1,27,63\nB2,60,48\n", "sum to 108"),
        (
            "id,matrix (g),A5 (g),Total (g)\nB1,20,180,200\nB2,25,157,200\n",
            'give 182, not the 200 under "Total',
        ),
        (
            "id,matrix (g),A5 (g),A50 (g),Filler (wt%)\nB1,20,54,126,90\nB2,25,100,75,92\n",
            "give 87.5, not the 92",
        ),
    ],
)
def test_weights_that_do_not_add_up_are_found(read, text, fault):
    sound, faulty = read(text).batches
    assert not sound.weighed.fault
    assert fault in faulty.weighed.fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id,matrix (g),A5 (g),A500 (g)\nB1,20,54,126\n",
            r'column 4 \("A500 \(g\)"\) names no grade.*mean "A50"',
        ),
        ("id,Silicon,A5,A50\nB1,20,54,126\n", 'Did you mean "Silicone"'),
        ("id,A5 (g),A50 (g)\nB1,54,126\n", "line 2: nothing tells how much matrix"),
        ("id,matrix (g),A5 (g),A50 (wt%)\nB1,20,54,63\n", "Give every ingredient in g, in phr or in wt %"),
        ("id,matrix (g),A5 (g),A50 (g)\nB1,20,5x4,126\n", '"5x4" is not a number'),
        ("id,matrix (g),A5 (g),A50 (g)\nB1,20,-54,126\n", '"-54" is negative'),
        ("id,matrix (g),A5 (g),viscosity (Pa s)\nB1,20,54,>2000\n", 'or write "no flow"'),
        ("id,matrix (g),A5 (g),k\nB1,20,54,2.9\n", "has no known unit"),
        ("id,matrix (g),A5 (g),k1 (W/mK),k2 (W/mK)\nB1,20,54,2.9,3\n", 'column = "conductivity=4"'),
        ("id,k (W/mK),viscosity (Pa s)\nB1,2.9,95\n", "has no column of A5 and A50"),
        ("Nothing here yet\n", "holds no table of batches"),
    ],
)
def test_bad_tables_are_refused_with_their_fix(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "grades", "varied"),
    [
        (LAYOUTS["phr"], ["A5", "A50"], 2),
        (LAYOUTS["grams"], [], 3),
        ("oil (g),A5 (g),A50 (g),k (W/mK)\n20,54,126,2.9\n40,48,112,1.5\n", ["A5", "A50"], 0),
        ("epoxy (g),hardener (g),alumina (g),wt%,k (W/mK)\n30,10,60,60,1\n15,5,80,80,2\n", [], 0),
    ],
)
def test_several_blends_are_told_from_one_powder_at_several_loadings(tmp_path, text, grades, varied):
    (path := tmp_path / "table.csv").write_text(text, "utf-8")
    assert len(varied_grades(path, grades, Hints())) == varied
