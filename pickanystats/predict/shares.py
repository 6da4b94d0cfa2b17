"""The shares of present and new objects, with intervals."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.families.cells import Questions
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_choice, check_level
from pickanystats.integrate.rules import Lattice, gauss_hermite, single_node
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.pick_rates import pick_rates
from pickanystats.predict.prediction import Reading, average, posterior_readings

#: Points over which a share is averaged, and the fewer that suffice for its standard error.
POINTS, ROUGH_POINTS = 4096, 256
#: The points, times the objects, the parameters and the family's cost, that standard errors get.
_ERROR_WORK = 3e7


def luce_shares(squared_distances: Floats) -> Floats:
    """Weight each row by 1/d²: DeSarbo, De Soete & Eliashberg (1987) eq. 14."""
    weights = 1 / np.maximum(squared_distances, 1e-100)
    return weights / weights.sum(axis=0)


def default_kind(fit: Fit, kind: str | None) -> str:
    """Return the kind of share, refusing one that the model does not have."""
    spec = fit.spec
    check_choice("kind", kind, (None, "pick", "first", "luce"))
    if kind is not None and kind not in fit.family.share_kinds:
        raise ValueError(
            f"kind={kind!r} is for picks. For {fit.family.likelihood_name}, use kind='first'."
        )
    if kind == "luce" and (not spec.unfolds or spec.salience == "free"):
        raise ValueError(
            "kind='luce' needs distances, which vector(), dim=0 and salience='free' do not "
            "give. Use kind='first'."
        )
    return kind or fit.family.share_kinds[0]


def compete(fit: Fit, kind: str) -> bool:
    """Whether one object's share comes out of the others'."""
    return kind != "pick" or fit.spec.conditional


def share_reading(fit: Fit, kind: str) -> Reading:
    """Return the function that gives each object's share at each point of a predictor."""
    family = fit.family

    def pick(predictor: LinearPredictor) -> Floats:
        return family.expected(predictor, Questions(np.arange(len(predictor.eta))))

    def luce(predictor: LinearPredictor) -> Floats:
        return luce_shares(np.abs(predictor.utility) ** (2 / fit.spec.power))

    if kind == "pick" and fit.spec.conditional:
        return pick_rates(fit).of_all
    return {"pick": pick, "first": family.first_choice, "luce": luce}[kind]


class Averager(Protocol):
    """Takes the mean of a reading over all persons, whose rows have these `weights`."""

    @property
    def fit(self) -> Fit:
        """The fit whose persons they are."""

    @property
    def weights(self) -> Floats:
        """The weight of each row."""

    def by_row(self, parameters: Parameters, reading: Reading) -> Floats:
        """Return the mean reading of each row."""

    def mean(self, parameters: Parameters, reading: Reading) -> Floats:
        """Return the mean reading of all persons."""


def sobol_points(size: int, dim: int) -> Floats:
    """Return evenly spread points in the unit cube."""
    from scipy.stats import qmc

    return qmc.Sobol(dim, seed=0).random(size)


def kronecker_points(size: int, dim: int) -> Floats:
    """Return less even points, which spare a summary the second that scipy.stats takes to load."""
    ratio = 2.0
    for _ in range(30):  # The generalised golden ratio solves x^(dim + 1) = x + 1.
        ratio = (1 + ratio) ** (1 / (dim + 1))
    steps = ratio ** -np.arange(1.0, dim + 1)
    return np.asarray((0.5 + np.outer(np.arange(1, size + 1), steps)) % 1, float)


class PopulationPoints:
    """About `size` weighted points that stand for all persons, or for rows with other `weights`.

    Where no lattice serves, they come from a quasi-random `sequence`.
    """

    def __init__(
        self,
        fit: Fit,
        size: int,
        weights: Floats | None = None,
        sequence: Callable[[int, int], Floats] = sobol_points,
    ) -> None:
        if fit.spec.plain_terms:
            raise ValueError(
                f"This has no values for the formula's {fit.problem.formula.plain!r}, on which "
                "shares depend. Use shares(), with data= or objects=, or refit without those terms."
            )
        self.fit, spec = fit, fit.spec
        weights = fit.problem.design.weights if weights is None else weights
        self.rows, self.weights = np.zeros(1, np.intp), np.ones(1)
        if spec.joint:
            self.rows, self.weights = np.arange(len(weights)), weights / weights.sum()
        elif (basis := fit.problem.design.person_key) is not None:
            _, self.rows, kind = np.unique(basis, axis=0, return_index=True, return_inverse=True)
            self.weights = np.bincount(kind.ravel(), weights) / weights.sum()
        dim = fit.structure.n_latent
        if not spec.persons_vary:
            self._nodes = single_node(dim).placed()
        elif spec.nodes:
            self._nodes = gauss_hermite(spec.nodes, dim).placed()
        elif dim <= 3 and len(self.rows) <= 4:
            most = size // {1: 8, 2: 3, 3: 1}[dim]
            self._nodes = Lattice.even(dim, 0.02, 1e-5).at_most(max(most, 100)).rule().placed()
        else:
            self._draw_evenly(sequence(4 * size, dim + 1))

    @property
    def size(self) -> int:
        """The number of points in each segment."""
        return len(self.rows) * self._nodes[0].shape[2]

    def _draw_evenly(self, uniform: Floats) -> None:
        """Give each quasi-random draw its own person, and its own node."""
        fit, means = self.fit, self.fit.structure.population.prior(self.fit.shown).means
        order = np.argsort(0 * self.rows if means is None else means[self.rows, 0], kind="stable")
        chosen = np.searchsorted(np.cumsum(self.weights[order])[:-1], uniform[:, 0])
        self.rows, self.weights = self.rows[order[chosen]], np.full(len(chosen), 1 / len(chosen))
        standard = special.ndtri(np.clip(uniform[:, 1:], 1e-9, 1 - 1e-9))
        standard[:, : fit.spec.dim] = standard[:, : fit.spec.dim] @ fit.canonical_axes.T
        self._nodes = standard[:, None, None], np.zeros((1, 1, 1))

    def predictor(self, parameters: Parameters) -> tuple[LinearPredictor, Floats]:
        """Return η at the points, and the points' weights within each person."""
        structure = self.fit.structure
        local = structure.layout.for_persons(parameters, self.rows)
        nodes = structure.population.place(local, *self._nodes)
        points = nodes.points + np.zeros((len(self.rows), 1, 1))
        return structure.predictor(local, points), np.exp(nodes.log_weights)

    def by_row(self, parameters: Parameters, reading: Reading) -> Floats:
        """Return the mean reading of each of the `rows`."""
        predictor, weights = self.predictor(parameters)
        return average(np.broadcast_to(weights, predictor.eta.shape[1:]), reading(predictor))

    def mean(self, parameters: Parameters, reading: Reading) -> Floats:
        """Return the mean reading of all persons."""
        return self.weights @ self.by_row(parameters, reading)


def shares(
    fit: Fit, kind: str | None, objects: object, by: str | None, alpha: float
) -> pd.DataFrame:
    """Return the table of shares. `Results.shares` explains the arguments."""
    check_level(alpha)
    kind = default_kind(fit, kind)
    new = None if objects is None else NewObjects(fit, objects)
    labels = (new.all_labels if new else fit.objects).rename("object")
    extend: Callable[[Parameters], Parameters] = new.added_to if new else dict
    reading = share_reading(fit, kind)
    if by == "person":
        columns = _by_person(fit, reading, extend, alpha)
        index = pd.MultiIndex.from_product([fit.persons, labels], names=["person", "object"])
        return pd.DataFrame({k: v[fit.problem.row].ravel() for k, v in columns.items()}, index)

    table = pd.DataFrame(mean_shares(fit, reading, alpha, new), index=labels)
    if new and compete(fit, kind):
        before = PopulationPoints(fit, POINTS).mean(fit.parameters, reading)
        table["before"] = np.pad(before, (0, len(new.labels)))
        table["change"] = table["share"] - table["before"]
    observed = fit.family.observed_first_choices(fit.problem.response, fit.problem.weights)
    if kind == "first" and observed is not None:
        table["observed"] = pd.Series(observed, index=labels[: len(fit.objects)])
    return table


def points_for_errors(fit: Fit) -> int:
    """Return how many points the standard errors of shares can afford.

    Few objects leave a map weakly determined, and along such directions a coarse rule's error
    would pass for the variance of the shares.
    """
    work = len(fit.objects) * max(fit.layout.n_shared, 1) * min(fit.family.cost, 100)
    return int(2 ** np.log2(np.clip(_ERROR_WORK / work, ROUGH_POINTS, POINTS)).round())


def mean_shares(
    fit: Fit,
    reading: Reading,
    alpha: Floats | float,
    new: NewObjects | None = None,
    alone: bool = False,
) -> dict[str, Floats]:
    """Return the population's mean of a reading between 0 and 1: `share`, `lower` and `upper`.

    The reading sees any `new` objects after the present ones, as rivals or each `alone`.
    """
    fine, rough = PopulationPoints(fit, POINTS), PopulationPoints(fit, points_for_errors(fit))
    return mean_interval(fine, rough, reading, alpha, new, alone)


def mean_interval(
    fine: Averager,
    rough: Averager,
    reading: Reading,
    alpha: Floats | float,
    new: NewObjects | None = None,
    alone: bool = False,
) -> dict[str, Floats]:
    """Return the same from the `fine` points, with a standard error from the `rough` ones."""
    fit = fine.fit
    extend: Callable[[Parameters], Parameters] = partial(new.added_to, alone=alone) if new else dict
    share = fine.mean(extend(fit.parameters), reading)
    variance = mean_variance(rough, reading, extend)
    if not (new and np.isfinite(new.degrees_of_freedom)):
        return share_interval(share, variance, alpha)
    shift, spread = _object_effects(rough, reading, new, extend(fit.parameters))
    freedom = np.where(spread > 0, new.degrees_of_freedom, np.inf)
    return share_interval(share, variance, alpha, shift, spread, freedom)


def mean_variance(
    rough: Averager, reading: Reading, extend: Callable[[Parameters], Parameters]
) -> Floats | float:
    """Return the variance of the mean shares, by the delta method."""
    fit, frequencies = rough.fit, rough.fit.problem.design.frequencies
    if fit.covariance is None:
        return np.nan
    variance = fit.covariance.changes(lambda p: rough.mean(extend(p), reading)).variance
    if fit.structure.layout.n_own:
        own = fit.covariance.own_variance(lambda p: rough.by_row(extend(p), reading))
        # A person whom the answers cannot place could have any share: at most 1/4 in variance.
        variance += rough.weights**2 / frequencies @ np.fmin(own, 0.25)
    return variance


def _object_effects(
    population: Averager, reading: Reading, new: NewObjects, whole: Parameters
) -> tuple[Floats, Floats]:
    """Return the mean and the variance that new objects' random effects add to the logits.

    Second differences at √3 standard deviations give both exactly for a quadratic in each effect.
    """
    reach = np.sqrt(3)
    centre = _logit(population.mean(whole, reading))
    shift, variance = np.zeros((2, len(centre)))
    for change in new.object_effects():
        moved = ({k: whole[k] + side * change[k] for k in change} for side in (reach, -reach))
        ahead, behind = (_logit(population.mean(whole | each, reading)) - centre for each in moved)
        shift += (ahead + behind) / 6
        variance += (ahead - behind) ** 2 / 12 + (ahead + behind) ** 2 / 18
    return shift, np.where(variance > 1e-20, variance, 0)


def _logit(share: Floats) -> Floats:
    return special.logit(np.clip(share, 1e-12, 1 - 1e-12))


def share_interval(
    share: Floats,
    variance: Floats | float,
    alpha: Floats | float,
    shift: Floats | float = 0.0,
    spread: Floats | float = 0.0,
    freedom: Floats | float = np.inf,
    wilson: bool = False,
) -> dict[str, Floats]:
    """Build the interval on the logit scale, so that it stays between 0 and 1.

    Random effects add a `shift` and a variance `spread` there, and make the quantile one of t.
    Near a share of 0 or 1, Wald's interval runs from 0 to 1. With `wilson` it is Wilson's instead,
    for the number of persons that the variance implies.
    """
    logit = _logit(share)
    slope = special.expit(logit) * special.expit(-logit)
    error = np.sqrt(np.maximum(variance, 0) / slope**2 + spread)
    reach = special.stdtrit(freedom, 1 - alpha / 2) * error
    if wilson:
        reach = 2 * np.arcsinh(reach / 2)
    lower, upper = (special.expit(logit + shift + side * reach) for side in (-1, 1))
    return {"share": share, "lower": np.minimum(lower, share), "upper": np.maximum(upper, share)}


def _by_person(
    fit: Fit, reading: Reading, extend: Callable[[Parameters], Parameters], alpha: float
) -> dict[str, Floats]:
    if not fit.spec.persons_vary and fit.spec.segments == 1:
        rows = np.arange(fit.problem.design.n_persons)

        def each(parameters: Parameters) -> Floats:
            points = parameters.get("persons", 0.0) + parameters["centres"][0 * rows]
            return reading(fit.structure.predictor(extend(parameters), points[:, None]))[:, :, 0].T

        variance: Floats | float = np.nan
        if fit.covariance is not None:
            variance = fit.covariance.changes(each).variance + fit.covariance.own_variance(each)
        return share_interval(each(fit.parameters), variance, alpha)
    blocks = [
        (average(weights, values), *posterior_quantiles(weights, values, alpha))
        for weights, values in posterior_readings(
            PersonPosteriors.fitted(fit), reading, extend(fit.parameters)
        )
    ]
    share, lower, upper = (np.concatenate(part) for part in zip(*blocks, strict=True))
    return {"share": share, "lower": np.minimum(lower, share), "upper": np.maximum(upper, share)}


def posterior_quantiles(weights: Floats, values: Floats, alpha: float) -> Floats:
    """Return the two posterior quantiles (2 × n × m) of each person's values."""
    found = np.empty((2, len(weights), len(values)))
    for index, value in enumerate(values):
        order = np.broadcast_to(np.argsort(value, axis=1), weights.shape)
        mass = np.take_along_axis(weights, order, 1).cumsum(axis=1)
        ranked = np.take_along_axis(np.broadcast_to(value, weights.shape), order, 1)
        for side, level in enumerate((alpha / 2, 1 - alpha / 2)):
            found[side, :, index] = ranked[np.arange(len(mass)), (mass >= level).argmax(axis=1)]
    return found
