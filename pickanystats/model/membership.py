"""``membership(...)``: a multinomial logit of a person's segment on their covariates.

n persons, S segments, and K columns of the covariates' basis, which is centred:

    log_shares          S       the log chances of a person at the covariates' means
    membership_effects  K × S   with rows that sum to zero
    membership          n × S   each person's log chances, less `log_shares`
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Constraint, Determined
from pickanystats.model.design import Design
from pickanystats.model.estimators import WEAK
from pickanystats.model.parameters import Parameters


@dataclass(frozen=True)
class MultinomialLogit(Constraint):
    """log π_is = log_shares_s + z_i·γ_s, less what makes π_i sum to one (Dayton & Macready 1988).

    The parameters are the differences of γ from the first segment's.
    """

    basis: Floats

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the persons' rows, and the effects."""
        effects = np.column_stack([np.zeros(len(theta)), theta])
        parameters["membership_effects"] = effects - effects.mean(axis=1, keepdims=True)
        logits = self.basis @ effects
        logits -= logits.max(axis=1, keepdims=True)
        total = np.exp(logits) @ np.exp(parameters["log_shares"])
        parameters[self.name] = logits - np.log(total)[:, None]

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the differences, and add to that of the shares."""
        by_rows, by_effects = gradient[self.name], gradient["membership_effects"]
        by_total = by_rows.sum(axis=1, keepdims=True) * prior_chances(parameters)
        gradient["log_shares"] -= by_total.sum(axis=0)
        by_effects = by_effects - by_effects.mean(axis=1, keepdims=True)
        return (self.basis.T @ (by_rows - by_total) + by_effects)[:, 1:]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the least-squares differences."""
        rows = parameters[self.name]
        return np.linalg.lstsq(self.basis, rows[:, 1:] - rows[:, :1])[0].astype(float)


def membership_blocks(basis: Floats, segments: int) -> Iterator[Block]:
    """Declare the persons' rows, and the effects that the ridge draws toward zero."""
    yield Block(
        MultinomialLogit("membership", (basis.shape[1], segments - 1), basis),
        "person",
        entries=[Entry("membership_coefs", "membership:{term}[{later_segment}]", _later_log_odds)],
        by_segment=True,
    )
    yield Block(
        Determined("membership_effects", (0,)), ridge=Ridge(WEAK), is_revealed=True, by_segment=True
    )


def prior_chances(parameters: Parameters) -> Floats:
    """Return each person's chance of each segment before their answers: one row if all alike."""
    return np.exp(np.atleast_2d(parameters["log_shares"] + parameters.get("membership", 0.0)))


def log_odds(parameters: Parameters) -> Floats:
    """Return each person's log odds of each segment against the first."""
    logs = parameters["log_shares"] + parameters["membership"]
    return logs - logs[:, :1]


def _later_log_odds(parameters: Parameters) -> Floats:
    return log_odds(parameters)[:, 1:]


def segment_shares(parameters: Parameters, design: Design) -> Floats:
    """Return each segment's share of the persons."""
    chances = prior_chances(parameters)
    return chances[0] if len(chances) == 1 else design.weights @ chances / design.weights.sum()


def share_entries(design: Design, shown: Parameters) -> Iterator[Entry]:
    """Report the shares. Their errors include that of the sample's covariates."""
    apart = prior_chances(shown) - segment_shares(shown, design)
    errors = np.sqrt((design.score_weights[:, None] * apart**2).sum(axis=0)) / design.weights.sum()
    for segment, error in enumerate(errors):
        read = partial(_share, design, segment)
        yield Entry("shares", [f"share[{segment + 1}]"], read, error=float(error))


def _share(design: Design, segment: int, parameters: Parameters) -> Floats:
    return segment_shares(parameters, design)[[segment]]
