"""A whole run: solve, tabulate, find the optima, and write the folder."""

import hashlib
import json
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from femtim.execution.files import relative_path
from femtim.execution.solver import Solver
from femtim.results.folder import Results, claim, save, set_aside, versions
from femtim.spec.note import Severity
from femtim.study.plan import Plan

if TYPE_CHECKING:
    from pandas import DataFrame

    from femtim.results.data import ReportData


class Run(NamedTuple):
    results: Results
    data: "ReportData | None"  # what the report and the terminal show, of a run that has a folder


def run_study(
    plan: Plan, solver: Solver, *, optima: bool = True, plots: bool = True, fields: bool = False
) -> Run:
    """Solve a study. Files are written only if the solver has a folder."""
    folder = solver.folder
    if folder:
        claim(folder)
    lab = None
    if plan.study.tables.lab:
        from femtim.workflows.lab import with_lab

        plan, lab = with_lab(plan, solver)
    record = study_record(plan, plan.study.document.content, folder)
    if lab:
        record["lab"] = lab.sentences(plan.units)
    cases = plan.cases()
    solver.begin("Solving the cells")
    with ThreadPoolExecutor(1) as background:  # pandas loads while the workers solve
        background.submit(import_module, "femtim.results.optima")
        solved = solver.solve(cases)
    from femtim.results.answer import verdict
    from femtim.results.notes import with_text_notes
    from femtim.results.optima import optima_table
    from femtim.results.rows import results_table
    from femtim.results.sweep import sweeps_by_convention

    table = results_table(plan, solved)
    solver.begin("Refining the optimum")
    best = optima_table(plan, table, solver.solve) if optima else table.iloc[:0]
    # A row stands if some of its realizations solved, but the run has still had a failure.
    failed = any(found.status == "failed" for found in solved.values()) or (table["status"] == "failed").any()
    record |= {"any_failed": bool(failed), "solved_with": solver.solved_with()}
    results = Results(with_text_notes(table), with_text_notes(best), record)
    if folder is None:
        return Run(results, None)
    severities = ({note.severity for note in notes} for notes in table["notes"])
    record["unmixable"] = [row for row, found in enumerate(severities) if Severity.UNMIXABLE in found]
    data = _report_data(plan, table, best, record)
    if "feasible" in table:
        record["verdict"] = [sentence for sweep in sweeps_by_convention(data) for sentence in verdict(sweep)]
    set_aside("design", folder, solver.notify)
    save(results, folder)
    if plots:
        from femtim.report.page import write_report

        solver.begin("Drawing the report")
        write_report(data, folder, solver, lab)
    if fields:
        from femtim.workflows.grids import write_fields

        solver.begin("Writing the fields")
        write_fields(plan, folder, solver, plots)
    solver.begin("")
    return Run(results, data)


def _report_data(plan: Plan, table: "DataFrame", optima: "DataFrame", record: dict[str, Any]) -> "ReportData":
    from femtim.results.checks import with_bare_joint
    from femtim.results.data import ReportData

    rows = [(specimen, application) for specimen, applications in plan.blocks for application in applications]
    return ReportData.of(
        record,
        with_bare_joint(plan, table),
        optima,
        case_of=lambda row: next(iter(rows[row][0].cases), None),
        targets_of=lambda row: rows[row][1].targets,
    )


def study_record(plan: Plan, content: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The part of femtim-record.json that is known before solving. `content` is the study as it is written."""
    document = plan.study.document
    files = {name: _checksum(path) for name, path in plan.study.files.paths.items()}
    return {
        "title": plan.study.title,
        "rows": sum(len(applications) for _, applications in plan.blocks),
        "swept": plan.swept,
        "notes": plan.notes,
        "units": plan.units,
        "grades": plan.grades,
        "versions": versions(),
        "study": json.loads(json.dumps(content, default=_plain)),
        "source": document.text,
        "files": files,
        # Where the names of those files start from.
        "study_file": relative_path(document.path or Path("study"), folder or Path()),
    }


def _checksum(path: Path) -> str:
    """The SHA-256 of a file, which may be larger than memory, or of the files in a folder of slices."""
    if path.is_dir():
        parts = [_checksum(each) for each in sorted(path.iterdir()) if each.is_file()]
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _plain(value: Any) -> Any:
    """What a script may put in a study, as JSON."""
    convert: Callable[[], Any] | None = getattr(value, "tolist", None)
    if convert:
        return convert()
    return dict(value) if hasattr(value, "items") else list(value) if isinstance(value, range) else str(value)
