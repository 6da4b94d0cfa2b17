"""The variances of the objects' draws, or of the ratings' errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, FormulaError, listing, suggestion
from pickanystats.model.constraints import Constraint
from pickanystats.model.parameters import Parameters
from pickanystats.tables.labels import match


@dataclass(frozen=True, eq=False)
class VarianceGroups:
    """The `codes` of objects that share a variance by the `variable`, and the groups' `labels`."""

    variable: str
    codes: Ints
    labels: pd.Index | None = None

    @classmethod
    def read(cls, variable: str, table: pd.DataFrame) -> "VarianceGroups":
        """Read ``variance=`` against the objects' variables."""
        if variable in ("split", "equal"):
            return cls(variable, np.zeros(len(table), np.intp))
        if variable == "object":
            return cls(variable, np.arange(len(table)), table.index)
        if variable not in table.columns:
            raise FormulaError(
                f"variance={variable!r} is neither a constraint nor an object variable. "
                + suggestion(variable, ["split", "equal", "object", *table.columns])
            )
        codes, levels = pd.factorize(table[variable])
        if (codes < 0).any():
            raise DataError(
                f"{variable!r} is missing for {listing(table.index[codes < 0])}, and variance= "
                "needs it. Give each object a level."
            )
        return cls(variable, codes, pd.Index(levels))

    @property
    def first(self) -> Ints:
        """The first object of each group."""
        return np.unique(self.codes, return_index=True)[1]

    def like(self, table: pd.DataFrame, placed: bool) -> Ints | None:
        """Return present objects that share each new one's variance, if a variable says so."""
        name = self.variable
        if self.labels is None or name == "object" or (placed and name not in table):
            return None
        level = match(table.get(name, [None]), self.labels)
        if (level < 0).any():
            raise DataError(
                f"variance={name!r} needs a column {name!r} for the new objects, with one of "
                f"the fitted levels {listing(self.labels)}."
            )
        return self.first[level]


@dataclass(frozen=True)
class Variances(Constraint):
    """A variance for each group of objects, from its logarithm.

    With a `mean`, the variances are scaled to it, and the first logarithm is held at zero.
    """

    groups: Floats
    columns: int
    mean: float | None

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        logs = theta if self.mean is None else np.concatenate([[0.0], theta])
        variances = self.groups @ np.exp(logs).reshape(-1, self.columns)
        parameters[self.name] = variances * (self.mean / variances.mean() if self.mean else 1)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the logarithms."""
        variances = parameters[self.name]
        by_log = gradient[self.name] * variances
        if self.mean is None:
            return (self.groups.T @ by_log).ravel()
        return (self.groups.T @ (by_log - variances * by_log.sum() / variances.sum())).ravel()[1:]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the logarithms of the groups' mean variances."""
        means = self.groups.T @ parameters[self.name] / self.groups.sum(axis=0)[:, None]
        if means.shape[1] != self.columns:
            means = np.tile(means.mean(axis=1, keepdims=True), self.columns)
        logs = np.log(means).ravel()
        return logs if self.mean is None else logs[1:] - logs[0]
