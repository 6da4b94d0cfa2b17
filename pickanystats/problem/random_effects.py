"""Whether some answers can reveal the random effects that a formula asks for."""

from pickanystats.errors import DataError
from pickanystats.model.design import Design
from pickanystats.model.spec import Spec

#: Each person's posterior over their own tastes takes memory in the square of this.
MOST_TASTES = 200


def refuse_unidentified(spec: Spec, design: Design) -> None:
    """Raise a DataError for a term whose variance these answers cannot determine."""
    answers, count = design.answers, design.n_objects
    if spec.level and answers.counts.sum(axis=1).max() < 2:
        raise DataError(
            "No person gave two answers, so (1 | person) cannot be told from the error. "
            "Leave it out."
        )
    if not spec.tastes:
        return
    if answers.meetings().max() < 2:
        raise DataError(
            "No person met any object twice, so (1 | person:object) cannot be told from the "
            "error. Leave it out."
        )
    if spec.dim >= count - 1:
        raise DataError(
            f"{spec.dim} dimensions already hold any tastes for {count} objects, so "
            f"(1 | person:object) cannot be told from the map. Use dim={count - 2} or fewer."
        )
    if count > MOST_TASTES:
        raise DataError(
            f"(1 | person:object) has a dimension for each object, and {count:,} are past the "
            f"limit of {MOST_TASTES}. Leave it out, and give the map more dimensions."
        )
