"""The search for a lab, which waits for it after every batch, and whose next batch will move the answer again."""

from dataclasses import replace

from femtim.execution.solver import Solver
from femtim.homogenise.case import Case
from femtim.lab.learn import Lab
from femtim.materials.properties import Properties
from femtim.search.optimiser import Optimiser, Trial
from femtim.search.rounds import Planned, Search
from femtim.search.space import DesignSpace, Shares
from femtim.spec.note import Note

_MARGIN = 0.03  # inside the estimated limits, so that the luck of its packing seldom makes a recipe miss them
_GAIN = 0.1  # for which to solve another recipe
_MOST_ROUNDS = 5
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
        optimiser = self.optimiser(_MARGIN)
        best = optimiser.best(rough=True)
        for _ in range(_MOST_ROUNDS):
            self._solve([best])
            # The blend has been searched for once. Only a miss, or a cell that surprises, warrants that again.
            settled = self.optimiser(_MARGIN).best_loading(best.shares)
            if self._will_do(settled):
                break
            optimiser = self.optimiser(_MARGIN)
            if self._will_do(best := optimiser.best(rough=True)):
                break
        return optimiser

    def _will_do(self, hoped: Trial) -> bool:
        """Whether the best recipe that has been solved is nearly as good as an estimated one."""
        if not self.solved or (leader := self.solved[0][0]).failed:
            return False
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
