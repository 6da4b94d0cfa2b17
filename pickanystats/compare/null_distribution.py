"""The parametric bootstrap of a likelihood ratio."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.compare.nesting import alignment
from pickanystats.compare.saturated import Saturated
from pickanystats.errors import BREAKDOWNS, DataError
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.solving import solve
from pickanystats.formula.options import Controls
from pickanystats.parallel import run_all
from pickanystats.predict.simulation import draw_answers
from pickanystats.problem.problem import Problem

#: In standard errors. It leaves the likelihood ratio right to about three decimals.
_TOL = 3e-3
#: The most answers in a simulated sample, each of which takes some tens of bytes.
_MOST_CELLS = 20_000_000


def refuse_huge_sample(problem: Problem) -> None:
    """Refuse frequency weights that stand for more persons than can be simulated one by one."""
    persons, values = problem.weights.sum(), problem.response.values
    if persons > len(values) and persons * values.shape[1] > _MOST_CELLS:
        raise DataError(
            f"bootstrap= simulates every person, and the weights {problem.options['weights']!r} "
            f"count {persons:,.0f}, where at most {_MOST_CELLS // values.shape[1]:,} fit in "
            "memory. Leave out bootstrap=. If they are sampling weights, refit with "
            "weight_type='survey'."
        )


def bootstrap_pvalue(
    null: Fit, alternative: Fit | None, observed: float, draws: int, controls: Controls
) -> tuple[float, int]:
    """Return the p-value and the number of failed refits. No alternative means saturated."""
    ratios = run_all(
        _Replicate(null, alternative, controls.seed),
        range(draws),
        n_jobs=controls.n_jobs,
        progress=controls.progress,
        label="bootstrap test",
    )
    done = np.array([ratio for ratio in ratios if np.isfinite(ratio)])
    as_large = (done >= observed - 1e-3).sum()
    return (1 + as_large) / (1 + len(done)) if len(done) else np.nan, draws - len(done)


@dataclass(frozen=True)
class _Replicate:
    """Draws a sample from the null, and searches both models as hard as the real data were."""

    null: Fit
    alternative: Fit | None
    seed: int

    def __call__(self, number: int) -> float:
        null, rng = self.null, np.random.default_rng([self.seed, number])
        persons = np.repeat(np.arange(len(null.persons)), null.problem.weights.astype(int))
        try:
            values = draw_answers(_with_other_objects(null, rng), persons, rng)
            small = _refit(null, null.problem.with_answers(values, persons))
            if self.alternative is None:
                ratio = 2 * (Saturated(small.problem).llf - small.solution.llf)
                return ratio if small.solution.converged else np.nan
            large = _refit(self.alternative, self._posed(self.alternative, values, persons))
        except (DataError, *BREAKDOWNS):
            return np.nan
        if not (small.solution.converged and large.solution.converged):
            return np.nan
        best = large.solution.objective
        if null.spec.dim or null.spec.has_classes:
            best = max(
                best,
                solve(large.problem, replace(large.controls, starts=1), small).solution.objective,
            )
        return 2 * (best - small.solution.objective)

    def _posed(self, large: Fit, values: Floats, persons: Ints) -> Problem:
        """Pose the larger model on the null's sample, whatever order each had its data in."""
        position, objects = alignment(self.null.problem, large.problem)
        drawn = replace(self.null.problem.response, values=values).among(large.objects, objects)
        return replace(large.problem, response=drawn).with_answers(drawn.values, position[persons])


def _with_other_objects(fit: Fit, rng: np.random.Generator) -> Fit:
    """Draw the objects' random effects anew, as a test of their effects counts them as a sample."""
    drawn = {
        name: rng.normal(each.projection @ fit.parameters[name], each.sd)
        for name, each in fit.problem.design.object_effects.items()
    }
    theta = fit.layout.pack(fit.parameters | drawn)
    return replace(fit, solution=replace(fit.solution, theta=theta)) if drawn else fit


def _refit(fit: Fit, problem: Problem) -> Fit:
    return solve(problem, replace(fit.controls, tol=_TOL, n_jobs=None, progress=False))
