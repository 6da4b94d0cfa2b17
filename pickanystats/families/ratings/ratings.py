"""What all rating models share: their scale, transform, variances, options and words."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataWarning, Finding, warn
from pickanystats.families.family import Family, Words, share_of_firsts
from pickanystats.families.likelihood import Likelihood
from pickanystats.families.ratings import starts
from pickanystats.families.ratings.interpolation import interpolated
from pickanystats.families.ratings.scale import RatingScale
from pickanystats.families.ratings.transforms import TRANSFORMS, Transform
from pickanystats.families.ratings.variances import VarianceGroups, Variances
from pickanystats.model.answers import Answers
from pickanystats.model.blocks import Block, Entry, Ridge, rotate_weights
from pickanystats.model.constraints import Free
from pickanystats.model.design import Design
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters, dimension_names
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable

#: Ratings with more distinct values than this get a linear transform, not a cutpoint each.
MOST_LEVELS_FOR_DEFAULT_ORDINAL = 15


@dataclass(frozen=True, eq=False)
class Ratings(Family):
    """Answers on a `scale`, which a transform takes to latent disutilities."""

    scale: RatingScale
    groups: VarianceGroups

    words = Words("ratings", "Expected rating", "mean rating")
    options = frozenset({"variance", "isotropic", "sampling", "likelihood", "transform"})
    variances_title: ClassVar[str] = "Error variances"

    @classmethod
    def defaults(
        cls, spec: Spec, response: ResponseTable, given: Collection[str]
    ) -> dict[str, Any]:
        """Choose the transform and the variances."""
        levels = len(pd.unique(response.values[~np.isnan(response.values)]))
        few = levels <= MOST_LEVELS_FOR_DEFAULT_ORDINAL and spec.likelihood == "exact"
        can_split = spec.term == "unfold" and not spec.joint and spec.sampling == "dependent"
        return {
            "transform": "ordinal" if few else "linear",
            "variance": "split" if can_split else "equal",
        }

    @classmethod
    def refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Yield whether each rule on the family's options is broken, and the message."""
        approximate = spec.likelihood == "approximate"
        yield (
            approximate and spec.term == "vector",
            "likelihood='approximate' approximates distances. Use unfold(), or likelihood='exact'.",
        )
        yield (
            approximate and spec.salience,
            "likelihood='approximate' has no form for salience=. Use likelihood='exact'.",
        )
        yield (
            approximate and spec.transform == "ordinal",
            "likelihood='approximate' is a density, and transform='ordinal' gives intervals. "
            "Use transform='linear', or likelihood='exact'.",
        )
        yield (
            "variance" in given and spec.variance == "split" and spec.spread_shape == "zero",
            "variance='split' needs a variance of ideals, which joint fits, independent sampling "
            "and dim=0 cannot tell from that of objects. Use variance='equal'.",
        )
        yield (
            "variance" in given and spec.variance == "split" and spec.term == "vector",
            "variance='split' is for ideal points. Use variance='equal' or 'object' with vector().",
        )
        yield (
            not spec.isotropic and not approximate and spec.spread_shape in ("zero", "tied"),
            "isotropic=False would here make the objects' variances differ by dimension, "
            "which needs likelihood='approximate'.",
        )

    @classmethod
    def of(cls, spec: Spec, response: ResponseTable, objects: pd.DataFrame) -> Self:
        """Read the scale and the groups of variances."""
        scale = RatingScale.read(response.values, response.best)
        scale.refuse_unsuited(spec)
        return cls(spec, scale, VarianceGroups.read(spec.variance, objects))

    def for_answers(self, response: ResponseTable) -> Self:
        """Read the scale of other answers."""
        scale = RatingScale.read(response.values, response.best)
        scale.refuse_unsuited(self.spec)
        return replace(self, scale=scale)

    @cached_property
    def transform(self) -> Transform:
        """The map from the scale to latent disutilities."""
        return TRANSFORMS[str(self.spec.transform)](self.scale, anchored=self.spec.rates_distances)

    @property
    def is_density(self) -> bool:
        """Whether a rating is a point, and not an interval."""
        return self.spec.likelihood == "approximate" or not self.transform.stepped

    @property
    def is_factor_analysis(self) -> bool:
        """Whether under the vector model the answers reveal only correlations between objects."""
        return self.spec.variance == "object"

    @property
    def transform_absorbs_scale(self) -> bool:
        """Whether the ratings' error variance is the unit of length, and so no parameter."""
        return self.spec.transform != "identity" and not self.has_given_unit

    @property
    def has_given_unit(self) -> bool:
        """Whether points that the user fixed set the unit of η."""
        return self.spec.objects_fixed and self.spec.persons_fixed and not self.spec.stretch

    @property
    def object_share(self) -> float:
        """The part of "variances" that is the objects'.

        Under independent sampling a new ideal is drawn for each rating, so its variance adds to
        the object's (MacKay 2007, eq. 1). Only Case V says how the sum divides.
        """
        return 0.5 if (self.spec.sampling, self.spec.variance) == ("independent", "equal") else 1.0

    def blocks(self) -> Iterator[Block]:
        """Declare the transform's constants, and the variances."""
        spec, size, groups = self.spec, self.transform.size, self.groups
        bend = Ridge(np.eye(size)[-1]) if spec.transform == "power" else None
        entry = Entry(
            "transform",
            list(self.transform.describe(np.zeros(size))),
            lambda p: np.array(list(self.transform.describe(p["transform"]).values())),
            "From ratings to latent disutilities",
        )
        yield Block(Free("transform", (size,)), ridge=bend, entries=[entry], is_revealed=True)

        columns = spec.dim if spec.approximate and not spec.isotropic else 1
        mean = 1 / self.object_share if self.transform_absorbs_scale else None
        size = len(groups.first) * columns - (mean is not None)
        names = [""] if groups.labels is None else [f"[{label}]" for label in groups.labels]
        axes = [f"_{axis}" for axis in dimension_names(columns)] if columns > 1 else [""]
        entry = Entry(
            "variances",
            [f"variance{axis}{name}" for name in names for axis in axes],
            lambda p: self.object_variances(p)[groups.first],
            self.variances_title,
        )
        yield Block(
            Variances("variances", (size,), np.eye(len(names))[groups.codes], columns, mean),
            "object",
            rotate_weights,
            Ridge(about_mean=True, logs=True),
            [entry] if size else [],
            is_unit=True,
            is_revealed=True,
        )

    def object_variances(self, parameters: Parameters) -> Floats:
        """Return the variance of each object's own draw."""
        return parameters["variances"] * self.object_share

    def collect(self, response: ResponseTable) -> Answers:
        """Return the ratings as disutilities."""
        return Answers.from_table(self.scale.flip(response.values))

    def linear_summary(self, design: Design) -> LinearSummary:
        """Summarise the answers in the units of their error."""
        return starts.linear_summary(self.transform, design, self.error_size(design))

    def start(self, design: Design) -> Parameters:
        """Return a transform and variances that suit the linear summary."""
        return starts.own_parameters(self.transform, design, self.error_size(design))

    def error_size(self, design: Design) -> float:
        """Return the size of the error in the model's units, where a transform is estimated."""
        return 1.0

    def coarsened(self, answers: Answers) -> Answers:
        """Round fine ratings, which would otherwise each need an integral of their own."""
        if not self.spec.integrates or self.spec.transform == "ordinal" or self.is_density:
            return answers
        return starts.rounded(answers, self.scale) if answers.covariates is None else answers

    def interpolated(self, answers: Answers) -> Answers:
        """Express continuous ratings by a few values of each object."""
        possible = self.is_density and answers.covariates is None
        return interpolated(answers, self.transform) if possible else answers

    def carried_over(self, values: Parameters, old: Likelihood) -> Parameters:
        """Imitate another transform."""
        assert isinstance(old, Ratings)
        return starts.retransformed(values, old.transform, self.transform)

    def is_within(self, other: Family, objects: Ints) -> bool:
        """Whether `other` has as free a transform, and as free variances."""
        assert isinstance(other, Ratings)
        a, b, order = self.spec, other.spec, list(TRANSFORMS)
        pairs = set(zip(self.groups.codes, other.groups.codes[objects], strict=True))
        return (
            a.likelihood == b.likelihood
            and order.index(str(a.transform)) <= order.index(str(b.transform))
            and not (a.dim and b.spread_shape == "tied" and a.spread_shape != "tied")
            and len(pairs) == len(other.groups.first)
            and a.isotropic >= b.isotropic
        )

    def within_fit(self, new: ResponseTable, fitted: ResponseTable) -> ResponseTable:
        """Hold new respondents' ratings within the fitted scale."""
        low, high = np.nanmin(fitted.values), np.nanmax(fitted.values)
        if ((new.values < low) | (new.values > high)).any():
            warn(
                f"data= has ratings outside the fitted range of {low:g} to {high:g}. They count as "
                "the nearest end of it. Check that both use the same scale.",
                DataWarning,
            )
        return replace(new, values=np.clip(new.values, low, high))

    def checks(self, parameters: Parameters) -> Iterator[Finding]:
        """Yield a finding if the smallest disutility is at its floor."""
        if self.transform.at_floor(parameters["transform"]):
            yield Finding(
                "disutility_at_floor",
                DataWarning,
                f"The smallest disutility is held at its floor of {self.scale.floor:g}, as a "
                "distance cannot be less than zero. Many answers may sit at the best end of the "
                "scale; transform='ordinal' with the exact likelihood needs no floor.",
            )

    def observed_first_choices(self, response: ResponseTable, weights: Floats) -> Floats | None:
        """Return how often each object had a person's best rating. Ties share the credit."""
        disutility = self.scale.flip(response.values)
        return share_of_firsts(disutility == np.fmin.reduce(disutility, axis=1)[:, None], weights)

    def in_title(self, response: ResponseTable) -> str:
        """Return what the title calls the answers."""
        return "rankings" if response.ranks else "ratings"

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the scale's direction, the transform, the likelihood and the variances."""
        spec, measure = self.spec, "a density" if self.is_density else "intervals"
        yield f"{response.best} is best"
        yield f"{spec.transform} transform"
        yield f"{'approximate' if spec.approximate else 'exact'} likelihood ({measure})"
        draws_ideals = spec.rates_distances and not spec.joint
        if draws_ideals:
            yield f"{spec.sampling} sampling"
        if self.groups.labels is not None:
            yield f"a variance per {spec.variance}"
        elif draws_ideals:
            yield f"{spec.variance} variances"

    def notes(self, response: ResponseTable, design: Design) -> Iterator[str]:
        """Yield what the model leaves out."""
        if response.ranks:
            yield "Ranks are treated as ratings: the model does not use that each rank occurs once."
        if not self.spec.isotropic and not self.spec.approximate:
            yield "Only the ideal's variance differs by dimension; the objects' are isotropic."
