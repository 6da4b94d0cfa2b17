"""Objects that the fit never saw, placed on its map."""

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, listing
from pickanystats.families.family import with_new
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.model.parameters import Parameters, dimension_names
from pickanystats.predict.new_rows import as_table, encode_rows, refuse_unused, warn_of_far_places
from pickanystats.problem.labelled import rows_for


class NewObjects:
    """New objects, placed by their covariates, or by columns ``dim1``, ``dim2`` and so on.

    Places beyond the fitted objects get a warning, unless they are a `grid` of our own.
    """

    def __init__(self, fit: Fit, given: object, grid: bool = False) -> None:
        self.fit, problem, spec = fit, fit.problem, fit.spec
        table = as_table(given, "object")
        self.labels = table.index
        axes = dimension_names(spec.dim)
        regressors = problem.object_regressors or problem.threshold_regressors
        bare = bool(axes) and set(axes) <= set(table.columns)
        self._designs: Parameters = {}
        self._given: Parameters = {}
        if regressors and not (bare and not set(regressors.covariates.variables) <= set(table)):
            refuse_unused(table, regressors.covariates.variables, "their covariates place them")
            encode_rows(regressors, table, "object")
            for name in problem.regressors.keys() & fit.layout.named("object"):
                self._designs[name] = problem.regressors[name].encode(table)
        elif bare:
            refuse_unused(table, [*axes, "threshold"], f"the map has dim={spec.dim}")
            places = rows_for(table[axes], table.index, "objects=")
            self._given["objects"] = places @ fit.axes.T
            if not grid:
                warn_of_far_places(places, table.index, fit.shown["objects"])
            if "threshold" in table and spec.threshold != "object":
                raise DataError(
                    "objects= has a column 'threshold', and this model has no threshold for "
                    "each object. Leave the column out."
                )
            if "threshold" in table:
                self._given["thresholds"] = rows_for(table[["threshold"]], table.index, "objects=")[
                    :, 0
                ]
        else:
            raise DataError(
                "This fit has no objects(...) term, so covariates cannot place a new object. "
                "Refit with objects(...)" + (f", or give columns {listing(axes)}." if axes else ".")
            )
        self._like = fit.family.like(table, placed=bool(self._given))

    @property
    def all_labels(self) -> pd.Index:
        """The present objects and then the new ones, which must differ from them."""
        return with_new(self.fit.objects, self.labels)

    def added_to(self, parameters: Parameters, alone: bool = False) -> Parameters:
        """Return the parameters with the new objects after the present ones.

        Rivals take independent draws of the persons' own tastes. Objects that are each launched
        `alone` share one, so that only their places and thresholds tell them apart.
        """
        fit, count = self.fit, len(self.labels)
        new = {}
        for name in fit.layout.named("object"):
            values = parameters[name]
            new[name] = np.repeat(values.mean(axis=0, keepdims=True), count, axis=0)
            if name in self._designs:
                new[name] = self._designs[name] @ coefficients(fit, parameters, name)
            elif self._like is not None and name in {b.name for b in fit.family.blocks()}:
                new[name] = values[self._like]
        new |= self._given
        draws = {"new_draws": np.arange(1.0 if alone else count)}
        return (
            parameters
            | draws
            | {k: np.concatenate([parameters[k], rows]) for k, rows in new.items()}
        )

    @property
    def places(self) -> Floats:
        """The places on the reported map."""
        return (
            self.added_to(self.fit.parameters)["objects"][len(self.fit.objects) :] @ self.fit.axes
        )
