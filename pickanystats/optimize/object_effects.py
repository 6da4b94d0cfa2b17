"""The search for a model with ``(1 | object)``: the mode and the deviations, each in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference.hessian import information
from pickanystats.inference.object_effects import LaplaceModel
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.object_effects import ObjectEffects
from pickanystats.model.parameters import Parameters
from pickanystats.optimize import quadrature
from pickanystats.optimize.maximise import maximise
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, held_directions
from pickanystats.optimize.refine import solution_at
from pickanystats.optimize.search import search
from pickanystats.optimize.solution import Solution
from pickanystats.parallel import progress_bar, single_threaded_blas


def search_with_object_effects(
    structure: Structure, controls: Controls, rational: bool, given: Sequence[Parameters]
) -> tuple[Structure, Solution]:
    """Return the structure with the best standard deviations, and its solution.

    The search starts from free objects. Where a map has rival optima, which covariates may rank
    otherwise, it also starts from objects without random effects.
    """
    spec, found = structure.spec, []
    rivals = spec.object_terms and not given and (spec.unfolds or spec.segments > 1)
    for tied in (False, True)[: 1 + (rivals and not spec.objects_fixed)]:
        limit = _without_object_effects(structure, tied)
        first = search(limit, replace(controls, tol=POLICY.maximising.near_tol), rational, given)
        with single_threaded_blas():
            found.append(_maximise(structure, first, limit.layout.expand(first.theta), controls))
    return max(found, key=lambda each: (each[1].converged, each[1].objective))


def _without_object_effects(structure: Structure, tied: bool) -> Structure:
    """Return the model with its objects free, or `tied` to their covariates, under a ridge."""
    bases = {name: each.basis for name, each in structure.design.object_effects.items() if tied}
    design = replace(
        structure.design,
        object_effects={},
        object_basis=bases.get("objects"),
        threshold_basis=bases.get("thresholds"),
    )
    penalty = structure.spec.penalty or structure.spec.estimator.penalty
    random = structure.spec.person_effects
    return structure.with_spec(design, random=random, object_terms=tied, penalty=penalty)


def _maximise(
    structure: Structure, first: Solution, start: Parameters, controls: Controls
) -> tuple[Structure, Solution]:
    """Maximise Laplace's approximation from `start`, the estimates of a `first` solution.

    The objects end near their posterior means.
    """
    object_effects = {
        name: replace(each, sd=_first_sd(each, start[name]))
        for name, each in structure.design.object_effects.items()
    }
    structure, plan, rule = _with(structure, object_effects), first.plan, first.rule
    theta, iterations = structure.layout.pack(start), first.iterations
    for _ in range(POLICY.lattice.most_remaximisations):
        # Distances are not linear in the random effects, so unfolding stays at the mode. With very
        # few persons the correction can run away, and then any model does.
        for corrected in (False,) if structure.spec.unfolds else (True, False):
            iteration = _Iteration(structure, theta, rule, corrected)
            converged = iteration.run(plan, controls)
            iterations += iteration.count
            if converged or iteration.count == controls.maxiter:
                break
        structure, theta, rule = iteration.structure, iteration.theta, iteration.rule
        value = Objective(structure, rule).value(theta)
        top = replace(iteration.top, value=value, converged=converged, iterations=iterations)
        found = solution_at(structure, top, rule, plan)
        if plan is None or found.integration_error <= plan.tolerance(structure):
            break
        if (plan := quadrature.checked_plan(structure, theta, structure, plan, rule)) == found.plan:
            break
    volume, parameters = iteration.log_volume(), structure.layout.expand(found.theta)
    priors = sum(
        each(parameters[name])[0] for name, each in structure.design.object_effects.items()
    )
    return _with(structure, iteration.model.with_errors()), replace(
        found,
        llf=found.llf - priors + volume,
        objective=found.objective + volume,
        starts=first.starts,
        recurred=first.recurred,
    )


class _Corrected(Objective):
    """The objective less a linear function of θ."""

    def __init__(self, structure: Structure, rule: Rule, correction: Floats) -> None:
        super().__init__(structure, rule)
        self.correction = correction

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, by_person = super().evaluate(theta)
        return value - float(self.correction @ theta), gradient - self.correction, by_person


class _Iteration:
    """An iteration toward the maximum of the objective less half the log determinant.

    That determinant moves with every parameter. If the iteration is `corrected`, the
    determinant's gradient is a linear `correction` of the objective. Else it stays at the mode.
    """

    def __init__(self, structure: Structure, theta: Floats, rule: Rule, corrected: bool) -> None:
        self.structure, self.theta, self.rule, self._corrected = structure, theta, rule, corrected
        self.correction, self._last = np.zeros((2, len(theta)))
        self._moved, self._damping, self.count = np.inf, 1.0, 0
        self._information = information(Objective(structure, rule), theta)

    def run(self, plan: Plan | None, controls: Controls) -> bool:
        """Advance until all has settled, or a standard deviation runs away. Return which."""
        start, policy = self.structure.layout.expand(self.theta), POLICY.object_effects
        spreads = [start[name].var(axis=0).mean() for name in self.structure.design.object_effects]
        growth = policy.corrected_growth if self._corrected else policy.most_growth
        most = None
        with progress_bar(None, "random objects", controls.progress) as bar:
            while self.count < (controls.maxiter or policy.iterations):
                self.count += 1
                self.rule = quadrature.rule_of(plan, self.structure, self.theta, self.rule)
                if self.advance():
                    return True
                most = growth**2 * (spreads + self.model.sampling) if most is None else most
                if (self.model.variances > most).any():
                    break
                bar.update()
        return False

    def advance(self) -> bool:
        """Renew the mode, the standard deviations and the correction. Return if all settled."""
        structure, start = self.structure, self.theta
        root = _inverse_root(self._information)
        held = Preconditioner(root, held_directions(structure, start))
        corrected = _Corrected(structure, self.rule, self.correction)
        top = maximise(
            corrected, start, held, POLICY.object_effects.tol, POLICY.maximising.restart_iterations
        )
        self.top, self.theta, move = top, top.theta, np.linalg.solve(root, top.theta - start)
        self._information = information(Objective(structure, self.rule), self.theta)
        self.model = model = LaplaceModel(structure, self.theta, self._information)
        # Moves that undo each other show that the updates overshoot.
        if move @ np.linalg.solve(root, self._last) < -0.5 * move @ move:
            self._damping *= 0.6
        self._last, correction_change = top.theta - start, 0.0
        self._moved += float(np.linalg.norm(move))
        if self._moved > POLICY.object_effects.renewal and self._corrected:
            change = self._damping * (self._correction(model.root()) - self.correction)
            self.correction, self._moved = self.correction + change, 0.0
            correction_change = float(np.linalg.norm(change @ root))
        object_effects = model.best_object_effects(self._damping)
        variances = np.array([each.variance for each in object_effects.values()])
        change = np.abs(variances - model.variances) / (variances + model.sampling)
        if (
            change.max() < POLICY.object_effects.change
            and correction_change < POLICY.object_effects.renewal / 10
        ):
            return top.converged
        self.structure = _with(structure, object_effects)
        self._information += model.precision_change(variances)
        return False

    def log_volume(self) -> float:
        """Return what the integral adds to the objective, less what the correction has gained."""
        model = self.model
        volume = model.log_volume(model.variances, model.theta, best_effects=True)
        return volume - float(((self.correction @ model.root()) ** 2).sum()) / 2

    def _correction(self, root: Floats) -> Floats:
        """Return the gradient of ½ tr(CH), by second differences along the columns of C's root.

        It does not grow with the persons as the information does, so a sample of them suffices.
        """
        structure, rule, most = self.structure, self.rule, POLICY.object_effects.probes
        if not rule.adaptive:
            structure = structure.with_design(structure.design.sample(POLICY.subsample.persons))
        whole, count = root, root.shape[1]
        if count > most:
            root = (
                root @ np.random.default_rng(0).choice([-1, 1], (root.shape[1], most)) / most**0.5
            )
        objective, reach = Objective(structure, rule), POLICY.object_effects.reach
        steps = root * (reach / np.sqrt(max(count / most, 1)))
        centre = objective.evaluate(self.theta)[1]
        bends = sum(
            objective.evaluate(self.theta + side * step)[1] - centre
            for step in steps.T
            for side in (1, -1)
        )
        correction = -np.asarray(bends) * np.vdot(root, root) / np.vdot(steps, steps) / 2
        # The expansion holds only while it moves each effect by a part of its standard error.
        return correction / max(2 * np.linalg.norm(correction @ whole) / np.sqrt(count), 1)


def _inverse_root(matrix: Floats) -> Floats:
    """Return a root of the inverse, with weak or wrong curvature made positive."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-3 * np.median(np.abs(values)) ** 0.5))


def _first_sd(object_effects: ObjectEffects, values: Floats) -> float:
    """Return a little more than the standard deviation of the residuals, and never zero."""
    residuals = values - object_effects.projection @ values
    return float(np.sqrt((residuals**2).mean() + 0.01 * values.var() + 1e-4))


def _with(structure: Structure, object_effects: dict[str, ObjectEffects]) -> Structure:
    return structure.with_design(replace(structure.design, object_effects=object_effects))
