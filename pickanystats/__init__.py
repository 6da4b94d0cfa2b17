"""Maps of persons and objects from picks, paired comparisons and ratings."""

from pickanystats import datasets
from pickanystats.attributes.cochran import cochran_q
from pickanystats.attributes.drivers import drivers
from pickanystats.compare.anova import anova
from pickanystats.compare.crosstab import crosstab
from pickanystats.compare.dimensions import select_dim
from pickanystats.compare.procrustes import procrustes
from pickanystats.compare.saturated import saturated
from pickanystats.compare.segment_choice import select_segments
from pickanystats.compare.selection import select_model
from pickanystats.compare.validation import cross_validate
from pickanystats.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    IdentificationWarning,
    SeparationWarning,
)
from pickanystats.fitting import Model, fit
from pickanystats.io.files import read_table
from pickanystats.reach.turf import turf
from pickanystats.results.results import Results, load
from pickanystats.tables.best_worst import best_worst
from pickanystats.tables.description import describe
from pickanystats.tables.pairs import dominance, paired
from pickanystats.tables.picks import pick_any
from pickanystats.tables.scores import rankings, ratings

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FormulaError",
    "IdentificationWarning",
    "Model",
    "Results",
    "SeparationWarning",
    "anova",
    "best_worst",
    "cochran_q",
    "cross_validate",
    "crosstab",
    "datasets",
    "describe",
    "dominance",
    "drivers",
    "fit",
    "load",
    "paired",
    "pick_any",
    "procrustes",
    "rankings",
    "ratings",
    "read_table",
    "saturated",
    "select_dim",
    "select_model",
    "select_segments",
    "turf",
]
