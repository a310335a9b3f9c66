"""A whole design: search, and write the folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from femtim.errors import InputError, located
from femtim.execution.files import relative_path, write_file
from femtim.execution.solver import Solver
from femtim.lab.learn import USUAL_MASS, learn_lab
from femtim.lab.sheet import next_names
from femtim.results.folder import Results, claim, csv_text, save, set_aside
from femtim.results.notes import with_text_notes
from femtim.search.design import Design, design_table, summary
from femtim.search.lab_rounds import LabSearch
from femtim.search.landscape import profiles, trade_off
from femtim.search.proposals import propose
from femtim.search.rounds import Search
from femtim.search.sheet import Weighing
from femtim.search.space import DesignSpace
from femtim.study.document import Document
from femtim.study.study import Study, read_study
from femtim.workflows.lab import NEXT_BATCHES, write_next_batches
from femtim.workflows.run import study_record

TABLE, RECIPE, STUDY = "design.csv", "design-recipe.csv", "design-recipe.toml"
_HEADING = "# The recipe that `femtim design` chose. `femtim run` on this file solves it again.\n"
_TEXT_KEYS = ("title", "name", "material")  # their values are never files


def design_recipe(document: Document, solver: Solver, plots: bool = True) -> Design:
    """The recipe that best meets a study's goal and limits. Files are written only if the solver has a folder."""
    folder = solver.folder
    with located(document.path):
        study = read_study(document)
        space = DesignSpace(study)
    if folder:
        _claim(folder, study)
    lab = None
    if study.tables.lab:
        lab = learn_lab(study, solver, space.even_blend.recipe.has_modulus, sampled=True)
        space = DesignSpace(replace(study, correction=lab.correction))
        search: Search = LabSearch(space, solver, lab)
    else:
        search = Search(space, solver)
    weighing = Weighing(space, lab.batch_mass if lab else USUAL_MASS)
    solver.begin("Solving the likeliest recipes")
    with located(document.path):
        explored = search.run()
    solver.begin("Varying the best recipe")
    best, plan = search.solved[0]
    plan = replace(plan, notes=[*plan.notes, *(lab.notes if lab else ())])
    for note in plan.notes:
        solver.notify(note)
    shapes = list(profiles(search.optimiser(), best)) if best.feasible else []
    proposals = propose(explored, search.made) if isinstance(search, LabSearch) else []
    names = next_names(lab.names, len(proposals)) if lab else []
    record = study_record(plan, plan.study.tables.as_written(), folder)
    files = {name: path.resolve() for name, path in plan.study.files.paths.items()}
    checks = [*lab.successes(space.targets), *lab.sentences(plan.units)] if lab else []
    table = design_table(search, weighing)
    design = Design(
        with_text_notes(table),
        weighing.offered(best),
        _with_files(record["study"], {name: str(path) for name, path in files.items()}),
        tuple(summary(search, weighing, shapes, checks)),
        weighing.proposals(names, proposals, plan.units) if proposals else None,
    )
    if folder is None:
        return design

    _write_tables(design, record, files, folder, solver)
    if lab:
        batches = {name: weighing.masses(each.trial) for name, each in zip(names, proposals, strict=True)}
        write_next_batches(lab, space.targets, batches, folder, solver)
    if plots:
        from femtim.report.design import DesignReport, write_design_report

        solver.begin("Drawing the report")
        curves = trade_off(explored, best)
        report = DesignReport(
            design, table, record, space.targets, weighing.names, curves, shapes, search.has_cells, lab
        )
        write_design_report(report, folder)
    solver.begin("")
    return design


def _claim(folder: Path, study: Study) -> None:
    """Make the folder femtim's, unless the design would replace one of its own inputs."""
    path = study.document.path
    if path and path.resolve() == (folder / STUDY).resolve():
        raise InputError(f"the design would replace its own study, {path}. Choose another folder")
    table = next((keys.file for keys in study.variants("lab") if keys and keys.file), None)
    if table and study.files.path(table).resolve() == (folder / NEXT_BATCHES).resolve():
        with located(path, "lab.file"):
            raise InputError(
                "the design would replace this file. Copy it out of the folder, and name the copy"
            )
    claim(folder, (TABLE, RECIPE, STUDY))


def _write_tables(
    design: Design, record: dict[str, Any], files: Mapping[str, Path], folder: Path, solver: Solver
) -> None:
    """Write the folder but for its report. `record` gains what is known only after solving."""
    swept = [name for name in design.table if name == "volume_fraction" or name.startswith("blend_")]
    record |= {
        "command": "design",
        "rows": len(design.table),
        "swept": swept,
        "verdict": list(design.summary),
    }
    record |= {"any_failed": bool(solver.failed), "solved_with": solver.solved_with()}
    results = Results(design.table, pd.DataFrame(columns=["status", "notes"]), record)
    set_aside("run", folder, solver.notify)
    save(results, folder)
    write_file(folder / TABLE, csv_text(design.table))
    write_file(folder / RECIPE, csv_text(design.recipe))
    content = _with_files(
        record["study"], {name: relative_path(path, folder) for name, path in files.items()}
    )
    write_file(folder / STUDY, _HEADING + tomli_w.dumps(content))


def _with_files(content: Any, paths: Mapping[str, str]) -> Any:
    """The study with other paths to its files, and without the empty values that TOML cannot hold."""
    if isinstance(content, dict):
        return {
            key: _with_files(value, {} if key in _TEXT_KEYS else paths)
            for key, value in content.items()
            if value is not None
        }
    if isinstance(content, list):
        return [_with_files(each, paths) for each in content]
    return paths.get(content.strip(), content) if isinstance(content, str) else content
