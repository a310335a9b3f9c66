"""The search for a lab, which waits for it after every batch, and whose next batch will move the answer again."""

import math
from dataclasses import replace

from femtim.execution.solver import Solver
from femtim.homogenise.case import Case
from femtim.lab.learn import Lab
from femtim.materials.properties import Properties
from femtim.search.optimiser import Optimiser, Trial
from femtim.search.rounds import Planned, Search
from femtim.search.space import DesignSpace, Shares
from femtim.spec.columns import CONDUCTIVITY, MODULUS
from femtim.spec.note import Note

# How far to aim inside the estimated limits, so that the luck of its packing seldom makes a recipe miss them.
_MARGINS = 0.03, 0.003
_GAIN = 0.1  # for which to solve another recipe
_MOST_ROUNDS = 4
_RIVALS = 8  # the best blends, which are looked at again after each round
_ESTIMATED = Note.doubt(
    "stiffness-estimated",
    "E and the hardness are estimated from the cells of other recipes, and `femtim run` on this one solves them",
)


class LabSearch(Search):
    """A search that starts from the cells of a lab's batches, and solves one recipe at a time."""

    def __init__(self, space: DesignSpace, solver: Solver, lab: Lab) -> None:
        super().__init__(space, solver)
        self.made: list[tuple[Shares, float]] = []  # the shares and the fraction of each batch that was mixed
        for each in lab.solved:
            weights = (lab.bench.densities[1:] * each.mix.shares).tolist()
            if each.batch.was_mixed and (shares := self.space.shares_of(each.mix.shares, weights)):
                self.made.append((shares, each.mix.fraction))
                if each.cell.status != "failed" and each.mix.fraction:
                    self.estimator.learn(self.space.blend(shares), each.mix.fraction, each.cell)

    def _rounds(self) -> Optimiser:
        searched = self._searched()
        best = self._best_of(searched)
        for _ in range(_MOST_ROUNDS):
            self._solve([best])
            if self._is_surprise(best):
                searched = self._searched()
            if self._will_do(best := self._best_of(searched)):
                break
        return searched

    def _searched(self) -> Optimiser:
        optimiser = self.optimiser(_MARGINS[0])
        optimiser.best(rough=True)
        return optimiser

    def _best_of(self, searched: Optimiser) -> Trial:
        """The best of a search's leading blends by the estimate as it now is, with the widest margin that fits."""
        for optimiser in map(self.optimiser, _MARGINS):
            best = min(map(optimiser.best_loading, searched.leaders(_RIVALS)), key=Trial.rank)
            if best.feasible:
                break
        return best

    def _is_surprise(self, estimated: Trial) -> bool:
        """Whether a recipe's cell was so unlike its estimate that the whole search must be made again."""
        solved = next((trial for trial, _ in self.solved if trial[:2] == estimated[:2]), None)
        if solved is None or solved.failed:
            return True
        names = (column.name for column in (CONDUCTIVITY, MODULUS) if column.name in solved.row)
        return any(abs(math.log(solved.row[name] / estimated.row[name])) > _GAIN for name in names)

    def _will_do(self, hoped: Trial) -> bool:
        """Whether the best recipe that has been solved is nearly as good as an estimated one."""
        if hoped.failed:
            return True
        if not self.solved or (leader := self.solved[0][0]).failed:
            return False
        hoped = self.optimiser().judged(*hoped[:3])  # without the margin
        if not leader.feasible:
            return not hoped.feasible and leader.violation < hoped.violation + _GAIN
        return not hoped.feasible or (1 - self._gain(_GAIN)) * leader.score < hoped.score

    def _results(self, planned: Planned) -> dict[Case, Properties]:
        """The cells' results. A stiffness takes several times as long as k, so one solved cell serves them all."""
        blend = self.space.even_blend
        if blend.pressure or not self.estimator.knows_stiffness:
            return super()._results(planned)
        recipes = {case: recipe for recipe, plan in planned.items() for case in plan.cases()}
        thermal = {case: replace(case, settings=replace(case.settings, stiffness=False)) for case in recipes}
        solved, results = self.solver.solve(thermal.values()), {}
        for case, (shares, fraction) in recipes.items():
            own, estimate = solved[thermal[case]], self.estimator.cell(self.space.blend(shares), fraction)
            results[case] = replace(
                own,
                notes=(*own.notes, _ESTIMATED),
                youngs_modulus=estimate.youngs_modulus,
                poisson_ratio=estimate.poisson_ratio,
            )
        return results
