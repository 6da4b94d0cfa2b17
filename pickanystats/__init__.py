"""Maps of persons and objects from picks, paired comparisons and ratings."""

from pickanystats.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    IdentificationWarning,
    SeparationWarning,
)

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FormulaError",
    "IdentificationWarning",
    "SeparationWarning",
]
