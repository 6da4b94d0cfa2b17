"""``(1 | object)``: the objects are a sample, and vary about what their covariates predict."""

from collections.abc import Iterable, Iterator

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import OBJECT_EFFECTS, Spec
from pickanystats.model.term import AnswerKind, Term, TermPullback


class RandomObjects(Term):
    """Adds nothing to η. It gives the coordinates and intercepts the prior `ObjectEffects`."""

    written, meaning = OBJECT_EFFECTS, "what covariates leave unexplained of each object"

    @classmethod
    def refusals(cls, spec: Spec, answers: AnswerKind) -> Rules:
        """Refuse a model in which nothing of an object is estimated."""
        yield (
            spec.threshold != "object" and (spec.objects_fixed or not spec.dim),
            "(1 | object) lets the objects' coordinates and intercepts vary, and this model "
            "estimates neither. Leave it out.",
        )

    def blocks(self) -> Iterable[Block]:
        """Declare nothing, as the standard deviations are found by an outer step."""
        return ()

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η as it is."""
        return eta, lambda by_eta, gradient, by_points: by_eta

    def notes(self) -> Iterator[str]:
        """Say what the table of objects and the standard errors then mean."""
        yield (
            "The objects count as a sample. Each is listed with its random effect, which is what "
            "its covariates leave unexplained."
        )
