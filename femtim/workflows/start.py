"""The start of every command that solves: a checked study, and the solver that will work on it.

Importing the numerical libraries is much of a small run's time. This module therefore starts a worker first, and
imports the rest of femtim while that worker does the same.
"""

import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femtim.errors import InputError
from femtim.execution.workers import Workers
from femtim.machine import chosen_memory_limit, limited_memory
from femtim.spec.note import Severity
from femtim.study.document import Document
from femtim.units import to_si
from femtim.workflows.progress import ProgressBar

if TYPE_CHECKING:
    from femtim.execution.solver import Solver
    from femtim.study.plan import Plan


@contextmanager
def open_study(document: Document, *arguments: Any, **options: Any) -> Iterator[tuple["Plan", "Solver"]]:
    """A study's checked plan, and its solver. The arguments are those of `open_solver`."""
    with open_solver(document, *arguments, **options) as solver:
        from femtim.study.plan import read_plan

        solver.begin("Checking the study")
        plan = read_plan(document)
        solver.begin(options.get("label", "Solving"))
        for note in plan.notes:
            # Whether a recipe can be mixed is not known until a lab's batches have been solved.
            if not (note.severity == Severity.UNMIXABLE and plan.study.tables.lab):
                solver.notify(note)
        yield plan, solver


@contextmanager
def open_solver(
    document: Document,
    folder: Path | None,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: float | str | None = None,
    memory_limit: float | str | None = None,
    quiet: bool = False,
    label: str = "Solving",
) -> Iterator["Solver"]:
    """The solver for a study. Unless it is `quiet`, notes and progress go to standard error."""
    if folder and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the output")
    try:
        seconds = None if time_limit is None else to_si(time_limit, "time")
    except InputError as error:
        raise InputError(f"the time limit: {error}", "time_limit") from None

    def notify(note: str) -> None:
        if not quiet:
            print(f"Note: {note}.", file=sys.stderr)

    with ExitStack() as stack:
        stack.enter_context(limited_memory(memory_limit))
        workers = stack.enter_context(closing(Workers(one_thread=jobs == 1)))
        may_be_stored = folder is not None and (folder / "store").exists()
        # A lab runs its study again only once it has new batches.
        if document.has_finite_elements and scheduler is None and (document.has_lab or not may_be_stored):
            workers.start(document.has_solids)
        from femtim.execution.solver import Solver

        progress = ProgressBar(label) if quiet else stack.enter_context(ProgressBar(label))
        solver = Solver(
            folder,
            jobs=jobs,
            scheduler=scheduler,
            time_limit=seconds,
            progress=None if quiet else progress,
            begin=progress.begin,
            notify=notify,
            workers=workers,
        )
        stack.enter_context(solver)
        if scheduler is not None and chosen_memory_limit() is None:
            # This computer's memory does not count. The solver checks the cells against the cluster's.
            stack.enter_context(limited_memory(math.inf))
        yield solver
