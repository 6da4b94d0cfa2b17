"""The model that a formula and its options ask for, with every default filled in."""

from dataclasses import dataclass
from functools import cached_property

from pickanystats.model.estimators import ESTIMATORS, Estimator
from pickanystats.model.geometry import Geometry, IdealPoints, Vectors
from pickanystats.model.options import (
    CHECKED_LATER,
    FLAG,
    ZERO_OR_MORE,
    one_of,
    option,
    options_of,
    text,
    whole,
)

MAX_DIM = 10
MAX_SEGMENTS = 20
#: The package's own random effects, as a formula has them between the brackets.
RANDOM_INTERCEPT, OBJECT_EFFECTS = "1 | person", "1 | object"
PERSON_OBJECT_EFFECTS = "1 | person:object"

_VARIANCES = text("'split', 'equal', 'object' or an object variable's name, in quotes")


def _is_given(value: object) -> bool:
    return value is not None


@dataclass(frozen=True)
class Spec:
    """Every option of a model, declared once. docs/formula.md explains each.

    The estimator and the family may replace a default.
    """

    #: The geometry's term as it was typed, or "vector" if the formula has none.
    term: str
    dim: int = option(2, whole(0, MAX_DIM), "geometry")
    threshold: str = option(
        "object", one_of("object", "person", "common", "none"), "geometry", "family"
    )
    power: int = option(2, whole(1, 2), "geometry", "family", "distances")
    salience: str | None = option(
        None, one_of("free", "positive"), "geometry", "map", "distances", "joint"
    )
    centroid: str | None = option(
        None, one_of("objects", "persons"), "geometry", "family", "map", "distances", "joint"
    )
    stretch: bool = option(False, FLAG, "geometry", "map", "joint")
    noise: bool = option(False, one_of("person"), "geometry", "family", "map", "joint", stored=bool)
    variance: str = option("equal", _VARIANCES, "geometry", "family")
    isotropic: bool = option(True, FLAG, "geometry", "family", "map", "distances")
    sampling: str = option(
        "dependent",
        one_of("dependent", "independent"),
        "geometry",
        *("family", "map", "distances", "marginal"),
    )
    segments: int = option(1, whole(1, MAX_SEGMENTS), "segments", name="k")
    spread: str = option("common", one_of("common", "own"), "segments")
    method: str = option("marginal", one_of(*ESTIMATORS))
    link: str = option("logit", one_of("logit", "probit"), "fit", "family")
    penalty: float = option(0.0, ZERO_OR_MORE, stored=float)
    truncated: bool = option(False, FLAG, "fit", "family")
    conditional: bool = option(False, FLAG, "fit", "family")
    ties: str = option("half", one_of("half", "davidson"), "fit", "family")
    order_effect: bool = option(False, FLAG, "fit", "family")
    weights: str | None = option(None, text("the name of a person variable"))
    weight_type: str = option("frequency", one_of("frequency", "survey"))
    objects_fixed: bool = option(
        False, CHECKED_LATER, "fit", "map", name="fixed_objects", stored=_is_given
    )
    persons_fixed: bool = option(
        False, CHECKED_LATER, "fit", "map", "joint", name="fixed_persons", stored=_is_given
    )
    nodes: int | None = option(None, whole(2, 301), "fit", "marginal")
    latent: str = option("normal", one_of("normal", "empirical"), "fit", "map", "marginal")
    likelihood: str = option("exact", one_of("exact", "approximate"), "fit", "family")
    transform: str | None = option(
        None, one_of("ordinal", "linear", "power", "identity"), "fit", "family"
    )
    cov_type: str = option("hessian", one_of("hessian", "sandwich", "numerical"))
    object_terms: bool = False
    person_terms: bool = False
    #: Whether the formula has covariates of the answers, such as prices.
    plain_terms: bool = False
    membership_terms: bool = False
    #: The random effects, each as it is written.
    random: tuple[str, ...] = ()
    #: Whether the answers are ratings of distances, which a random intercept multiplies.
    rates_distances: bool = False
    #: The shape of the persons' covariance, if the family prescribes one.
    family_spread: str | None = None
    #: "attribute" or "occasion", if each object is answered once for each of those.
    third_way: str | None = None
    #: The dimensions of a map of attributes. Persons are not on it, so `dim` is then 0.
    attribute_dim: int = 0

    @property
    def map_dim(self) -> int:
        """The dimensions of the map, whether it has persons or attributes beside the objects."""
        return self.dim or self.attribute_dim

    @cached_property
    def geometry(self) -> Geometry:
        """The rule that turns two points into a utility. Without a map, both rules give 0."""
        return IdealPoints(self.power) if self.term == IdealPoints.term and self.dim else Vectors()

    @property
    def estimator(self) -> Estimator:
        """How the persons enter the likelihood."""
        return ESTIMATORS[self.method]

    @property
    def random_intercept(self) -> bool:
        """Whether the formula has ``(1 | person)``."""
        return RANDOM_INTERCEPT in self.random

    @property
    def object_effects(self) -> bool:
        """Whether the formula has ``(1 | object)``."""
        return OBJECT_EFFECTS in self.random

    @property
    def person_effects(self) -> tuple[str, ...]:
        """The random effects that vary between persons."""
        return tuple(each for each in self.random if "| person" in each)

    @property
    def joint(self) -> bool:
        """Whether each person is a set of parameters."""
        return not self.estimator.has_population

    @property
    def has_rival_optima(self) -> bool:
        """Whether the likelihood usually has several maxima, as ideal points and segments give."""
        return self.geometry.has_distances or self.segments > 1

    @property
    def has_classes(self) -> bool:
        """Whether the segments are latent classes, which differ by their intercepts alone."""
        return self.segments > 1 and self.dim == 0

    @property
    def unfolds(self) -> bool:
        """Whether there is a map on which nearer is better."""
        return self.geometry.has_distances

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
        return self.persons_vary and not self.approximate

    @property
    def persons_vary(self) -> bool:
        """Whether anything in a person is random: their position on the map, or an effect."""
        return self.has_spread or bool(self.person_effects)

    @property
    def centres_objects(self) -> bool:
        """Whether a random intercept's slopes ρ take over the objects' common shift."""
        absorbed = self.geometry.is_quadratic and self.threshold == "object"
        return self.random_intercept and not self.objects_fixed and (absorbed or not self.unfolds)

    @property
    def nests_dimensions(self) -> bool:
        """Whether a map is a special case of a larger one. Rated distances grow with each draw."""
        return not self.rates_distances

    @property
    def external(self) -> bool:
        """Whether the user fixed one set of points, and with it the axes."""
        return self.objects_fixed or self.persons_fixed

    @property
    def places_persons(self) -> bool:
        """Whether the parameters hold a point for each person: their position, or their mean."""
        return self.joint or self.person_terms

    @property
    def free_persons(self) -> bool:
        """Whether each person has coordinates of their own among the parameters."""
        tied = self.person_terms or self.persons_fixed or self.centroid == "persons"
        return self.joint and not tied

    @property
    def ties_objects(self) -> bool:
        """Whether covariates explain the objects fully, with no random effect beside them."""
        return self.object_terms and not self.object_effects

    @property
    def free_objects(self) -> bool:
        """Whether each row of η has coordinates of its own among the parameters."""
        tied = self.ties_objects or self.objects_fixed or self.centroid == "objects"
        return not (tied or self.third_way)

    @property
    def estimates_mean(self) -> bool:
        """Whether the mean person is a parameter of a marginal model, and not the origin."""
        if self.joint or self.dim == 0:
            return False
        return self.objects_fixed if self.unfolds else self.threshold != "object"

    @property
    def axes_matter(self) -> bool:
        """Whether rotating the map would change the model."""
        return self.salience is not None or not self.isotropic

    @property
    def spread_shape(self) -> str:
        """How the persons' covariance is built."""
        if not self.has_spread:
            return "zero"
        if self.objects_fixed and not self.approximate:
            return self.family_spread or "full"
        return self.family_spread or self.geometry.spread_shape


OPTIONS = options_of(Spec)
