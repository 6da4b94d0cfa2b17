"""The members of a result that say who is in its segments."""

from typing import Any

import pandas as pd
import xarray as xr

from pickanystats.diagnostics.findings import check_errors
from pickanystats.fitted.profile import profile
from pickanystats.fitted.segments import classification
from pickanystats.integrate.posterior import Posterior
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.results.inference import Inference


class Segments(Inference):
    """Describing the segments, and sorting new persons into them."""

    def profile(self, variables: Any = None, se: bool = False) -> pd.DataFrame:
        """Describe who is in each segment, by any person variables.

        Averaging over assigned persons would shrink the segments' differences, because some are
        misclassified. The means have the correction of Bolck, Croon & Hagenaars (2004).

        Parameters
        ----------
        variables : str, pandas.Series, xarray.DataArray or a list of them, optional
            Person variables, by name or by their values. By default, all but the weights.
        se : bool
            Whether to add the standard errors, in the columns ``se_1``, ``se_2`` and so on.

        Returns
        -------
        pandas.DataFrame
            A row for the mean of each number, such as ``age``, and for the share of each level of a
            factor, such as ``gender[F]``. The columns are the segments, `all` persons, and the
            `pvalue` of the hypothesis that the variable, with all its levels, is alike in every
            segment.

        Examples
        --------
        >>> import numpy as np, pickanystats as pa
        >>> issues = pa.datasets.load_issues().assign(order=("person", np.arange(350)))
        >>> pa.fit("choice ~ segments(2)", issues).profile(["order"]).columns.tolist()
        [1, 2, 'all', 'pvalue']
        """
        self._require_segments("profile()")
        table = profile(self._fit, variables, se)
        check_errors(self._fit)
        return table

    def classify(
        self, data: xr.Dataset | None = None, persons: pd.DataFrame | None = None
    ) -> xr.Dataset:
        """Give new persons their chances of each segment, and assign them to the likeliest.

        Parameters
        ----------
        data : xarray.Dataset, optional
            New respondents with their answers, on any of the objects. Their covariates of
            ``membership()`` count too; a DataWarning names those who lack them.
        persons : pandas.DataFrame, optional
            New persons by their covariates alone.

        Returns
        -------
        xarray.Dataset
            `membership`, person × segment, and `assigned`. With neither argument, they are those of
            the fitted persons.

        Examples
        --------
        >>> import pickanystats as pa
        >>> issues = pa.datasets.load_issues()
        >>> result = pa.fit("choice ~ segments(2)", issues.isel(person=slice(300)))
        >>> result.classify(issues.isel(person=slice(300, None)))["membership"].shape
        (50, 2)
        """
        self._require_segments("classify()")
        if data is not None and persons is not None:
            raise ValueError("Give new persons either as persons= or as data=, not both.")
        if data is not None:
            found = PersonPosteriors.from_answers(self._fit, data)[0]
        elif persons is not None:
            found = PersonPosteriors.from_covariates(self._fit, persons)
        else:
            found = PersonPosteriors.fitted(self._fit)
        posterior = Posterior.of(found.structure.integral(found.rule), found.parameters)
        return classification(posterior.membership[found.row], found.labels)

    def _require_segments(self, call: str) -> None:
        if self._fit.spec.segments == 1:
            raise ValueError(f"{call} needs segments. Add segments(2) or more to the formula.")
