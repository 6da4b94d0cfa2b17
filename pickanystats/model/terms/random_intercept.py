"""``(1 | person)``: some people say yes, or rate high, whatever the object."""

from collections.abc import Callable, Iterator

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError
from pickanystats.model.blocks import Block, Entry, Ridge, rotate_points
from pickanystats.model.constraints import Determined, Free, Linear
from pickanystats.model.estimators import WEAK
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import total_covariance
from pickanystats.model.prior import Latent
from pickanystats.model.spec import RANDOM_INTERCEPT, Spec
from pickanystats.model.term import AnswerKind, Term, TermPullback

_Split = Callable[[Floats], tuple[Floats, Floats]]


class RandomIntercept(Term):
    """η + u, with u = ρ·a + z·δ + e. The latent dimension after the map's holds z·δ + e.

    The standard deviation of e is signed, so that zero is an ordinary point.
    """

    written, meaning = RANDOM_INTERCEPT, "a random intercept of each person"
    #: The standard deviation that a search starts from.
    first_sd = 0.7

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the formula has the term, and the family adds it to η."""
        return spec.random_intercept and not spec.rates_distances

    @classmethod
    def refusals(cls, spec: Spec, answers: AnswerKind) -> Rules:
        """Refuse answers in which an intercept cancels."""
        instead = ", or use (1 | person:object)" * answers.repeats_objects
        yield (
            answers.is_comparative,
            "(1 | person) adds the same to all of a person's utilities, and cancels in "
            f"{answers.name}, which only compare objects. Leave it out{instead}.",
        )

    def check_identified(self) -> None:
        """Refuse data with one answer for each person."""
        if self.design.answers.counts.sum(axis=1).max() < 2:
            raise DataError(
                "No person gave two answers, so (1 | person) cannot be told from the error. "
                "Leave it out."
            )

    def blocks(self) -> Iterator[Block]:
        """Declare ρ, δ and the standard deviation of e."""
        spec, basis = self.spec, self.design.person_basis
        title = "Slopes of the random intercept on the persons' coordinates"
        slopes = Entry("level_slopes", "level_slope[{dim}]", title=title)
        if spec.centres_objects and spec.free_objects:
            yield Block(Determined("level_slopes", (0,)), None, rotate_points, entries=[slopes])
        else:
            constraint = Free("level_slopes", (spec.dim,))
            yield Block(constraint, None, rotate_points, Ridge(WEAK), [slopes])
        if basis is not None:
            entry = Entry("level_coefs", "level:{term}")
            yield Block(
                Linear("level_means", (basis.shape[1], 1), basis), "person", entries=[entry]
            )
        entry = Entry("random_sd", "random_sd[person]", _total_sd)
        ridge = Ridge(lengths=not spec.rates_distances)
        yield Block(Free("level_sd", (1,)), ridge=ridge, entries=[entry])

    def latent(self) -> Latent:
        """Declare one dimension, whose mean any covariates of persons move."""
        return Latent(1, "level_sd", None if self.design.person_basis is None else "level_means")

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η with the random intercept."""
        dim, slopes = self.spec.dim, np.append(parameters["level_slopes"], 1.0)
        raised, pull = self.raised(eta, intercepts_at(points, parameters))

        def pullback(by_eta: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            by_eta, by_intercept = pull(by_eta)
            gradient["level_slopes"] += np.tensordot(by_intercept, points[..., :dim], 2)
            by_points[..., : dim + 1] += by_intercept[..., None] * slopes
            return by_eta

        return raised, pullback

    def raised(self, eta: Floats, intercept: Floats) -> tuple[Floats, _Split]:
        """Return η with an intercept, and what splits a derivative between the two."""
        return eta + intercept, lambda by_eta: (by_eta, by_eta.sum(axis=0))

    def invariances(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield the changes of ρ, which a shift of the objects may make up for."""
        for axis in np.eye(self.spec.dim):
            yield {"level_slopes": parameters["level_slopes"] + step * axis}

    def start(self) -> Parameters:
        """Return an intercept that is correlated with nothing else."""
        return {
            "level_slopes": np.zeros(self.spec.dim),
            "level_means": np.zeros((self.design.n_persons, 1)),
            "level_sd": np.full(1, self.first_sd),
        }

    def carried_over(self, values: Parameters, objects: Ints, dim: int) -> Parameters:
        """Drop ρ if the map gains or loses dimensions."""
        return {k: v for k, v in values.items() if k != "level_slopes" or dim == self.spec.dim}

    def notes(self) -> Iterator[str]:
        """Say how the intercept and the map divide the work."""
        if self.spec.centres_objects and self.spec.dim:
            yield (
                "The objects are centred on the mean person, so the map shows differences of taste "
                "alone. The random intercept says how much a person likes everything."
                + self.spec.geometry.reading_if_centred
            )


class RandomScale(RandomIntercept):
    """For rated distances: the intercept u multiplies each distance on the map by exp(−u)."""

    first_sd = 0.25

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the formula has the term, and the family has it multiply distances."""
        return spec.random_intercept and spec.rates_distances

    def raised(self, eta: Floats, intercept: Floats) -> tuple[Floats, _Split]:
        """Return η with an intercept, and what splits a derivative between the two."""
        factor = np.exp(-2 * intercept)
        scaled = eta * factor
        return scaled, lambda by: (by * factor, -2 * np.einsum("jnq,jnq->nq", by, scaled))

    def notes(self) -> Iterator[str]:
        """Say how the intercept acts."""
        yield "A person's random intercept u multiplies all their distances on the map by exp(-u)."
        yield from super().notes()


def intercepts_at(points: Floats, parameters: Parameters) -> Floats:
    """Return the random intercepts of persons at some latent points."""
    slopes = np.append(parameters["level_slopes"], 1.0)
    return points[..., : len(slopes)] @ slopes


def _total_sd(parameters: Parameters) -> Floats:
    slopes = parameters["level_slopes"]
    return np.sqrt(slopes @ total_covariance(parameters) @ slopes + parameters["level_sd"] ** 2)
