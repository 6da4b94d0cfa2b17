"""The members of a result that say what was estimated, and how well it fits."""

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.diagnostics.findings import check_errors
from pickanystats.families.ratings.ratings import Ratings
from pickanystats.fitted import shape
from pickanystats.fitted.criteria import FitCriteria
from pickanystats.fitted.labelling import labelled
from pickanystats.fitted.parameter_table import coefficients, parameter_table
from pickanystats.fitted.segments import describe_segments, membership_coefs, sizes
from pickanystats.model.population import empirical_nodes, within_covariance
from pickanystats.model.terms.classes import class_intercepts
from pickanystats.model.terms.intercepts import reported_intercepts
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_mean, random_intercepts


class Estimates(FitCriteria):
    """The labelled estimates. A member that the model lacks is None."""

    @property
    def converged(self) -> bool:
        """Whether the search ended at a finite optimum."""
        return self._fit.solution.converged

    @property
    def starts(self) -> int:
        """The number of starts that were tried."""
        return self._fit.solution.starts

    @property
    def recurred(self) -> int:
        """The number of starts that reached the best optimum."""
        return self._fit.solution.recurred

    @property
    def penalty(self) -> float:
        """The ridge strength."""
        return self._fit.spec.penalty

    @property
    def formula(self) -> str:
        """The formula."""
        return str(self._fit.problem.formula)

    @property
    def data(self) -> xr.Dataset:
        """A copy of the data."""
        return self._fit.problem.data.copy(deep=True).load()

    @property
    def object_coords(self) -> xr.DataArray:
        """The objects' coordinates, object × dim."""
        return labelled(self._fit.shown["objects"], object=self._fit.objects, dim=None)

    @property
    def person_coords(self) -> xr.DataArray:
        """The persons' coordinates, person × dim. Those of a marginal fit are posterior means."""
        return self._by_person(self._fit.places[0], dim=None)

    @property
    def object_cov(self) -> xr.DataArray:
        """The covariance of each object's position, with rotation and translation projected out."""
        return labelled(self._object_cov, object=self._fit.objects, dim=None, dim_other=None)

    @property
    def object_se(self) -> xr.DataArray:
        """The standard errors that go with `object_cov`, object × dim."""
        return labelled(
            shape.standard_deviations(self._object_cov), object=self._fit.objects, dim=None
        )

    @property
    def posterior_cov(self) -> xr.DataArray:
        """Each person's posterior covariance; in a joint fit, that of their estimate."""
        return self._by_person(self._person_cov, dim=None, dim_other=None)

    @property
    def person_se(self) -> xr.DataArray:
        """The standard deviations that go with `posterior_cov`, person × dim."""
        return self._by_person(shape.standard_deviations(self._person_cov), dim=None)

    @property
    def thresholds(self) -> xr.DataArray | None:
        """The intercept c that is added to a utility: by object, by person, or one for all.

        A higher one makes an object more popular. For comparisons with ``dim=0`` they are worths.
        Those of latent classes are object × segment.
        """
        fit = self._fit
        if fit.spec.has_classes:
            return labelled(class_intercepts(fit.shown), object=fit.objects, segment=None)
        if fit.spec.threshold == "person":
            return self._by_person(reported_intercepts(fit.shown))
        if fit.spec.threshold == "common":
            return labelled(reported_intercepts(fit.shown)[0])
        if fit.spec.threshold == "object":
            return labelled(reported_intercepts(fit.shown), object=fit.objects)
        return None

    @property
    def intercepts(self) -> xr.DataArray | None:
        """A second name for `thresholds`, which are added to η as any intercept is."""
        return self.thresholds

    @property
    def coefs(self) -> pd.Series | None:
        """The effects β of the formula's plain terms. A positive one makes an object preferred."""
        if (coding := self._fit.problem.design.coding) is None:
            return None
        return pd.Series(coding.effects(self._fit.parameters), pd.Index(coding.names, name="term"))

    @property
    def object_coefs(self) -> xr.DataArray | None:
        """The effects γ of the objects' covariates, term × dim."""
        return self._coefs("objects", dim=None)

    @property
    def threshold_coefs(self) -> xr.DataArray | None:
        """The effects of the objects' covariates on their intercepts, in each latent class."""
        mean, effects = self._coefs("thresholds"), self._coefs("class_effects", segment=None)
        return mean if mean is None or effects is None else mean + effects

    @property
    def person_coefs(self) -> xr.DataArray | None:
        """The effects α of the persons' covariates, term × dim."""
        return self._coefs("persons", dim=None)

    @property
    def person_cov(self) -> xr.DataArray | None:
        """Σ, the covariance of persons about their mean, averaged over any segments."""
        if not self._fit.spec.has_spread:
            return None
        return labelled(within_covariance(self._fit.shown), dim=None, dim_other=None)

    @property
    def person_mean(self) -> xr.DataArray | None:
        """The mean person of a marginal fit. It is the origin unless the model estimates it."""
        mean = sizes(self._fit) @ self._fit.shown["centres"]
        return None if self._fit.spec.joint else labelled(mean, dim=None)

    @property
    def saliences(self) -> xr.DataArray | None:
        """Each person's weights w on the dimensions."""
        fit = self._fit
        return self._by_person(fit.shown["saliences"], dim=None) if fit.spec.salience else None

    @property
    def stretch(self) -> xr.DataArray | None:
        """Each person's length τ. It multiplies their row of `person_coords`."""
        return self._by_person(self._fit.shown["gain"]) if self._fit.spec.stretch else None

    @property
    def noise(self) -> xr.DataArray | None:
        """The standard deviation σ of the noise in each person's comparisons."""
        return self._by_person(1 / self._fit.shown["gain"]) if self._fit.spec.noise else None

    @property
    def variances(self) -> xr.DataArray | None:
        """For ratings, the variance σ² of each object's noise. The ideal's is `person_cov`."""
        fit = self._fit
        if not isinstance(fit.family, Ratings):
            return None
        variances = fit.family.object_variances(fit.shown)
        if variances.shape[1] == 1:
            return labelled(variances[:, 0], object=fit.objects)
        return labelled(variances, object=fit.objects, dim=None)

    @property
    def transform_params(self) -> xr.DataArray | None:
        """The parameters of the transform from a rating to a latent disutility."""
        if not isinstance(family := self._fit.family, Ratings):
            return None
        constants = family.transform.describe(self._fit.parameters["transform"])
        return labelled(list(constants.values()), constant=list(constants))

    @property
    def utilities(self) -> xr.DataArray:
        """The utilities u, person × object. Those of a marginal fit are posterior means."""
        gain = self._fit.shown["gain"][self._fit.problem.row, None] if self._fit.spec.stretch else 1
        means = posterior_mean(
            PersonPosteriors.fitted(self._fit), lambda predictor: predictor.utility
        )
        return labelled(means * gain, person=self._fit.persons, object=self._fit.objects)

    @property
    def preferences(self) -> xr.DataArray:
        """The whole linear predictor η, person × object: MaxDiff's individual scores.

        It is `utilities` plus the intercepts and any random effects. Covariates of the
        answers are set to their means.
        """
        means = posterior_mean(PersonPosteriors.fitted(self._fit), lambda predictor: predictor.eta)
        return labelled(means, person=self._fit.persons, object=self._fit.objects)

    @property
    def random_sd(self) -> pd.Series:
        """The standard deviations of the random effects, or an empty Series.

        The rows are "person" and "person:object" for the terms of those names. ``(1 | object)``
        has "object" for the objects' intercepts, and "object place" for their coordinates.
        """
        table = parameter_table(self._fit)
        chosen = table.groups == "random_sd"
        terms = table.labels[chosen].str.removeprefix("random_sd[").str.removesuffix("]")
        return pd.Series(table.values[chosen], terms, name="sd")

    @property
    def person_level(self) -> xr.DataArray | None:
        """With ``(1 | person)``, the posterior mean of each person's random intercept."""
        intercepts = random_intercepts(self._fit)
        return None if intercepts is None else labelled(intercepts, person=self._fit.persons)

    @property
    def level_coefs(self) -> xr.DataArray | None:
        """The effects δ of persons' covariates on their random intercept, given their position."""
        effects = self._coefs("level_means", dim=None)
        return None if effects is None else effects.squeeze("dim", drop=True)

    @property
    def dim_correlations(self) -> xr.DataArray:
        """Correlations between dimensions, within each `set` of coordinates or effects."""
        sets = {
            "objects": self.object_coords,
            "persons": self.person_coords,
            "object_coefs": self.object_coefs,
            "person_coefs": self.person_coefs,
            "saliences": self.saliences,
        }
        found = {
            name: _correlations(x.values, self._fit.problem.weights if "person" in x.dims else None)
            for name, x in sets.items()
            if x is not None
        }
        return labelled(list(found.values()), set=list(found), dim=None, dim_other=None)

    @property
    def segments(self) -> xr.Dataset | None:
        """The segments, with the largest first. docs/segments.md lists the variables.

        Among them are each segment's `share`, each person's `membership` and `assigned` segment,
        and the `entropy`.
        """
        fit = self._fit
        if fit.problem.formula.segments is None or fit.spec.joint:
            return None
        return describe_segments(fit)

    @property
    def membership_coefs(self) -> xr.DataArray | None:
        """The effects of ``membership()`` on the log odds against segment 1, term × segment."""
        if (regressors := self._fit.problem.membership_regressors) is None:
            return None
        return labelled(membership_coefs(self._fit), term=regressors.columns, segment=None)

    @property
    def latent(self) -> xr.Dataset | None:
        """With ``latent="empirical"``, each node's `place` on the map and its `mass`."""
        if "log_masses" not in self._fit.shown:
            return None
        places, order = empirical_nodes(self._fit.shown)
        masses = labelled(np.exp(self._fit.shown["log_masses"][order]), node=None)
        return xr.Dataset({"place": labelled(places, node=None, dim=None), "mass": masses})

    @property
    def _object_cov(self) -> Floats:
        check_errors(self._fit)
        return shape.object_covariances(self._fit)

    @property
    def _person_cov(self) -> Floats:
        if self._fit.spec.joint:
            check_errors(self._fit)
        return shape.person_covariances(self._fit)

    def _by_person(self, by_row: Floats, **axes: None) -> xr.DataArray:
        return labelled(by_row[self._fit.problem.row], person=self._fit.persons, **axes)

    def _coefs(self, name: str, **axes: None) -> xr.DataArray | None:
        fit = self._fit
        if name not in fit.problem.regressors:
            return None
        terms = fit.problem.regressors[name].columns
        shown = {name: reported_intercepts(fit.shown)} if name == "thresholds" else fit.shown
        return labelled(coefficients(fit, shown, name), term=terms, **axes)


def _correlations(points: Floats, weights: Floats | None) -> Floats:
    centred = points - np.average(points, axis=0, weights=weights) if points.size else points
    products = centred.T * (1 if weights is None else weights) @ centred
    lengths = np.sqrt(np.where(np.diag(products) > 0, np.diag(products), np.nan))
    return products / np.outer(lengths, lengths)
