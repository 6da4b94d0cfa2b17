"""The search for a model with ``(1 | object)``: the mode and the deviations, each in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference.departures import LaplaceModel
from pickanystats.inference.hessian import information
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.departures import Departures
from pickanystats.model.parameters import Parameters
from pickanystats.optimize import quadrature
from pickanystats.optimize.maximise import maximise
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, turning
from pickanystats.optimize.refine import solution_at
from pickanystats.optimize.search import search
from pickanystats.optimize.solution import Solution
from pickanystats.parallel import progress_bar, single_threaded_blas


def search_with_departures(
    structure: Structure, controls: Controls, rational: bool, given: Sequence[Parameters]
) -> tuple[Structure, Solution]:
    """Return the structure with the best deviations, and its solution.

    The search starts from free objects. Where a map has rival optima, which covariates may rank
    otherwise, it also starts from objects that do not depart at all.
    """
    spec, found = structure.spec, []
    rivals = spec.object_terms and not given and (spec.unfolds or spec.segments > 1)
    for tied in (False, True)[: 1 + (rivals and not spec.objects_fixed)]:
        limit = _without_departures(structure, tied)
        first = search(limit, replace(controls, tol=POLICY.candidate_tol), rational, given)
        with single_threaded_blas():
            found.append(_maximise(structure, first, limit.layout.expand(first.free), controls))
    return max(found, key=lambda each: (each[1].converged, each[1].objective))


def _without_departures(structure: Structure, tied: bool) -> Structure:
    """Return the model with its objects free, or `tied` to their covariates, under a ridge."""
    bases = {name: each.basis for name, each in structure.design.departures.items() if tied}
    design = replace(
        structure.design,
        departures={},
        object_basis=bases.get("objects"),
        threshold_basis=bases.get("thresholds"),
    )
    penalty = structure.spec.penalty or structure.spec.estimator.penalty
    return structure.with_spec(design, departures=False, object_terms=tied, penalty=penalty)


def _maximise(
    structure: Structure, first: Solution, start: Parameters, controls: Controls
) -> tuple[Structure, Solution]:
    """Maximise Laplace's approximation from `start`, the estimates of a `first` solution.

    The objects end near their posterior means.
    """
    departures = {
        name: replace(each, sd=_first_deviation(each, start[name]))
        for name, each in structure.design.departures.items()
    }
    structure, plan, rule = _with(structure, departures), first.plan, first.rule
    free, iterations = structure.layout.pack(start), first.iterations
    for _ in range(POLICY.most_remaximisations):
        with progress_bar(None, "objects' departures", controls.progress) as bar:
            iteration = _Iteration(structure, free, rule)
            for _ in range(controls.maxiter or POLICY.departure_iterations):
                iterations += 1
                iteration.rule = quadrature.rule_of(
                    plan, iteration.structure, iteration.free, iteration.rule
                )
                if converged := iteration.advance():
                    break
                bar.update()
        structure, free, rule = iteration.structure, iteration.free, iteration.rule
        value = Objective(structure, rule).value(free)
        top = replace(iteration.top, value=value, converged=converged, iterations=iterations)
        found = solution_at(structure, top, rule, plan)
        if plan is None or found.integration_error <= plan.tolerance(structure):
            break
        if (plan := quadrature.checked_plan(structure, free, structure, plan, rule)) == found.plan:
            break
    volume, parameters = iteration.log_volume(), structure.layout.expand(found.free)
    priors = sum(each(parameters[name])[0] for name, each in structure.design.departures.items())
    return _with(structure, iteration.model.with_errors()), replace(
        found,
        llf=found.llf - priors + volume,
        objective=found.objective + volume,
        starts=first.starts,
        recurred=first.recurred,
    )


class _Tilted(Objective):
    """The objective less a linear function of the free numbers."""

    def __init__(self, structure: Structure, rule: Rule, tilt: Floats) -> None:
        super().__init__(structure, rule)
        self.tilt = tilt

    def evaluate(self, free: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, by_person = super().evaluate(free)
        return value - float(self.tilt @ free), gradient - self.tilt, by_person


class _Iteration:
    """An iteration toward the maximum of the objective less half the log determinant.

    That determinant moves with every parameter. Its gradient is the `tilt`. Distances are not
    linear in the departures, and a linear tilt can run away there, so unfolding stays at the mode.
    """

    def __init__(self, structure: Structure, free: Floats, rule: Rule) -> None:
        self.structure, self.free, self.rule = structure, free, rule
        self.tilt, self._last = np.zeros((2, len(free)))
        self._moved, self._damping = np.inf, 1.0
        self._information = information(Objective(structure, rule), free)

    def advance(self) -> bool:
        """Find the mode, then new deviations and a new tilt. Return whether all have settled."""
        structure, start = self.structure, self.free
        root = _inverse_root(self._information)
        held = Preconditioner(root, turning(structure, start))
        tilted = _Tilted(structure, self.rule, self.tilt)
        top = maximise(tilted, start, held, POLICY.departure_tol, POLICY.restart_iterations)
        self.top, self.free, move = top, top.free, np.linalg.solve(root, top.free - start)
        self._information = information(Objective(structure, self.rule), self.free)
        self.model = model = LaplaceModel(structure, self.free, self._information)
        # Moves that undo each other show that the updates overshoot.
        if move @ np.linalg.solve(root, self._last) < -0.5 * move @ move:
            self._damping *= 0.6
        self._last, retilt = top.free - start, 0.0
        self._moved += float(np.linalg.norm(move))
        if self._moved > POLICY.departure_retilt and not structure.spec.unfolds:
            change = self._damping * (self._tilt(model.root()) - self.tilt)
            self.tilt, self._moved = self.tilt + change, 0.0
            retilt = float(np.linalg.norm(change @ root))
        departures = model.best_departures(self._damping)
        variances = np.array([each.variance for each in departures.values()])
        change = np.abs(variances - model.variances) / (variances + model.sampling)
        if change.max() < POLICY.departure_change and retilt < POLICY.departure_retilt / 10:
            return top.converged
        self.structure = _with(structure, departures)
        self._information += model.precision_change(variances)
        return False

    def log_volume(self) -> float:
        """Return what the integral adds to the objective, less what the tilt has gained."""
        model = self.model
        volume = model.log_volume(model.variances, model.free, best_effects=True)
        return volume - float(((self.tilt @ model.root()) ** 2).sum()) / 2

    def _tilt(self, root: Floats) -> Floats:
        """Return the gradient of ½ tr(CH), by second differences along the columns of C's root.

        It does not grow with the persons as the information does, so a sample of them suffices.
        """
        structure, rule, most = self.structure, self.rule, POLICY.departure_probes
        if not rule.adaptive:
            structure = structure.with_design(structure.design.sample(POLICY.subsample_persons))
        whole, count = root, root.shape[1]
        if count > most:
            root = (
                root @ np.random.default_rng(0).choice([-1, 1], (root.shape[1], most)) / most**0.5
            )
        objective, reach = Objective(structure, rule), POLICY.departure_reach
        steps = root * (reach / np.sqrt(max(count / most, 1)))
        centre = objective.evaluate(self.free)[1]
        bends = sum(
            objective.evaluate(self.free + side * step)[1] - centre
            for step in steps.T
            for side in (1, -1)
        )
        tilt = -np.asarray(bends) * np.vdot(root, root) / np.vdot(steps, steps) / 2
        # The expansion holds only while it moves each departure by a part of its error.
        return tilt / max(2 * np.linalg.norm(tilt @ whole) / np.sqrt(count), 1)


def _inverse_root(matrix: Floats) -> Floats:
    """Return a root of the inverse, with weak or wrong curvature made positive."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-3 * np.median(np.abs(values)) ** 0.5))


def _first_deviation(departures: Departures, values: Floats) -> float:
    """Return the deviation of the residuals, and a little more, so that it is never zero."""
    residuals = values - departures.projection @ values
    return float(np.sqrt((residuals**2).mean() + 0.01 * values.var() + 1e-4))


def _with(structure: Structure, departures: dict[str, Departures]) -> Structure:
    return structure.with_design(replace(structure.design, departures=departures))
