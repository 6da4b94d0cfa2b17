"""The members of a result that say what was estimated, and how well it fits."""

from functools import cached_property

import numpy as np
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.fitted import parameter_table, shape
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.labelling import labelled
from pickanystats.model.parameters import within_covariance
from pickanystats.predict.newcomers import Audience
from pickanystats.predict.prediction import posterior_mean
from pickanystats.problem.regressors import Regressors
from pickanystats.results.criteria import Criteria


class Estimates(Criteria):
    """The labelled estimates. A member that the model lacks is None."""

    _fit: Fit

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimates, without the penalty."""
        return self._fit.solution.llf

    @property
    def nobs(self) -> int:
        """The number of judgments observed."""
        return self._fit.problem.nobs

    @property
    def df_model(self) -> int:
        """The number of identified parameters."""
        return self._fit.df_model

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
        return self._fit.problem.data.copy(deep=True)

    @property
    def object_coords(self) -> xr.DataArray:
        """The objects' places, object × dim."""
        return labelled(self._fit.shown["objects"], object=self._fit.objects, dim=None)

    @property
    def person_coords(self) -> xr.DataArray:
        """The persons' places, person × dim. Those of a marginal fit are posterior means."""
        return self._by_person(self._fit.places[0], dim=None)

    @property
    def object_cov(self) -> xr.DataArray:
        """The covariance of each object's place, with rotation and translation projected out."""
        return labelled(self._object_cov, object=self._fit.objects, dim=None, dim_other=None)

    @property
    def object_se(self) -> xr.DataArray:
        """The standard errors that go with `object_cov`, object × dim."""
        return labelled(_deviations(self._object_cov), object=self._fit.objects, dim=None)

    @property
    def posterior_cov(self) -> xr.DataArray:
        """Each person's posterior covariance; in a joint fit, that of their estimate."""
        return self._by_person(self._person_cov, dim=None, dim_other=None)

    @property
    def person_se(self) -> xr.DataArray:
        """The standard deviations that go with `posterior_cov`, person × dim."""
        return self._by_person(_deviations(self._person_cov), dim=None)

    @property
    def thresholds(self) -> xr.DataArray | None:
        """The constant c added to a utility: by object, by person, or one for all.

        For pairs and ratings these are the objects' intercepts, or with ``dim=0`` their worths.
        """
        fit = self._fit
        if fit.spec.threshold == "person":
            return self._by_person(fit.shown["person_thresholds"])
        if fit.spec.threshold == "common":
            return labelled(fit.shown["thresholds"][0])
        if fit.spec.threshold == "object":
            return labelled(fit.shown["thresholds"], object=fit.objects)
        return None

    @property
    def object_coefs(self) -> xr.DataArray | None:
        """The effects γ of the objects' covariates, term × dim."""
        return self._coefs(self._fit.problem.object_regressors, "objects", dim=None)

    @property
    def threshold_coefs(self) -> xr.DataArray | None:
        """The effects of the objects' covariates on their thresholds."""
        return self._coefs(self._fit.problem.threshold_regressors, "thresholds")

    @property
    def person_coefs(self) -> xr.DataArray | None:
        """The effects α of the persons' covariates, term × dim."""
        return self._coefs(self._fit.problem.person_regressors, "persons", dim=None)

    @property
    def person_cov(self) -> xr.DataArray | None:
        """Σ, the covariance of persons about their mean, averaged over any segments."""
        if not self._fit.spec.has_spread:
            return None
        return labelled(within_covariance(self._fit.shown), dim=None, dim_other=None)

    @property
    def person_mean(self) -> xr.DataArray | None:
        """The mean person of a marginal fit. It is the origin unless the model estimates it."""
        shown = self._fit.shown
        mean = np.exp(shown["log_shares"]) @ shown["centres"]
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
        """Each person's error σ."""
        return self._by_person(1 / self._fit.shown["gain"]) if self._fit.spec.noise else None

    @property
    def variances(self) -> xr.DataArray | None:
        """The variance of each object's draw, or of its ratings' error. The ideal's is Σ."""
        fit = self._fit
        if fit.spec.kind != "ratings":
            return None
        variances = parameter_table.object_variances(fit, fit.shown)
        if variances.shape[1] == 1:
            return labelled(variances[:, 0], object=fit.objects)
        return labelled(variances, object=fit.objects, dim=None)

    @property
    def transform_params(self) -> xr.DataArray | None:
        """The constants that turn a rating into a latent disutility."""
        transform = self._fit.structure.transform
        if transform is None:
            return None
        constants = transform.describe(self._fit.parameters["transform"])
        return labelled(list(constants.values()), constant=list(constants))

    @property
    def utilities(self) -> xr.DataArray:
        """The utilities u, person × object. Those of a marginal fit are posterior means."""
        gain = self._fit.shown["gain"][self._fit.problem.row, None] if self._fit.spec.stretch else 1
        means = posterior_mean(Audience.fitted(self._fit), lambda predictor: predictor.utility)
        return labelled(means * gain, person=self._fit.persons, object=self._fit.objects)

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
        """Each segment's `ideal`, `share` and `sd`, and each person's `membership`."""
        fit = self._fit
        if fit.problem.formula.segments is None or fit.spec.joint:
            return None
        share_se = np.full(fit.spec.segments, np.nan)
        if fit.covariance is not None:
            share_se = fit.covariance.changes(lambda p: np.exp(p["log_shares"])).variance ** 0.5
        return xr.Dataset(
            {
                "ideal": labelled(fit.shown["centres"], segment=None, dim=None),
                "share": labelled(np.exp(fit.shown["log_shares"]), segment=None),
                "share_se": labelled(share_se, segment=None),
                "sd": labelled(parameter_table.segment_deviations(fit.shown), segment=None),
                "membership": self._by_person(fit.posterior.membership, segment=None),
            }
        )

    @property
    def latent(self) -> xr.Dataset | None:
        """With ``latent="empirical"``, each node's `place` on the map and its `mass`."""
        if "log_masses" not in self._fit.shown:
            return None
        places, order = parameter_table.empirical_nodes(self._fit)
        masses = labelled(np.exp(self._fit.shown["log_masses"][order]), node=None)
        return xr.Dataset({"place": labelled(places, node=None, dim=None), "mass": masses})

    def _check_hessian(self) -> None:
        """Warn, once, if errors are about to be missing."""

    @cached_property
    def _object_cov(self) -> Floats:
        self._check_hessian()
        return shape.object_covariances(self._fit)

    @cached_property
    def _person_cov(self) -> Floats:
        if self._fit.spec.joint:
            self._check_hessian()
        return shape.person_covariances(self._fit)

    def _by_person(self, by_row: Floats, **axes: None) -> xr.DataArray:
        return labelled(by_row[self._fit.problem.row], person=self._fit.persons, **axes)

    def _coefs(self, regressors: Regressors | None, name: str, **axes: None) -> xr.DataArray | None:
        if regressors is None:
            return None
        values = parameter_table.coefficients(self._fit, regressors, self._fit.shown, name)
        return labelled(values, term=regressors.columns, **axes)


def _deviations(covariances: Floats) -> Floats:
    return np.sqrt(np.maximum(np.einsum("ntt->nt", covariances), 0))


def _correlations(points: Floats, weights: Floats | None) -> Floats:
    centred = points - np.average(points, axis=0, weights=weights) if points.size else points
    products = centred.T * (1 if weights is None else weights) @ centred
    sizes = np.sqrt(np.where(np.diag(products) > 0, np.diag(products), np.nan))
    return products / np.outer(sizes, sizes)
