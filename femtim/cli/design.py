"""`femtim design`"""

import sys

from femtim.cli.run import (
    JobsFlag,
    MemoryLimitFlag,
    NoPlotsFlag,
    OutFlag,
    SchedulerFlag,
    StudyArgument,
    TimeLimitFlag,
    case_counts,
)
from femtim.text import listed


def design(
    study: StudyArgument,
    out: OutFlag = None,
    jobs: JobsFlag = None,
    scheduler: SchedulerFlag = None,
    time_limit: TimeLimitFlag = None,
    memory_limit: MemoryLimitFlag = None,
    no_plots: NoPlotsFlag = False,
) -> None:
    """Choose the blend's shares and the loading that best meet the goal and limits of [optimum]."""
    from femtim.study.document import read_document
    from femtim.workflows.start import open_solver

    document = read_document(study)
    folder = out or document.default_folder
    with open_solver(document, folder, jobs, scheduler, time_limit, memory_limit) as solver:
        from femtim.workflows.design import NEXT_BATCHES, RECIPE, STUDY, TABLE, design_recipe

        found = design_recipe(document, solver, plots=not no_plots)
        print(found)
    for line in case_counts(solver):
        print(line, file=sys.stderr)
    written = [TABLE, RECIPE, STUDY]
    if "lab" in found.study:
        written.append(NEXT_BATCHES)
    if not no_plots:
        written.append("report.html")
    print(f"Wrote {listed(written)} in {folder}", file=sys.stderr)
