"""The Hessian, from differences of the gradient.

Persons' own parameters meet only through the shared ones, so the Hessian has a small
corner, a border, and one block for each person. A marginal fit is the case with no blocks.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.inference.louis import Tabulated
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.estimators import WEAK
from pickanystats.model.parameters import difference_steps
from pickanystats.parallel import progress_bar


@dataclass(frozen=True)
class BlockHessian:
    """Minus the Hessian, and each person's scores.

    The penalty pulls persons' thresholds toward their mean, which ties every person to every
    other. Such a Hessian holds that mean as one more shared number, the last, and so unties them.
    """

    corner: Floats
    border: Floats
    blocks: Floats
    scores: Floats
    own_scores: Floats

    @classmethod
    def of(
        cls, structure: Structure, free: Floats, rule: Rule, progress: bool | None
    ) -> "BlockHessian":
        """Differentiate the gradient at `free`."""
        spec, design = structure.spec, structure.design
        if spec.threshold != "person" or not spec.penalty or design.mean_threshold is not None:
            return cls._differenced(Objective(structure, rule), free, progress)
        # Over m, the least of Σw(c − m)² + km² is the penalty, if 1/k = 1/WEAK − 1/Σw.
        where, total = structure.layout.position_of("person_thresholds"), design.weights.sum()
        stiffness = total + 1 / (1 / WEAK - 1 / total)
        mean = float(design.weights @ free[where] / stiffness)
        untied = structure.with_design(replace(design, mean_threshold=mean))
        hessian = cls._differenced(Objective(untied, rule), free, progress)
        border = np.zeros(len(free))
        border[where] = -spec.penalty * design.weights
        return replace(
            hessian,
            corner=linalg.block_diag(hessian.corner, spec.penalty * stiffness),
            border=np.dstack([hessian.border, structure.layout.own(border)]),
            scores=np.column_stack([hessian.scores, spec.penalty * (free[where] - mean)]),
        )

    @classmethod
    def _differenced(
        cls, objective: Objective, free: Floats, progress: bool | None
    ) -> "BlockHessian":
        layout, shared = objective.layout, objective.layout.n_shared
        spec = objective.structure.spec
        wide = spec.geometry.has_cusps
        steps = np.full(len(free), spec.estimator.cusp_step) if wide else difference_steps(free)
        if not wide and (tabulated := Tabulated.of(objective, free, steps)):
            hessian, scores = tabulated.hessian()
            none = np.zeros((len(scores), 0, shared))
            return cls(-hessian, none, none[:, :, :0], scores, none[:, :, 0])
        base = objective.evaluate(free)
        # Persons do not meet, so one pass moves the same number of every person.
        moves = [*np.arange(shared)[:, None], *layout.own_positions.T]
        columns, scores = np.empty((layout.size, len(moves))), np.empty((layout.n_persons, shared))
        with progress_bar(len(moves), "standard errors", progress) as bar:
            for index, move in enumerate(moves):
                step = np.zeros(len(free))
                step[move] = steps[move].min()
                ahead = objective.evaluate(free + step)
                behind = objective.evaluate(free - step) if wide else base
                span = step.max() * (1 + wide)
                columns[:, index] = (behind[1] - ahead[1]) / span
                if index < shared:
                    scores[:, index] = (ahead[2] - behind[2]) / span
                bar.update()
        corner, own = columns[:shared, :shared], layout.own(columns)
        blocks = own[:, :, shared:]
        return cls(
            (corner + corner.T) / 2,
            own[:, :, :shared],
            (blocks + blocks.swapaxes(1, 2)) / 2,
            scores,
            layout.own(base[1]) / np.maximum(objective.weights, 1e-300)[:, None],
        )
