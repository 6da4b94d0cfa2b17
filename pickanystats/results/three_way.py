"""A fit of three-way picks as users see it.

The members of `Results` were written for items that are objects. So a member is inherited only if
it is listed here, and every other one, including any that is added later, refuses by name.
"""

from collections.abc import Callable
from inspect import getattr_static
from typing import Any, ClassVar, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.diagnostics.advice import Advice, next_step
from pickanystats.diagnostics.findings import check_errors
from pickanystats.diagnostics.three_way import three_way_findings
from pickanystats.errors import FormulaError
from pickanystats.fitted.labelling import labelled
from pickanystats.fitted.parameter_table import parameter_table
from pickanystats.fitted.points import point_covariances, shown_points
from pickanystats.fitted.shape import standard_deviations
from pickanystats.predict import goodness, prediction
from pickanystats.predict.interaction import interaction
from pickanystats.report.document import Summary
from pickanystats.report.three_way import summarise_three_way
from pickanystats.results.results import Results

_OF_BOTH = (
    "aic", "bic", "caic", "deviance", "df_model", "df_resid", "llf", "nobs",
    "converged", "starts", "recurred", "penalty", "formula", "data", "save", "simulate",
    "params", "bse", "tvalues", "pvalues", "conf_int", "cov_params", "t_test", "wald_test",
    "bootstrap", "plot", "intercepts", "random_sd", "person_level", "level_coefs", "object_coefs",
    "threshold_coefs", "person_coefs", "person_cov", "segments", "membership_coefs",
    "to_excel", "to_html",
    # These refuse all picks by themselves.
    "scores", "flag_random",
    # No three-way model has these, so they are None.
    "saliences", "stretch", "noise", "variances", "transform_params", "latent", "coefs",
)  # fmt: skip
_OF_PERSONS = ("person_coords", "person_se", "posterior_cov", "person_mean", "rotate")


class ThreeWayResults(Results):
    """The members whose labels or meaning change when each item is an object and a third label."""

    _inherited: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        own = {*cls._inherited, *vars(ThreeWayResults), *vars(cls)}
        for name in (name for name in dir(Results) if not name.startswith("_") and name not in own):
            is_method = callable(getattr_static(Results, name))
            setattr(cls, name, _refusal(f"{name}()") if is_method else property(_refusal(name)))

    @property
    def checks(self) -> dict[str, str]:
        """The checks that failed, by name, each with its message."""
        return {finding.name: finding.message for finding in three_way_findings(self._fit)}

    @property
    def advice(self) -> Advice | None:
        """The one next step that the failed checks call for, if they call for any."""
        return next_step(self._fit, three_way_findings(self._fit))

    @property
    def object_coords(self) -> xr.DataArray:
        """The objects' coordinates b, object × dim."""
        return self._along("object", shown_points(self._fit)["object"], dim=None)

    @property
    def attribute_coords(self) -> xr.DataArray | None:
        """The attributes' coordinates v, attribute × dim."""
        return self._third_coords("attribute")

    @property
    def occasion_coords(self) -> xr.DataArray | None:
        """How far each occasion moves every person, occasion × dim."""
        return self._third_coords("occasion")

    @property
    def object_cov(self) -> xr.DataArray:
        """The covariance of each object's coordinates, with any rotation or shift taken out."""
        check_errors(self._fit)
        covariances = point_covariances(self._fit)["object"]
        return self._along("object", covariances, dim=None, dim_other=None)

    @property
    def object_se(self) -> xr.DataArray:
        """The standard errors that go with `object_cov`, object × dim."""
        return self._along("object", standard_deviations(self.object_cov.values), dim=None)

    @property
    def thresholds(self) -> xr.DataArray:
        """The intercept c + t of each object with each attribute or occasion."""
        fit, table = self._fit, parameter_table(self._fit)
        items = fit.shown["thresholds"].reshape(fit.problem.design.ways)
        if fit.spec.attribute_dim:
            groups = ("thresholds", "attribute_thresholds")
            items = np.add.outer(*(table.values[table.groups == group] for group in groups))
        return labelled(items, **fit.problem.response.ways)

    @property
    def preferences(self) -> xr.DataArray:
        """The whole linear predictor η, person × object × attribute or occasion."""
        values, response = super().preferences.values, self._fit.problem.response
        return labelled(
            values.reshape(response.by_way.shape), person=response.persons, **response.ways
        )

    def summary(self, alpha: float = 0.05, max_objects: int | None = 50) -> Summary:
        """Return the model, the sample, the fit, the estimates and any warnings."""
        return summarise_three_way(self._fit, alpha, max_objects)

    def fit_statistics(self, by: str | None = None) -> pd.DataFrame:
        """Compare the answers with `predict`. ``by="object"`` has a row for each item."""
        table = goodness.fit_statistics(self._fit, by)
        return self._with_items_split(table) if by == "object" else table

    def predict(self, *unnamed: Any, **given: Any) -> xr.DataArray:
        """Return the chance of each pick, for the fitted persons or for `persons` or `data`."""
        given = dict(zip(("objects", "persons", "pairs", "data"), unnamed, strict=False)) | given
        taken = self._taken("predict", given, "persons", "data")
        return prediction.predict(self._fit, None, taken.get("persons"), None, taken.get("data"))

    def shares(self, kind: str | None = None, *unnamed: Any, **given: Any) -> pd.DataFrame:
        """Return the share of each object with each attribute or occasion, with an interval."""
        given = dict(zip(("objects", "by", "alpha"), unnamed, strict=False)) | given
        fit, taken = self._fit, self._taken("shares", given, "by", "alpha")
        if kind not in (None, *fit.family.share_kinds):
            _refusal(f"shares(kind={kind!r})")(self)
        table = super().shares(kind, **taken)
        if "by" not in taken and kind != "first":
            table["observed"] = interaction(fit).observed.ravel()
        # A table by group has a level for each way already.
        return (
            table if fit.spec.third_way in table.index.names[1:] else self._with_items_split(table)
        )

    def _along(self, way: str, values: np.ndarray, **axes: None) -> xr.DataArray:
        return labelled(values, **{way: self._fit.problem.response.ways[way]}, **axes)

    def _third_coords(self, way: str) -> xr.DataArray | None:
        points = shown_points(self._fit)
        return self._along(way, points[way], dim=None) if way in points else None

    def _with_items_split(self, table: pd.DataFrame) -> pd.DataFrame:
        """Replace the last level of the index, which holds the items, by one for each way."""
        *outer, items = (table.index.get_level_values(at) for at in range(table.index.nlevels))
        ways = self._fit.problem.response.ways
        inner = pd.MultiIndex.from_tuples(map(tuple, items), names=list(ways))
        return table.set_index([*outer, *map(inner.get_level_values, ways)])

    def _taken(self, method: str, given: dict[str, Any], *names: str) -> dict[str, Any]:
        """Return the arguments that were given, if the method takes them for three-way picks."""
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() - set(names):
            _refusal(f"{method}({name}=)")(self)
        return given


def _refusal(member: str) -> Callable[..., NoReturn]:
    def refuse(self: Results, *_: object, **__: object) -> NoReturn:
        fit = self._fit
        way = fit.spec.third_way
        raise FormulaError(
            f"{member} does not apply to a fit of {fit.family.words.answers}, which are three-way. "
            f"It takes a fit to the picks of one {way}, as from data.sel({way}=...)."
        )

    refuse.__doc__ = "Does not apply to three-way picks."
    return refuse


class AttributeResults(ThreeWayResults):
    """A map of objects and attributes."""

    _inherited = _OF_BOTH


class OccasionResults(ThreeWayResults):
    """A map of persons and objects, on which each occasion moves the persons."""

    _inherited = (*_OF_BOTH, *_OF_PERSONS, "profile", "classify", "wald_test_terms")


RESULTS_BY_THIRD_WAY = {"attribute": AttributeResults, "occasion": OccasionResults}
