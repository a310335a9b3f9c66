"""Search on the estimate, solve the best recipes in full, correct the estimate, and search again."""

from dataclasses import dataclass, field
from itertools import pairwise

from femtim.errors import InputError, SolveError
from femtim.execution.solver import Solver
from femtim.homogenise.case import Case
from femtim.materials.properties import Properties
from femtim.results.notes import notes_text
from femtim.results.rows import input_row, results
from femtim.search.estimate import Estimator
from femtim.search.optimiser import EXACT_LIMITS, Optimiser, Trial, distance
from femtim.search.space import DesignSpace, Shares
from femtim.study.goals import GOALS
from femtim.study.plan import Plan, plan_study
from femtim.study.realizations import mean

_EXPLORING_ROUNDS = 2  # in which the second recipe is unlike the best
_USUAL_ROUNDS, _MOST_ROUNDS = 4, 7  # the later ones only while the best solved recipe is far from the goal
_UNLIKE, _NEIGHBOURING = 0.12, 0.04  # distances in shares, or in fraction
_MARGIN, _WIDE_MARGIN = 0.003, 0.015
_GAIN = 0.01
_HOPEFUL = 1.25  # far from any solved cell, an estimate this much worse than the best may yet be better
_FORMULA_ROWS = 5
_RETREAT = 0.01  # in fraction, from a cell that failed

Planned = dict[tuple[Shares, float], Plan]  # by the shares and the fraction


@dataclass(eq=False)
class Search:
    """The search for a recipe. Its rounds are the same on any machine, so a rerun finds all in the store."""

    space: DesignSpace
    solver: Solver
    solved: list[tuple[Trial, Plan]] = field(default_factory=list)  # the best first
    ceilings: dict[Shares, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.estimator = Estimator(self.space.even_blend)
        self.has_cells = not self.estimator.is_exact
        self._refusal: InputError | None = None

    def optimiser(self, margin: float = 0.0) -> Optimiser:
        targets = self.space.targets
        return Optimiser(
            self.space, self.estimator, targets, GOALS[targets.goal or ""], self.ceilings, margin
        )

    def run(self) -> Optimiser:
        """Find and solve the best recipes. Returns the last optimiser, whose estimate knows every solved cell."""
        if self.has_cells:
            optimiser = self._rounds()
        else:
            optimiser = self.optimiser()
            chosen = [optimiser.best()]
            while len(chosen) < _FORMULA_ROWS and (other := _best_apart(optimiser, chosen, _NEIGHBOURING)):
                chosen.append(other)
            self._solve(chosen)
        if not self.solved:
            raise self._refusal or SolveError("no recipe could be solved")
        if (best := self.solved[0][0]).failed:
            raise SolveError(f"no recipe could be solved: {notes_text(best.row['notes'])}")
        return optimiser

    def _rounds(self) -> Optimiser:
        number = 0
        while True:
            optimiser = self.optimiser(_MARGIN)
            best = optimiser.best()
            if number >= _EXPLORING_ROUNDS:
                best = self._settled(optimiser, best)
            unexplored = self._unexplored(optimiser) if number < _MOST_ROUNDS else None
            if self._goes_on(number, best):
                second = unexplored or self._companion(number, optimiser, best)
                self._solve([best, second] if second else [best])
            elif unexplored:
                self._solve([unexplored])
            else:
                return optimiser
            number += 1

    def _settled(self, optimiser: Optimiser, best: Trial) -> Trial:
        """A blend that has been solved, if it does nearly as well: its estimate is the surer."""
        familiar = (optimiser.best_loading(trial.shares) for trial, _ in self.solved)
        rival = min(familiar, key=Trial.rank, default=best)
        return rival if rival.feasible and rival.score <= (1 + self._gain()) * best.score else best

    def _gain(self, in_conductivity: float = _GAIN) -> float:
        """The gain in the goal for which to solve again. The loading moves k several times as much as itself."""
        return in_conductivity * (0.3 if self.space.targets.seeks_least else 1)

    def _explores(self, number: int) -> bool:
        return self.space.dimension > 0 and number < _EXPLORING_ROUNDS

    def _unexplored(self, optimiser: Optimiser) -> Trial | None:
        """The middle of a wide gap beside the best fraction solved, if a joint's optimum may lie in it.

        A joint weighs k against the stiffness, whose estimate is the rougher, and its optimum is flat.
        """
        if not self.solved or self.space.dimension or self.space.targets.goal != "joint_resistance":
            return None
        leader = self.solved[0][0]
        blend = self.space.blend(leader.shares)
        ends = blend.fractions.low, optimiser.highest_fraction(blend)
        fractions = sorted({*ends, *(trial.fraction for trial, _ in self.solved)})
        gaps = [gap for gap in pairwise(fractions) if leader.fraction in gap and gap[1] - gap[0] > _UNLIKE]
        middles = (optimiser.estimated(blend, round(sum(gap) / 2, 5)) for gap in gaps)
        hopeful = (each for each in middles if each.feasible and each.score < _HOPEFUL * leader.score)
        return min(hopeful, key=Trial.rank, default=None)

    def _goes_on(self, number: int, best: Trial) -> bool:
        if number == 0:
            return True
        if number == _MOST_ROUNDS or best.failed:
            return False
        if not self.solved or self._explores(number):
            return True
        leader = self.solved[0][0]
        if not leader.feasible:
            return best.feasible or (number < _USUAL_ROUNDS and best.violation < leader.violation - 0.01)
        gain = self._gain() * (1 if number < _USUAL_ROUNDS else 3)
        return best.feasible and best.score < (1 - gain) * leader.score

    def _companion(self, number: int, optimiser: Optimiser, best: Trial) -> Trial | None:
        """A round's second recipe: at first an unlike one, and later one further inside a limit than the best."""
        taken = [best, *(trial for trial, _ in self.solved)]
        if number == 0 or self._explores(number):
            return _best_apart(optimiser, taken, _UNLIKE)
        if best.feasible and any(
            e > -_MARGIN for name, e in best.excesses.items() if name not in EXACT_LIMITS
        ):
            safer = self.optimiser(_WIDE_MARGIN * max(number - 1, 1))
            return safer.best_loading(best.shares) if self.space.chooses_fraction else safer.best()
        return _best_apart(optimiser, taken, _NEIGHBOURING)

    def _solve(self, trials: list[Trial]) -> None:
        known = {trial[:2] for trial, _ in self.solved}
        planned = dict(filter(None, (self._planned(trial) for trial in trials if trial[:2] not in known)))
        solved = self._results(planned)
        for (shares, fraction), plan in planned.items():
            ((specimen, applications),) = plan.blocks
            row = input_row(specimen) | applications[0].inputs | next(results(specimen, applications, solved))
            if (shares, fraction) not in known:
                self.solved.append((self.optimiser().judged(shares, fraction, row), plan))
            if (
                specimen.cases
                and (cell := mean([solved[case] for case in specimen.cases])).status != "failed"
            ):
                self.estimator.learn(self.space.blend(shares), fraction, cell)
            elif specimen.cases:
                self.ceilings[shares] = fraction - _RETREAT
        self.solved.sort(key=lambda pair: pair[0].rank())

    def _results(self, planned: Planned) -> dict[Case, Properties]:
        return self.solver.solve(case for plan in planned.values() for case in plan.cases())

    def _planned(self, trial: Trial) -> tuple[tuple[Shares, float], Plan] | None:
        """The recipe as `femtim run` plans it. If its cell cannot be that dense, the densest that can."""
        shares = trial.shares
        if plan := self._plan(shares, trial.fraction):
            return (shares, trial.fraction), plan
        fits, jams = self.space.blend(shares).fractions.low, trial.fraction
        while jams - fits > 0.004:
            middle = round((fits + jams) / 2, 4)
            if denser := self._plan(shares, middle):
                fits, plan = middle, denser
            else:
                jams = middle
        self.ceilings[shares] = fits if plan else fits - _RETREAT
        return ((shares, fits), plan) if plan else None

    def _plan(self, shares: Shares, fraction: float) -> Plan | None:
        try:
            return plan_study(self.space.recipe(shares, fraction))
        except InputError as error:
            self._refusal = self._refusal or error
            return None


def _best_apart(optimiser: Optimiser, taken: list[Trial], apart: float) -> Trial | None:
    """The best blend tried that is so far from all of these, and meets the limits if the first of them does."""
    others = [
        trial
        for trial in optimiser.tried.values()
        if not trial.failed
        and trial.violation < taken[0].violation + 1
        and trial.feasible >= taken[0].feasible
        and all(distance(trial.shares, each.shares) >= apart for each in taken)
    ]
    return min(others, key=Trial.rank, default=None)
