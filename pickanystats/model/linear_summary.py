"""A linear summary of the answers, from which every model takes its starts."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.design import Design


@dataclass(frozen=True)
class LinearSummary:
    """Each answer as a rough η: the object's `mean`, plus `size` × a standard `residual`.

    `length` is the unit of these, in the model's own units.
    """

    mean: Floats
    size: Floats
    residual: Floats
    weights: Floats
    length: float = 1.0

    @classmethod
    def of(cls, design: Design, scores: Floats) -> "LinearSummary":
        """Summarise a score for each distinct answer, on the scores' own scale.

        An answer's first object gets its score, and its other objects share the opposite.
        """
        answers, weights = design.answers, design.weights
        asked = answers.totals(against=1.0)
        scores = answers.totals(scores, against=-1.0) / np.maximum(asked, 1e-9)
        seen = weights[:, None] * (asked > 0)
        count = seen.sum(axis=0)
        overall = (seen * scores).sum() / count.sum()
        mean = ((seen * scores).sum(axis=0) + overall) / (count + 1)
        residual = np.where(asked > 0, scores - mean, 0.0)
        squares = (seen * residual**2).sum(axis=0)
        deviation = np.sqrt((squares + squares.sum() / count.sum() + 1e-3) / (count + 1))
        return cls(mean, deviation, residual / deviation, weights)

    def slopes(self, dim: int, within_persons: bool) -> Floats:
        """Return how each η changes along the first principal components (J × dim).

        With `within_persons`, a person's mean answer is taken out first.
        """
        residual = self.residual
        if within_persons:
            residual = residual - residual.mean(axis=1, keepdims=True)
        scaled = residual * np.sqrt(self.weights / self.weights.sum())[:, None]
        if len(scaled) < scaled.shape[1]:
            _, singular, right = np.linalg.svd(scaled, full_matrices=False)
            values, vectors = singular**2, right.T
        else:
            values, vectors = (x[..., ::-1] for x in np.linalg.eigh(scaled.T @ scaled))
        noise = values[dim:].sum() / max(scaled.shape[1] - dim, 1)
        signal = np.maximum(values[:dim] - noise, 0.1 * values[:dim] + 1e-3)
        loadings = np.zeros((scaled.shape[1], dim))
        loadings[:, : len(signal)] = vectors[:, :dim] * np.sqrt(signal)
        return loadings * self.size[:, None]

    def scores(self, slopes: Floats) -> Floats:
        """Return each person's position, with variance about 1, for objects with these slopes."""
        loadings = slopes / self.size[:, None]
        precision = loadings.T @ loadings + 0.5 * np.eye(slopes.shape[1])
        return self.residual @ loadings @ np.linalg.inv(precision)

    def regressed_on(self, places: Floats) -> Floats:
        """Return the objects' slopes, for persons at these positions."""
        root = np.sqrt(self.weights)[:, None]
        return np.linalg.lstsq(places * root, self.residual * root)[0].T * self.size[:, None]
