"""A linear summary of the answers, from which every model takes its starts."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.families.links import LINKS
from pickanystats.integrate.structure import Structure


@dataclass(frozen=True)
class Sketch:
    """Each answer as a rough worth: the object's `mean`, plus `size` × a standard `residual`.

    `unit` is the rating error's deviation on the user's scale, in which ratings' worths are
    measured.
    """

    mean: Floats
    size: Floats
    residual: Floats
    weights: Floats
    unit: float = 1.0

    @classmethod
    def of(cls, structure: Structure) -> "Sketch":
        """Summarise the answers."""
        spec, answers = structure.spec, structure.design.answers
        weights = structure.design.weights
        asked = answers.totals(against=1.0)
        scores = answers.totals(answers.value, against=-1.0) / np.maximum(asked, 1e-9)
        seen = weights[:, None] * (asked > 0)
        count = seen.sum(axis=0)
        overall = (seen * scores).sum() / count.sum()
        mean = ((seen * scores).sum(axis=0) + overall) / (count + 1)
        residual = np.where(asked > 0, scores - mean, 0.0)
        squares = (seen * residual**2).sum(axis=0)
        deviation = np.sqrt((squares + squares.sum() / count.sum() + 1e-3) / (count + 1))
        residual /= deviation
        if spec.kind == "ratings":
            unit = 0.7 * float(np.sqrt((deviation**2).mean()))
            return cls(-mean / unit, deviation / unit, -residual, weights, unit)
        logits = LINKS[spec.link].logits / LINKS[spec.link].pair_scale ** (spec.kind == "pairs")
        if spec.kind == "pairs":
            return cls(2.5 * mean / logits, 3 * deviation / logits, residual, weights)
        share = np.clip(mean, 0.01, 0.99)
        size = np.minimum(1.2 / np.sqrt(share * (1 - share)), 3.5)
        return cls(1.3 * special.logit(share) / logits, size / logits, residual, weights)

    def slopes(self, dim: int, within_persons: bool) -> Floats:
        """Return how each worth changes along the first principal components (J × dim).

        With `within_persons`, a person's overall level is taken out first.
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
        """Return each person's place, with variance about 1, for objects with these slopes."""
        loadings = slopes / self.size[:, None]
        precision = loadings.T @ loadings + 0.5 * np.eye(slopes.shape[1])
        return self.residual @ loadings @ np.linalg.inv(precision)

    def regressed_on(self, places: Floats) -> Floats:
        """Return the objects' slopes, for persons at these places."""
        root = np.sqrt(self.weights)[:, None]
        return np.linalg.lstsq(places * root, self.residual * root)[0].T * self.size[:, None]
