"""`femtim new NAME --from EXAMPLE`"""

from pathlib import Path

import pytest

from femtim.cli import main
from femtim.examples import DESIGNS, EXAMPLES
from femtim.search.space import DesignSpace
from femtim.study.document import read_document
from femtim.study.plan import read_plan
from femtim.study.study import read_study


@pytest.fixture
def new(tmp_path, monkeypatch, capsys):
    """Runs in an empty folder; gives the exit status and the errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["new", *arguments])
        return stop.value.code, capsys.readouterr().err

    return run


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_is_whole_in_any_folder_under_any_name(new, example):
    assert new("a b/mine", "--from", example)[0] == 0
    if example in DESIGNS:
        study = read_study(read_document("a b/mine.toml"))
        assert DesignSpace(study).dimension
        assert study.files.path(study.tables.lab.file).exists()
    else:
        assert read_plan(Path("a b/mine.toml")).blocks


def test_a_misspelt_example_is_named_and_nothing_is_written(new):
    status, message = new("x", "--from", "greese")
    assert status == 2 and 'Did you mean "grease"?' in message and "singhal" in message
    assert not list(Path().iterdir())


def test_two_studies_share_a_data_file_but_the_users_own_is_kept(new):
    assert new("a", "--from", "pad")[0] == new("b", "--from", "pad")[0] == 0
    Path("pad-data-sheet.csv").write_text("mine")
    status, message = new("c", "--from", "pad")
    assert status == 2 and "pad-data-sheet.csv exists already" in message
    assert Path("pad-data-sheet.csv").read_text() == "mine" and not Path("c.toml").exists()


def test_a_name_that_is_taken_leaves_no_data_file(new):
    Path("a.toml").write_text("mine")
    assert new("a", "--from", "image")[0] == 2
    assert [path.name for path in Path().iterdir()] == ["a.toml"]
