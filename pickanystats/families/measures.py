"""How answers compare with their predictions: DeSarbo & Cho (1989) eq. 19–21."""

import numpy as np
from scipy import special

from pickanystats.arrays import Floats, Ints

#: A prediction is never taken as surer than this, so that one miss cannot make a loss infinite.
_SUREST = 1e-15


class GroupSums:
    """Weighted sums within groups."""

    def __init__(self, group: Ints, weights: Floats, count: int) -> None:
        self.group, self.weights, self.count = group, weights, count

    def total(self, values: Floats) -> Floats:
        """Return the sums."""
        return np.bincount(self.group, self.weights * values, self.count).astype(float)

    def mean(self, values: Floats) -> Floats:
        """Return the means."""
        return _ratio(self.total(values), self.total(np.ones(len(values))))

    def correlation(self, one: Floats, other: Floats) -> Floats:
        """Return the correlations."""
        one, other = (values - self.mean(values)[self.group] for values in (one, other))
        spreads = self.mean(one**2), self.mean(other**2)
        varies = (spreads[0] > 1e-20) & (spreads[1] > 1e-20)
        return _ratio(self.mean(one * other), np.sqrt(spreads[0] * spreads[1]) * varies)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


class Measure:
    """For answers that are amounts, by squared error."""

    #: The column of a held-out loss, and the power of the mean loss that it shows.
    loss_name, loss_power = "rmse", 0.5
    #: The least and greatest prediction, if there are any.
    limits: tuple[float, float] | None = None

    def loss(self, observed: Floats, expected: Floats) -> Floats:
        """Return the loss of each prediction."""
        return (observed - expected) ** 2

    def log_prob(self, observed: Floats, expected: Floats) -> Floats | None:
        """Return the log-probability of each answer, if its prediction gives that."""
        return None

    def statistics(self, observed: Floats, expected: Floats, sums: GroupSums) -> dict[str, Floats]:
        """Return the columns of `fit_statistics` that suit these answers."""
        rmse = np.sqrt(sums.mean(self.loss(observed, expected)))
        return {"rmse": rmse, "correlation": sums.correlation(observed, expected)}

    def headline(self, statistics: dict[str, float]) -> tuple[str, str]:
        """Return the summary's line on the fit."""
        return "RMSE, in sample", f"{statistics['rmse']:.3f}"


class LogLoss(Measure):
    """For answers that are yes or no, and predictions that are chances."""

    loss_name, loss_power, limits = "log_loss", 1.0, (0.0, 1.0)

    def loss(self, observed: Floats, expected: Floats) -> Floats:
        """Return the loss of each prediction."""
        return -_log_chance(observed, np.clip(expected, _SUREST, 1 - _SUREST))

    def log_prob(self, observed: Floats, expected: Floats) -> Floats | None:
        """Return the log-probability of each answer."""
        return _log_chance(observed, expected)

    def statistics(self, observed: Floats, expected: Floats, sums: GroupSums) -> dict[str, Floats]:
        """Return the columns of `fit_statistics` that suit these answers."""
        predicted = (np.sign(expected - 0.5) + 1) / 2
        return {
            "point_biserial": sums.correlation(observed, expected),
            "phi": sums.correlation(observed, predicted),
            "matching": sums.mean(observed * predicted + (1 - observed) * (1 - predicted)),
        }

    def headline(self, statistics: dict[str, float]) -> tuple[str, str]:
        """Return the summary's line on the fit."""
        return "Correct, in sample", f"{statistics['matching']:.1%}"


class SharesOfWins(LogLoss):
    """For pairs with three outcomes, whose predictions count a tie as half a win."""

    def log_prob(self, observed: Floats, expected: Floats) -> None:
        """Return None, as one number does not give the chances of three outcomes."""


class BestOfTask(LogLoss):
    """For each object shown, whether it was the best. A task is judged by its best's chance."""

    def loss(self, observed: Floats, expected: Floats) -> Floats:
        """Return the loss of each task at its best, and 0 at its other objects."""
        return -special.xlogy(observed, np.maximum(expected, _SUREST))

    def log_prob(self, observed: Floats, expected: Floats) -> None:
        """Return None, as a choice does not belong to one object."""

    def statistics(self, observed: Floats, expected: Floats, sums: GroupSums) -> dict[str, Floats]:
        """Return the columns of `fit_statistics` that suit these answers."""
        log_loss = _ratio(sums.total(self.loss(observed, expected)), sums.total(observed))
        return {
            "point_biserial": sums.correlation(observed, expected),
            "log_loss": log_loss,
            "rlh": np.exp(-log_loss),
        }

    def headline(self, statistics: dict[str, float]) -> tuple[str, str]:
        """Return the summary's line on the fit: the geometric mean of the bests' chances."""
        rlh = statistics["rlh"]
        return "RLH of bests, in sample", "no bests" if np.isnan(rlh) else f"{rlh:.3f}"


def _log_chance(observed: Floats, expected: Floats) -> Floats:
    chance, rest = np.clip(expected, 1e-300, 1), np.clip(1 - expected, 1e-300, 1)
    return special.xlogy(observed, chance) + special.xlogy(1 - observed, rest)
