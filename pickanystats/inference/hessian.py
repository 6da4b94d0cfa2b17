"""Minus the Hessian of an objective: by Louis's identity, or from differences of the gradient.

Persons' own parameters meet only through the shared ones, so the Hessian has a small
corner, a border, and one block for each person. A marginal fit is the case with no blocks.

n persons, P parameters that they share, and K of each person:

    corner  P × P
    border  n × K × P
    blocks  n × K × K
    scores  n × P
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.inference.coordinates import STEP
from pickanystats.inference.louis import louis
from pickanystats.inference.met_hessian import MOST_DIFFERENCED, differenced_parameters, met_hessian
from pickanystats.integrate.met_nodes import MetRule
from pickanystats.integrate.objective import Objective
from pickanystats.model.estimators import WEAK
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import difference_steps
from pickanystats.parallel import BarOf, progress_bar

#: Curvature below this, on the scale of a unit diagonal, is within the error of differencing.
FLAT = 2e-6

#: Takes θ, and returns a gradient and a value for each person.
Slopes = Callable[[Floats], tuple[Floats, Floats]]


def information(objective: Objective, theta: Floats) -> Floats:
    """Return minus the Hessian of the penalised objective, as one symmetric matrix.

    A joint fit's is too large to want whole: `BlockHessian` keeps it in parts.
    """
    if objective.layout.n_own:
        raise ValueError("Persons have parameters of their own, so use BlockHessian.")
    return BlockHessian.of(objective, theta).corner


@dataclass(frozen=True)
class Eliminated:
    """The `corner` once persons' own parameters follow the shared ones, by minus their `response`.

    A block's `inverse` is R diag(s) R', of `roots` and `signs`. A flat one has a sign of NaN.
    """

    corner: Floats
    response: Floats
    inverse: Floats
    roots: Floats
    signs: Floats


@dataclass(frozen=True)
class BlockHessian:
    """Minus the Hessian, and each person's scores.

    The penalty pulls persons' thresholds toward their mean, which ties every person to every
    other. Such a Hessian holds that mean as one more shared parameter, the last, which unties them.
    """

    corner: Floats
    border: Floats
    blocks: Floats
    scores: Floats
    own_scores: Floats

    @classmethod
    def of(
        cls,
        objective: Objective,
        theta: Floats,
        numerical: bool = False,
        progress: bool | None = False,
        label: str = "standard errors",
    ) -> "BlockHessian":
        """Differentiate twice at `theta`. No shared parameter may depend on a person's own."""
        structure, rule = objective.structure, replace(objective.rule, single_precision=False)
        spec, design = structure.spec, structure.design
        bar_of = partial(progress_bar, label=label, progress=progress)
        if isinstance(rule, MetRule) and not numerical:
            if len(differenced_parameters(structure.layout)) <= MOST_DIFFERENCED:
                return cls._marginal(*met_hessian(Objective(structure, rule), theta, bar_of))
            rule = rule.expanded()
        # Cusps need wide steps, which Louis's identity does not take.
        by_cell = structure.family.by_cell(design.answers)
        if numerical or spec.geometry.has_cusps or by_cell is None:
            differentiate = cls._numerical
        else:
            differentiate, structure = cls._by_louis, structure.with_family(by_cell)
        method = partial(differentiate, bar_of=bar_of)
        if spec.threshold != "person" or not spec.penalty or design.mean_threshold is not None:
            return method(Objective(structure, rule), theta)
        # Over m, the least of Σw(c − m)² + km² is the penalty, if 1/k = 1/WEAK − 1/Σw.
        where, total = structure.layout.position_of("person_thresholds"), design.weights.sum()
        stiffness = total + 1 / (1 / WEAK - 1 / total)
        mean = float(design.weights @ theta[where] / stiffness)
        untied = structure.with_design(replace(design, mean_threshold=mean))
        hessian = method(Objective(untied, rule), theta)
        border = np.zeros(len(theta))
        border[where] = -spec.penalty * design.weights
        return replace(
            hessian,
            corner=linalg.block_diag(hessian.corner, spec.penalty * stiffness),
            border=np.dstack([hessian.border, structure.layout.own(border)]),
            scores=np.column_stack([hessian.scores, spec.penalty * (theta[where] - mean)]),
        )

    def without_persons(self, keep_negative: bool = False) -> Eliminated:
        """Eliminate the blocks. Curvature of the wrong sign counts as flat, unless it is kept."""
        values, vectors = np.linalg.eigh(self.blocks)
        sizes = np.abs(values)
        real = (sizes if keep_negative else values) > FLAT * sizes.max(1, keepdims=True, initial=0)
        roots = vectors / np.sqrt(np.where(real, sizes, np.inf))[:, None]
        inverse = (roots * np.sign(values)[:, None]) @ roots.swapaxes(1, 2)
        response = inverse @ self.border
        corner = self.corner - np.tensordot(self.border, response, ([0, 1], [0, 1]))
        return Eliminated(corner, response, inverse, roots, np.where(real, np.sign(values), np.nan))

    @classmethod
    def _marginal(cls, corner: Floats, scores: Floats) -> "BlockHessian":
        n, size = scores.shape
        return cls(corner, np.zeros((n, 0, size)), np.zeros((n, 0, 0)), scores, np.zeros((n, 0)))

    @classmethod
    def _by_louis(cls, objective: Objective, theta: Floats, bar_of: BarOf) -> "BlockHessian":
        layout, (likelihood, gradient) = objective.layout, louis(objective, theta, bar_of)

        def rest(moved: Floats) -> tuple[Floats, Floats]:
            """Hold the likelihood's gradient, so that only the layout and the penalty curve."""
            parameters, held = layout.expand(moved), {k: v.copy() for k, v in gradient.items()}
            objective.structure.penalty(parameters, held)
            return layout.pull(moved, parameters, held), np.zeros(0)

        # The effects of many covariates would cost most, and usually leave this gradient alone.
        steps, base = np.full(len(theta), STEP), rest(theta)[0]
        for where in (where for where in layout.positions if where.size > 2):
            probe = np.zeros(len(theta))
            probe[where] = np.random.default_rng(0).uniform(0, 1e-3, where.shape)
            if where.max() < layout.n_shared and np.array_equal(rest(theta + probe)[0], base):
                steps[where] = 0
        bent = cls._differenced(rest, layout, objective.weights, theta, steps)
        return replace(
            bent,
            corner=bent.corner - _symmetric(likelihood.corner),
            border=bent.border - likelihood.border,
            blocks=bent.blocks - _symmetric(likelihood.blocks),
            scores=likelihood.scores,
        )

    @classmethod
    def _numerical(cls, objective: Objective, theta: Floats, bar_of: BarOf) -> "BlockHessian":
        spec, layout = objective.structure.spec, objective.layout
        wide = spec.geometry.has_cusps
        steps = np.full(len(theta), spec.estimator.cusp_step) if wide else difference_steps(theta)
        evaluations = (layout.n_shared + layout.n_own) * (1 + wide) + 1
        with bar_of(evaluations) as bar:

            def slopes(moved: Floats) -> tuple[Floats, Floats]:
                bar.update()
                return objective.evaluate(moved)[1:]

            return cls._differenced(slopes, layout, objective.weights, theta, steps, central=wide)

    @classmethod
    def _differenced(
        cls,
        slopes: Slopes,
        layout: Layout,
        weights: Floats,
        theta: Floats,
        steps: Floats,
        central: bool = False,
    ) -> "BlockHessian":
        shared, base = layout.n_shared, slopes(theta)
        # Persons do not meet, so one evaluation moves the same number of every person.
        moves = [*np.arange(shared)[:, None], *layout.own_positions.T]
        rows, scores = np.zeros((len(moves), layout.size)), np.zeros((shared, len(base[1])))
        for index, move in enumerate(moves):
            step, size = np.zeros(len(theta)), steps[move].min()
            if not size:
                continue
            step[move] = size
            ahead, behind = slopes(theta + step), slopes(theta - step) if central else base
            rows[index] = (behind[0] - ahead[0]) / (size * (1 + central))
            if index < shared:
                scores[index] = (ahead[1] - behind[1]) / (size * (1 + central))
        own = layout.own(rows.T)
        return cls(
            _symmetric(rows[:shared, :shared]),
            own[:, :, :shared],
            _symmetric(own[:, :, shared:]),
            scores.T,
            layout.own(base[0]) / np.maximum(weights, 1e-300)[:, None],
        )


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.swapaxes(-1, -2)) / 2
