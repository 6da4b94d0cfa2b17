"""The model that a formula and its options ask for, with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pickanystats.formula.parse import Formula

#: Ridge strengths, chosen by held-out log-loss on real surveys (docs/inference.md).
DEFAULT_PENALTY = {"marginal": 0.25, "joint": 2.0}

#: Ratings with more distinct values than this get a linear transform, not a cutpoint each.
MOST_LEVELS_FOR_DEFAULT_ORDINAL = 15

#: Nodes per dimension whose weights ``latent="empirical"`` estimates, by dimension.
EMPIRICAL_NODES = {1: 11, 2: 5, 3: 4}


@dataclass(frozen=True)
class Spec:
    """A choice of geometry, response and estimator. docs/formula.md explains each field."""

    kind: str
    geometry: str
    dim: int
    method: str
    link: str
    penalty: float
    threshold: str
    power: int
    salience: str | None
    centroid: str | None
    stretch: bool
    noise: bool
    variance: str
    isotropic: bool
    sampling: str
    segments: int
    spread: str
    truncated: bool
    nodes: int | None
    latent: str
    likelihood: str
    transform: str | None
    weight_type: str
    cov_type: str
    object_terms: bool
    person_terms: bool
    objects_fixed: bool
    persons_fixed: bool

    @property
    def joint(self) -> bool:
        """Whether each person is a set of parameters."""
        return self.method == "joint"

    @property
    def unfolds(self) -> bool:
        """Whether there is a map on which nearer is better."""
        return self.geometry == "unfold" and self.dim > 0

    @property
    def rates_distances(self) -> bool:
        """Whether this is MacKay's model, in which a rating reports a distance."""
        return self.kind == "ratings" and self.unfolds

    @property
    def approximate(self) -> bool:
        """Whether the likelihood is MacKay's closed form."""
        return self.likelihood == "approximate" and self.unfolds

    @property
    def has_spread(self) -> bool:
        """Whether persons vary about their mean by one draw that all their answers share."""
        return not self.joint and self.dim > 0 and self.sampling == "dependent"

    @property
    def integrates(self) -> bool:
        """Whether the likelihood needs a numerical integral."""
        return self.has_spread and not self.approximate

    @property
    def odds_add_over_axes(self) -> bool:
        """Whether an answer's log-odds is a sum of one term for each axis of the prior."""
        squares = self.power == 2 and self.spread_shape != "full"
        return self.kind != "ratings" and self.link == "logit" and (squares or not self.unfolds)

    @property
    def external(self) -> bool:
        """Whether the user fixed one set of points, and with it the axes."""
        return self.objects_fixed or self.persons_fixed

    @property
    def transform_absorbs_scale(self) -> bool:
        """Whether the ratings' error variance is the unit of length, and so no parameter."""
        if self.unfolds:
            has_unit = self.external and not self.salience
        else:
            has_unit = self.objects_fixed and self.persons_fixed and not self.stretch
        return self.transform not in (None, "identity") and not has_unit

    @property
    def free_persons(self) -> bool:
        """Whether each person has coordinates of their own among the parameters."""
        tied = self.person_terms or self.persons_fixed or self.centroid == "persons"
        return self.joint and not tied

    @property
    def free_objects(self) -> bool:
        """Whether each object has coordinates of its own among the parameters."""
        return not (self.object_terms or self.objects_fixed or self.centroid == "objects")

    @property
    def estimates_mean(self) -> bool:
        """Whether the mean person is a parameter of a marginal model, and not the origin."""
        if self.joint or self.dim == 0:
            return False
        return self.objects_fixed if self.unfolds else self.threshold != "object"

    @property
    def axes_matter(self) -> bool:
        """Whether turning the map would change the model."""
        return self.salience is not None or not self.isotropic

    @property
    def spread_shape(self) -> str:
        """How the persons' covariance is built."""
        if not self.has_spread:
            return "zero"
        if self.rates_distances and self.variance == "equal":
            return "tied"
        if self.rates_distances and self.isotropic:
            return "isotropic"
        if self.objects_fixed and not self.approximate:
            return "full"
        return "diagonal" if self.unfolds else "identity"


def specify(formula: Formula, kind: str, options: Mapping[str, Any], levels: int) -> Spec:
    """Fill in the defaults. `levels` counts the distinct answers."""
    given = {**formula.options, **options}
    dim, method = given.get("dim", 2), given.get("method", "marginal")
    sampling = given.get("sampling", "dependent")
    latent, likelihood = given.get("latent", "normal"), given.get("likelihood", "exact")
    weight_type = given.get("weight_type", "frequency")
    can_split = formula.geometry == "unfold" and method == "marginal" and sampling == "dependent"
    few_levels = levels <= MOST_LEVELS_FOR_DEFAULT_ORDINAL and likelihood == "exact"
    transform = given.get("transform", "ordinal" if few_levels else "linear")
    return Spec(
        kind=kind,
        geometry=formula.geometry,
        dim=dim,
        method=method,
        link=given.get("link", "logit"),
        penalty=float(given.get("penalty", DEFAULT_PENALTY[method])),
        threshold=given.get("threshold", _default_threshold(kind, formula.geometry, dim, method)),
        power=given.get("power", 2),
        salience=given.get("salience"),
        centroid=given.get("centroid"),
        stretch=given.get("stretch", False),
        noise=given.get("noise") == "person",
        variance=given.get("variance", "split" if can_split else "equal"),
        isotropic=given.get("isotropic", True),
        sampling=sampling,
        segments=formula.segments or 1,
        spread=formula.spread,
        truncated=given.get("truncated", False),
        nodes=given.get("nodes", EMPIRICAL_NODES.get(dim) if latent == "empirical" else None),
        latent=latent,
        likelihood=likelihood,
        transform=transform if kind == "ratings" else None,
        weight_type=weight_type,
        cov_type=given.get("cov_type", "sandwich" if weight_type == "survey" else "hessian"),
        object_terms=formula.objects is not None,
        person_terms=formula.persons is not None,
        objects_fixed="fixed_objects" in given,
        persons_fixed="fixed_persons" in given,
    )


def _default_threshold(kind: str, geometry: str, dim: int, method: str) -> str:
    """Choose the thresholds. Those of pairs and ratings are the objects' intercepts."""
    if dim == 0:
        return "object"
    if kind == "picks":
        return "person" if method == "joint" else "object"
    if geometry == "unfold" or (kind == "pairs" and method == "joint"):
        return "none"
    return "object"
