"""Warnings that a test may expect, by name. Any other still shows."""

import pytest

#: How each message begins.
MESSAGES = {
    "collapsed_dimension": "The objects do not differ on dimension",
    "cut_short": "The search stopped after",
    "dependent_answers": "A person's answers .* agree more",
    "disutility_floor": "The smallest disutility",
    "empty_segment": r"Only \d+ of the \d+ segments",
    "encoding": "The file is not UTF-8",
    "few_covariates": r"objects\(\) lets the objects differ",
    "indistinct_segments": "The segments are indistinct",
    "integration_error": "A finer integration rule",
    "lone_optimum": "Only 1 of .* starts",
    "maybe_transposed": "The table has .* transposed",
    "misfit_shares": "The fitted share of",
    "population_weights": "The weights .* count as frequencies",
    "radii_only": "With sampling='independent'",
    "separation": "The likelihood has no finite maximum",
    "singular_hessian": "The Hessian is singular",
    "too_many_parameters": r"The model has \d+ parameters",
    "unanimous_objects": "Of those asked",
    "unanswered_objects": "No one answered on",
    "undetermined": "The answers leave",
    "unexplained_objects": "(The interval of a new object's share|This p-value is too small)",
    "unlinked_blocks": "The objects fall into",
    "write_ins": "The write-in column",
}


def expects(*names):
    """Mark a test as one that may give these warnings."""
    return pytest.mark.filterwarnings(*(f"ignore:{MESSAGES[name]}" for name in names))
