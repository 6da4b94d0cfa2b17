"""Starts for latent classes, from EM on a binomial mixture of the persons' scores.

The mixture is the model itself for plain picks, and stands in for it otherwise. Each start is the
best of several short runs, which then runs on (Biernacki, Celeux & Govaert 2003).

n persons, J objects, S classes, and R runs:

    counts     n × (2J + 1)   successes, failures, and a 1
    posterior  R × S × n
"""

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.integrate.structure import Structure
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.parameters import Parameters

#: So many runs of so many iterations compete for a start, and the best gets at most so many more.
_RUNS, _SHORT, _LONG = 8, 12, 100
#: It stops at an iteration that gains less than this.
_LEAST_GAIN = 0.01
#: The successes and failures that are added to each class's, and keep its logits finite. A start
#: gets more, because a search takes the flat likelihood near a chance of 0 for an optimum.
_PSEUDO_COUNT, _LAST_PSEUDO_COUNT = 0.02, 0.2
#: The standard deviation of a random class's effects, as a share of that of the persons' scores.
_RANDOM_SD = 0.3


def is_binomial_mixture(structure: Structure) -> bool:
    """Whether latent classes are of plain picks, for which the starts' mixture is the model."""
    spec, family = structure.spec, structure.family
    return family.is_logistic and not (
        family.is_comparative or spec.persons_vary or spec.plain_terms
    )


class ClassStarts:
    """Scales each object's scores to lie between 0 and 1, as if they were shares of some trials."""

    def __init__(self, structure: Structure, summary: LinearSummary) -> None:
        spec, design = structure.spec, structure.design
        self.count, self.weights = spec.segments, design.weights.astype(np.float32)
        self.is_exact = is_binomial_mixture(structure)
        self.size = summary.length * summary.size
        met, scores = design.answers.meetings().toarray() > 0, summary.residual
        if spec.random_intercept:
            scores = scores - scores.sum(1, keepdims=True) / np.maximum(
                met.sum(1, keepdims=True), 1
            )
        if self.is_exact:
            scores, self.mean, self.slope = design.answers.totals(design.answers.value), 0.0, 1.0
            trials = 1.0 * met
        else:
            lowest, width = scores.min(axis=0), np.ptp(scores, axis=0) + 1e-9
            scores, seen = (scores - lowest) / width, self.weights @ met + 1e-9
            share = np.clip(self.weights @ (met * scores) / seen, 0.01, 0.99)
            variance = self.weights @ (met * (scores - share) ** 2) / seen
            trials = met * (share * (1 - share) / np.maximum(variance, 0.01))
            # A class's η changes with its mean score as the linear summary has it.
            self.slope = self.size * width * share * (1 - share)
            self.mean = summary.length * summary.mean - self.slope * special.logit(share)
        counts = [trials * scores, trials * (1 - scores), np.ones(len(met))]
        self.counts = np.column_stack(counts).astype(np.float32)
        self._weighted = self.counts * self.weights[:, None]

    def __call__(self, number: int, rng: np.random.Generator) -> Parameters:
        """Return the classes' shares and intercepts.

        A mixture that only stands in can prefer another optimum than the model does, so every
        other start then has random classes.
        """
        if number % 2 and not self.is_exact:
            effects = _RANDOM_SD * self.size * rng.normal(size=(self.count, len(self.size)))
            return {"class_effects": effects.T}
        shape = (_RUNS, len(self.counts))
        posterior = rng.dirichlet(np.full(self.count, 0.5), shape).swapaxes(1, 2)
        posterior = posterior.astype(np.float32, order="C")
        for _ in range(_SHORT):
            posterior, values = self._expected(self._maximised(posterior))
        posterior, value = posterior[[values.argmax()]], values.max()
        for _ in range(_LONG):
            last, (posterior, (value,)) = value, self._expected(self._maximised(posterior))
            if value - last < _LEAST_GAIN:
                break
        logs = self._maximised(posterior, _LAST_PSEUDO_COUNT)[0].astype(float)
        successes, failures = np.hsplit(logs[:, :-1], 2)
        intercepts = (self.mean + self.slope * (successes - failures)).T
        mean = intercepts.mean(axis=1)
        effects = intercepts - mean[:, None]
        return {"log_shares": logs[:, -1], "thresholds": mean, "class_effects": effects}

    def _maximised(self, posterior: Floats, pseudo_count: float = _PSEUDO_COUNT) -> Floats:
        """Return the logarithms of the chances that go with the columns of `counts`."""
        totals = posterior.reshape(-1, len(self.counts)) @ self._weighted + pseudo_count
        answers = totals[:, :-1].reshape(len(totals), 2, -1)
        totals[:, :-1] = (answers / answers.sum(axis=1, keepdims=True)).reshape(len(totals), -1)
        totals[:, -1] /= self.weights.sum()
        return np.log(totals).reshape(len(posterior), self.count, -1)

    def _expected(self, logs: Floats) -> tuple[Floats, Floats]:
        """Return the posteriors, and each run's log-likelihood."""
        joint = (logs.reshape(-1, logs.shape[2]) @ self.counts.T).reshape(*logs.shape[:2], -1)
        top = joint.max(axis=1, keepdims=True)
        joint -= top
        # Tiny chances are slow to multiply.
        total = np.exp(np.maximum(joint, -30, out=joint), out=joint).sum(axis=1, keepdims=True)
        joint /= total
        return joint, (np.log(total) + top)[:, 0].astype(float) @ self.weights
