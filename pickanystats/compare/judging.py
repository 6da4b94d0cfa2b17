"""What `select_dim` and `select_model` share: the models to try, and the rule that judges them."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import log
from typing import Any, Self

import pandas as pd

from pickanystats.errors import FormulaError
from pickanystats.formula.options import check_choice, check_count
from pickanystats.problem.problem import Problem
from pickanystats.results.results import Results, fit_of

COLUMNS = ("df_model", "llf", "aic", "bic", "bic_persons", "caic", "converged")
NAMES = {"bic_persons": "BIC, counting persons", "bic": "BIC", "aic": "AIC", "caic": "CAIC"}


@dataclass(frozen=True)
class Criterion:
    """The `name` of what decides, whether it is the default, and the `folds` if it is "cv"."""

    name: str
    by_default: bool
    folds: int

    @classmethod
    def of(cls, problem: Problem, name: str | None, folds: int | None) -> Self:
        """Take the user's choice, or else BIC where it holds and cross-validation elsewhere."""
        check_choice("criterion", name, (None, *NAMES, "cv"))
        bic_fails = problem.spec.joint or problem.spec.weight_type == "survey"
        bic_fails |= problem.spec.third_way == "attribute"
        chosen = name or ("cv" if bic_fails else "bic_persons")
        if folds is not None:
            if chosen != "cv":
                raise FormulaError(
                    "folds= is for cross-validation. Add criterion='cv', or leave it out."
                )
            check_count("folds", folds, 2)
        return cls(chosen, name is None, folds or 5)

    @property
    def holds_out(self) -> bool:
        """Whether models are judged on held-out answers."""
        return self.name == "cv"

    def cost_of_sides(self, problem: Problem) -> float:
        """Return what BIC overlooks when free coordinates replace the intercepts of ``dim=0``.

        An object's worth then fixes its distance from the mean ideal, but not its side. Those
        J − 1 choices add no parameter, and still fit noise. Each is one bit, or 2 ln 2 of BIC.
        """
        spec = problem.spec
        has_sides = spec.unfolds and spec.free_objects and not problem.family.has_thresholds
        return 2 * log(2) * (problem.design.n_objects - 1) if has_sides and self.by_default else 0.0


def checked_dims(dims: Iterable[int]) -> list[int]:
    """Return the dimensions to try, in order."""
    if not isinstance(dims, Iterable):
        raise FormulaError(
            f"dims= must list the dimensions to try, as range(4) does, not {dims!r}."
        )
    dims = list(dims)
    for dim in dims:
        check_count("dims", dim, 0)
    if not dims:
        raise FormulaError("dims= is empty. Give the dimensions to try, such as range(4).")
    return sorted({int(dim) for dim in dims})


def criteria(result: Results) -> dict[str, Any]:
    """Return a fit's row of a table."""
    design = fit_of(result).problem.design
    # Persons are the independent units of a marginal likelihood.
    bic = result.deviance + log(design.frequencies[design.weights > 0].sum()) * result.df_model
    return {name: bic if name == "bic_persons" else getattr(result, name) for name in COLUMNS}


def near_lowest(table: pd.DataFrame, loss: str) -> pd.Series:
    """Return which held-out losses are within one standard error of the lowest."""
    return table[loss] <= table[loss].min() + table["se_diff"]
