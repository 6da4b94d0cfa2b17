"""``(1 | person:object)``: a person likes an object more, or less, than the map says."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Linear
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Latent
from pickanystats.model.spec import PERSON_OBJECT_EFFECTS, Spec
from pickanystats.model.term import AnswerKind, Term, TermPullback

#: Each person's posterior takes memory in the square of the number of objects.
MOST_OBJECTS = 200


class PersonObjectEffects(Term):
    """η + e_ij, with independent normal e of variance ψ."""

    written, meaning = PERSON_OBJECT_EFFECTS, "a random effect of each person on each object"

    @classmethod
    def refusals(cls, spec: Spec, answers: AnswerKind) -> Rules:
        """Refuse a grid of nodes, and answers in which the effects are mere error."""
        yield (
            spec.nodes,
            "nodes= sets up a grid, and (1 | person:object) has a dimension for each object, which "
            "is too many for one. Leave out nodes=.",
        )
        yield (
            not answers.repeats_objects,
            f"(1 | person:object) cannot be told from the error in {answers.name}, where a person "
            "meets each object once. Leave it out.",
        )

    def check_identified(self) -> None:
        """Refuse data without repeated meetings, and too few or too many objects."""
        answers, count, dim = self.design.answers, self.design.n_objects, self.spec.dim
        # The best and the worst of one task are one meeting, as the stages of a ranking are.
        sides = (answers.counts * side for side in (answers.value < 0, answers.value >= 0))
        if all(replace(answers, counts=side.tocsr()).meetings().max() < 2 for side in sides):
            raise DataError(
                "No person met any object twice, so (1 | person:object) cannot be told from the "
                "error. Leave it out."
            )
        if dim >= count - 1:
            raise DataError(
                f"{dim} dimensions already hold any tastes for {count} objects, so "
                f"(1 | person:object) cannot be told from the map. Use dim={count - 2} or fewer."
            )
        if count > MOST_OBJECTS:
            raise DataError(
                f"(1 | person:object) has a dimension for each object, and {count:,} are past the "
                f"limit of {MOST_OBJECTS}. Leave it out, and give the map more dimensions."
            )

    def blocks(self) -> Iterator[Block]:
        """Declare √ψ, signed and repeated for each object.

        It is one more loading of each object, and has the same ridge. That keeps it finite where
        people never contradict themselves.
        """
        yield Block(
            Linear("taste_sd", (1,), np.ones((self.design.n_objects, 1))),
            ridge=Ridge(),
            entries=[
                Entry("random_sd", "random_sd[person:object]", lambda p: abs(p["taste_sd"][:1]))
            ],
            is_revealed=True,
        )

    def latent(self) -> Latent:
        """Declare a dimension for each object."""
        return Latent(self.design.n_objects, "taste_sd")

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η with the effects. New objects, which no answer concerns, get draws."""
        count, raised = self.design.n_objects, eta.copy()
        raised[:count] += np.moveaxis(points[..., self.axes], 2, 0)
        if len(eta) > count:
            draws = _even_draws(parameters["new_draws"], eta[0].size).reshape(-1, *eta.shape[1:])
            raised[count:] += parameters["taste_sd"][0] * draws

        def pullback(by_eta: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            by_points[..., self.axes] += np.moveaxis(by_eta, 0, 2)
            return by_eta

        return raised, pullback

    def start(self) -> Parameters:
        """Return effects that matter about as much as the error."""
        return {"taste_sd": np.full(self.design.n_objects, 1.2)}

    def carried_over(self, values: Parameters, objects: Ints, dim: int) -> Parameters:
        """Repeat √ψ for the other model's objects."""
        return values | {"taste_sd": values["taste_sd"][objects]}

    def notes(self) -> Iterator[str]:
        """Say where the effects are found."""
        yield (
            "Each person also likes each object more or less than the map says. "
            "result.preferences includes these random effects."
        )

    def left_off_map(self) -> Iterator[str]:
        """Say that the map is not all."""
        yield "each person's random effect on each object"


def _even_draws(streams: Floats, size: int) -> Floats:
    """Return evenly spread normal scores, in an order of its own for each stream."""
    scores = special.ndtri((np.arange(size) + 0.5) / size)
    return np.array([np.random.default_rng(int(each)).permutation(scores) for each in streams])
