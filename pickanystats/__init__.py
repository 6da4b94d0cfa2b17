"""Maps of persons and objects from picks, paired comparisons and ratings."""

from pickanystats import datasets
from pickanystats.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    IdentificationWarning,
    SeparationWarning,
)
from pickanystats.tables.description import describe
from pickanystats.tables.files import read_table
from pickanystats.tables.pairs import dominance, paired
from pickanystats.tables.picks import pick_any
from pickanystats.tables.scores import rankings, ratings

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FormulaError",
    "IdentificationWarning",
    "SeparationWarning",
    "datasets",
    "describe",
    "dominance",
    "paired",
    "pick_any",
    "rankings",
    "ratings",
    "read_table",
]
