"""Objects that the fit never saw, placed on its map."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, listing
from pickanystats.families.family import with_new
from pickanystats.families.ratings.ratings import Ratings
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.fitted.shape import Alignment
from pickanystats.model.parameters import Parameters, dimension_names
from pickanystats.predict.new_rows import as_table, encode_rows, refuse_unused, warn_of_far_places
from pickanystats.problem.labelled import rows_for
from pickanystats.problem.variables import term_variables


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
        self._variables: Parameters = {}
        variables = set(regressors.covariates.variables if regressors else ())
        if regressors and not (bare and not (variables and variables <= set(table))):
            refuse_unused(table, variables, "their covariates place them")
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
                thresholds = rows_for(table[["threshold"]], table.index, "objects=")
                self._given["thresholds"] = thresholds[:, 0]
        elif problem.design.object_effects:
            refuse_unused(table, (), "they are drawn like the present objects")
        else:
            raise DataError(
                "This fit has no objects(...) term, so covariates cannot place a new object. "
                "Refit with objects(...)" + (f", or give columns {listing(axes)}." if axes else ".")
            )
        for name, values in term_variables(spec, table, "object").items():
            self._variables[f"object_{name}"] = values
        self._same_variance = None
        if isinstance(fit.family, Ratings):
            self._same_variance = fit.family.groups.like(table, placed=bool(self._given))

    @property
    def all_labels(self) -> pd.Index:
        """The present objects and then the new ones, which must differ from them."""
        return with_new(self.fit.objects, self.labels)

    def added_to(self, parameters: Parameters, alone: bool = False) -> Parameters:
        """Return the parameters with the new objects after the present ones.

        Rivals take independent draws of the persons' random effects. Objects that are each launched
        `alone` share one, so that only their places and thresholds tell them apart.
        """
        fit, count = self.fit, len(self.labels)
        new = {}
        for name in fit.layout.named("object"):
            values = parameters[name]
            new[name] = np.repeat(values.mean(axis=0, keepdims=True), count, axis=0)
            if name in self._designs:
                new[name] = self._designs[name] @ coefficients(fit, parameters, name)
            elif self._same_variance is not None and name == "variances":
                new[name] = values[self._same_variance]
        new |= self._given | self._variables
        whole = {name: np.concatenate([parameters[name], rows]) for name, rows in new.items()}
        return parameters | whole | {"new_draws": np.arange(1.0 if alone else count)}

    @property
    def from_covariates(self) -> bool:
        """Whether covariates place the objects."""
        return bool(self._designs)

    @property
    def places_given(self) -> bool:
        """Whether the positions were given as coordinates, and so have no error."""
        return "objects" in self._given

    @property
    def places(self) -> Floats:
        """The positions on the reported map, before any random effect."""
        return self._places(self.fit.parameters) @ self.fit.axes

    @property
    def degrees_of_freedom(self) -> float:
        """Those of the t that goes with the objects' random effects, or infinity without any."""
        object_effects = self.fit.problem.design.object_effects.values()
        return min((each.degrees_of_freedom for each in object_effects), default=np.inf)

    def covariances(self) -> Floats:
        """Return the covariance of where each object may land, on the reported axes."""
        fit, shape = self.fit, (len(self.labels), self.fit.spec.dim, self.fit.spec.dim)
        if self.places_given:
            return np.zeros(shape)
        if fit.covariance is None:
            return np.full(shape, np.nan)
        spreads = (self._object_effect_root("objects") ** 2).sum(axis=1)
        alignment = Alignment(fit, self._places(fit.parameters))
        estimated = alignment.covariances(fit.covariance, fit.covariance.changes(self._places))
        return estimated + spreads[:, None, None] * np.eye(fit.spec.dim)

    def object_effects(self) -> Iterator[Parameters]:
        """Yield independent random effects of one standard deviation, as changes of all rows."""
        fit = self.fit
        for name in fit.problem.design.object_effects:
            axes = fit.canonical_axes.T if name == "objects" else np.ones(1)
            for column in self._object_effect_root(name).T:
                rows = np.pad(column, (len(fit.objects), 0))
                yield from ({name: np.multiply.outer(rows, axis)} for axis in axes)

    def _object_effect_root(self, name: str) -> Floats:
        """Return a root of σ²(I + x(X′X)⁻¹x′): new random effects, and the fixed ones' error."""
        problem, count = self.fit.problem, len(self.labels)
        if name in self._given or name not in problem.design.object_effects:
            return np.zeros((count, 0))
        object_effects, present = problem.design.object_effects[name], len(self.fit.objects)
        # Without covariates a new object is predicted by the mean of the present ones.
        weights = np.full((count, present), 1 / present)
        if name in self._designs:
            fitted = self._designs[name] @ problem.regressors[name].coefficients(np.eye(present))
            weights = fitted + weights * object_effects.centred
        values, vectors = np.linalg.eigh(np.eye(count) + weights @ weights.T)
        sd = object_effects.reml_sd
        if (covariance := self.fit.covariance) is not None:
            sd = max(sd, covariance.sd_posteriors[name].scale_of_t(self.degrees_of_freedom))
        return sd * vectors * np.sqrt(values) @ vectors.T

    def _places(self, parameters: Parameters) -> Floats:
        return self.added_to(parameters)["objects"][len(self.fit.objects) :]
