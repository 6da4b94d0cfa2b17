"""Simulated answers from a planted map, written without any of the package's code.

Each function that is named for a kind of answer returns ``(data, truth)``, and takes the options
of `plant`.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist, pdist


@dataclass(frozen=True)
class Truth:
    """The planted parameters, in the order of the Dataset's labels."""

    geometry: str
    objects: np.ndarray  # object × dim
    persons: np.ndarray  # person × dim
    thresholds: np.ndarray  # by object; unfolding of pairs and ratings has none
    segment: np.ndarray  # by person; 0 is the first of `shares`
    centres: np.ndarray  # segment × dim
    object_covariates: np.ndarray  # named x1, x2, ...
    object_coefs: np.ndarray
    person_covariates: np.ndarray  # named z1, z2, ...
    person_coefs: np.ndarray
    level: np.ndarray  # by person
    tastes: np.ndarray  # person × object
    class_effects: np.ndarray  # segment × object

    @property
    def utilities(self):
        """Utilities without thresholds, person × object."""
        if self.geometry == "vector":
            return self.persons @ self.objects.T + self.class_effects[self.segment]
        return -cdist(self.persons, self.objects, "sqeuclidean")


def plant(
    rng,
    n_persons,
    n_objects,
    *,
    geometry="unfold",
    dim=2,
    objects=None,
    spread=0.8,
    object_covariates=0,
    person_covariates=0,
    shares=(1.0,),
    separation=2.5,
    level=0.0,
    tastes=0.0,
    object_effects=(0.0, 0.0),
    classes=0.0,
    membership=None,
):
    """Draw a map.

    Objects are standard normal, unless given as `objects` or made exactly linear in a number of
    `object_covariates`. Persons lie about their segment's centre with the deviation `spread`,
    moved by a number of `person_covariates`. Centres are `separation` apart on the first axis.
    The deviations of the random effects are `level`, `tastes`, and the `departures` of thresholds
    and places. With ``geometry="vector", dim=0``, segments are latent classes, whose effects on
    each object have the deviation `classes`. `membership` holds the effects of z1 on the segments'
    logits; `shares` are then those at z1 = 0.
    """
    x = rng.normal(size=(n_objects, object_covariates))
    object_coefs = _orthogonal(rng, object_covariates, dim)
    if objects is None:
        objects = x @ object_coefs if object_covariates else rng.normal(size=(n_objects, dim))
    z = rng.normal(size=(n_persons, person_covariates))
    person_coefs = 0.5 * _orthogonal(rng, person_covariates, dim)
    segment = rng.permutation(
        np.searchsorted(np.cumsum(shares), (np.arange(n_persons) + 0.5) / n_persons)
    )
    if membership is not None:
        segment = rng.gumbel(np.log(shares) + np.outer(z[:, 0], membership)).argmax(axis=1)
    steps = separation * np.arange(len(shares))
    centres = np.outer(steps - steps @ shares, np.eye(1, dim))
    persons = centres[segment] + z @ person_coefs + spread * rng.normal(size=(n_persons, dim))
    thresholds = x @ rng.normal(size=object_covariates) / np.sqrt(max(object_covariates, 1))
    thresholds = 0.5 * (thresholds if object_covariates else rng.normal(size=n_objects))
    if geometry == "unfold":
        thresholds += 2
    # A stream of their own, so that the same seed gives the same map with or without them.
    own = rng.spawn(1)[0]
    thresholds += own.normal(0, object_effects[0], n_objects)
    objects = objects + own.normal(0, object_effects[1], np.shape(objects))
    effects = own.normal(0, level, n_persons), own.normal(0, tastes, (n_persons, n_objects))
    effects += (own.normal(0, classes, (len(shares), n_objects)),)
    covariates = x, object_coefs, z, person_coefs
    return Truth(geometry, objects, persons, thresholds, segment, centres, *covariates, *effects)


def picks(n_persons=300, n_objects=10, *, link="logit", seed=0, **layout):
    """Simulate picks with a threshold for each object."""
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    worth = truth.utilities + truth.thresholds + truth.level[:, None]
    error = {"logit": rng.logistic, "probit": rng.normal}[link](size=worth.shape)
    return _dataset(truth, choice=(("person", "object"), 1.0 * (worth + error > 0))), truth


def pairs(n_persons=200, n_objects=8, *, per_person=None, link="logit", seed=0, **layout):
    """Simulate all paired comparisons, or a random `per_person` of them for each person."""
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    worth = _compared(truth)
    first, second = np.triu_indices(n_objects, 1)
    error = {"logit": rng.gumbel, "probit": rng.normal}[link]
    choice = np.full((n_persons, len(first)), np.nan)
    for person, row in enumerate(worth):
        asked = rng.permutation(len(first))[:per_person]
        left, right = (row[side[asked]] + error(size=len(asked)) for side in (first, second))
        choice[person, asked] = left > right
    data = _dataset(truth, choice=(("person", "pair"), choice))
    names = data["object"].values
    return data.assign_coords(first=("pair", names[first]), second=("pair", names[second])), truth


def ratings(
    n_persons=300, n_objects=10, *, points=9, noise=0.5, independent=False, seed=0, **layout
):
    """Simulate ratings from 1 to `points`, where high is best.

    Unfolding follows MacKay (2007): a disutility is the distance from the person's ideal to a draw
    of the object with the deviation `noise`. With `independent` the ideal is drawn anew for each
    rating. In the vector model `noise` is the deviation of the error.
    With ``points=None`` the ratings are the disutilities themselves, and low is best.
    """
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    if truth.geometry == "vector":
        rating = rng.normal(-truth.utilities - truth.thresholds - truth.level[:, None], noise)
    else:
        ideals = truth.persons[:, None]
        if independent:
            ideals = np.stack([rng.permutation(truth.persons) for _ in range(n_objects)], axis=1)
        draws = rng.normal(truth.objects, noise, (n_persons, *truth.objects.shape))
        nearer = (ideals - truth.objects) * np.expm1(-truth.level)[:, None, None]
        rating = np.linalg.norm(ideals - draws + nearer, axis=2)
    if points:
        edges = np.linspace(*np.quantile(rating, [0.005, 0.995]), points + 1)[1:-1]
        rating = float(points) - np.searchsorted(edges, rating)
    best = "high" if points else "low"
    return _dataset(truth, rating=(("person", "object"), rating, {"best": best})), truth


def rankings(n_persons=300, n_objects=8, *, top=None, seed=0, **layout):
    """Simulate Plackett–Luce rankings. Those below the `top` ones tie for last."""
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    rank = 1.0 + np.argsort(np.argsort(-rng.gumbel(_compared(truth))))
    if top:
        rank[rank > top] = (top + 1 + n_objects) / 2
    attrs = {"best": "low", "ranks": 1, "unranked": "last" if top else "missing"}
    return _dataset(truth, rating=(("person", "object"), rank, attrs)), truth


def best_worst(n_persons=200, n_objects=8, *, tasks=6, shown=4, seed=0, **layout):
    """Simulate tasks of random objects: the best of them, then the worst of the rest."""
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    choice = np.full((n_persons, tasks, n_objects), np.nan)
    for row, screens in zip(_compared(truth), choice, strict=True):
        for screen in screens:
            offer = rng.permutation(n_objects)[:shown]
            best = offer[rng.gumbel(row[offer]).argmax()]
            rest = offer[offer != best]
            screen[offer] = 0
            screen[[best, rest[rng.gumbel(-row[rest]).argmax()]]] = 1, -1
    return _dataset(truth, choice=(("person", "task", "object"), choice)), truth


def k_picks(n_persons=300, n_objects=10, *, k=3, seed=0, **layout):
    """Simulate `k` picks each, from a list of all sets of that size."""
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    sets = np.eye(n_objects)[list(combinations(range(n_objects), k))].sum(axis=1)
    chosen = rng.gumbel(_compared(truth) @ sets.T).argmax(axis=1)
    return _dataset(truth, choice=(("person", "object"), sets[chosen])), truth


def tied_pairs(n_persons=200, n_objects=8, *, log_tie=-0.5, order=0.4, seed=0, **layout):
    """Simulate all pairs in a random order each, with Davidson's ties and an effect of order."""
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **layout)
    one, other = np.triu_indices(n_objects, 1)
    first, second, worth = np.append(one, other), np.append(other, one), _compared(truth)
    left, right = worth[:, first] + order, worth[:, second]
    choice = rng.gumbel([right, log_tie + (left + right) / 2, left]).argmax(axis=0) / 2
    swapped = rng.random((n_persons, len(one))) < 0.5
    choice[np.hstack([swapped, ~swapped])] = np.nan
    data = _dataset(truth, choice=(("person", "pair"), choice, {"ordered": True}))
    names = data["object"].values
    return data.assign_coords(first=("pair", names[first]), second=("pair", names[second])), truth


def market(
    answers="choices",
    n_persons=200,
    n_objects=6,
    *,
    tasks=6,
    effect=-1.0,
    premium=0.0,
    seed=0,
    **layout,
):
    """Simulate `answers` at a `price` that differs from one to the next, and has this `effect`.

    They are "choices" in `tasks` that offer all objects, "picks", "pairs", "rankings", or ratings
    from 1 to 5. An object's mean price is 5, plus `premium` times its intercept. The map has
    vectors, unless the layout says otherwise.
    """
    rng = np.random.default_rng(seed)
    truth = plant(rng, n_persons, n_objects, **{"geometry": "vector"} | layout)
    worth = truth.utilities + truth.thresholds + truth.level[:, None] + truth.tastes
    dims, mean, attrs, name = ("person", "object"), 5 + premium * truth.thresholds, {}, "choice"
    ends = np.column_stack(np.triu_indices(n_objects, 1))
    if answers == "choices":
        dims, worth = ("person", "task", "object"), np.repeat(worth[:, None], tasks, axis=1)
    if answers == "pairs":
        dims, worth, mean = ("person", "pair", "side"), worth[:, ends], mean[ends]
    price = mean + rng.uniform(-1, 1, worth.shape)
    worth = worth + effect * (price - 5)
    if answers == "picks":
        values = rng.logistic(worth) > 0
    elif answers == "ratings":
        name, values = "rating", 1 + np.searchsorted([-1.5, -0.5, 0.5, 1.5], rng.normal(worth))
    else:
        rank = 1 + np.argsort(np.argsort(-rng.gumbel(worth)))
        values = rank[..., 0] == 1 if answers == "pairs" else rank == 1
        if answers == "rankings":
            name, values, attrs = "rating", rank, {"best": "low", "ranks": 1}
    response = {name: (dims[: values.ndim], 1.0 * values, attrs)}
    data = _dataset(truth, **response, price=(dims, price))
    if answers == "pairs":
        first, second = data["object"].values[ends.T]
        sides = {"first": ("pair", first), "second": ("pair", second), "side": ["first", "second"]}
        data = data.assign_coords(sides)
    return data, truth


def _compared(truth):
    return truth.utilities + truth.tastes + (truth.thresholds if truth.geometry == "vector" else 0)


def distance_correlation(a, b):
    """Return the correlation between the distances within two maps of the same rows."""
    return float(np.corrcoef(pdist(np.asarray(a)), pdist(np.asarray(b)))[0, 1])


def _orthogonal(rng, rows, dim):
    size = max(rows, dim)
    return np.linalg.qr(rng.normal(size=(size, size)))[0][:rows, :dim]


def _dataset(truth, **response):
    return xr.Dataset(
        response
        | {f"x{k + 1}": ("object", x) for k, x in enumerate(truth.object_covariates.T)}
        | {f"z{k + 1}": ("person", z) for k, z in enumerate(truth.person_covariates.T)},
        coords={
            "person": [f"p{i + 1}" for i in range(len(truth.persons))],
            "object": [f"o{j + 1}" for j in range(len(truth.objects))],
        },
        attrs={"source": "Simulated from a planted map.", "simulated": True},
    )
