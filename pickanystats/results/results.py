"""The fitted model as users see it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.diagnostics.advice import Advice, next_step
from pickanystats.diagnostics.features import check_features
from pickanystats.diagnostics.findings import all_findings, check_errors
from pickanystats.diagnostics.misfit import misfit_shares
from pickanystats.diagnostics.sliding import doubt_about_ideals
from pickanystats.errors import DataWarning, warn
from pickanystats.fitted import properties, rotation
from pickanystats.fitted.bootstrap import Bootstrap, bootstrap
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.labelling import labelled
from pickanystats.predict import goodness, position, prediction, scenario_shares, simulation
from pickanystats.predict.demand import Demand
from pickanystats.predict.groups import group_shares
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.preference_map import preference_map
from pickanystats.predict.shares import shares
from pickanystats.report.document import Summary
from pickanystats.report.summary import summarise
from pickanystats.results.client import ClientResults
from pickanystats.storage import saved_fit
from pickanystats.storage.archive import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results(ClientResults):
    """A fitted model, from `fit` or `load`. What is costly is computed on first use.

    Examples
    --------
    >>> import pickanystats as pa
    >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
    >>> result.converged, result.df_model, result.object_coords.shape
    (True, 32, (11, 2))
    """

    def __new__(cls, fit: Fit) -> "Results":
        """Return the subclass for three-way picks, if the fit is to those."""
        from pickanystats.results.three_way import RESULTS_BY_THIRD_WAY

        return super().__new__(RESULTS_BY_THIRD_WAY.get(fit.spec.third_way or "", cls))

    def __reduce__(self) -> tuple[type, tuple[Fit]]:
        return Results, (self._fit,)

    def __repr__(self) -> str:
        return f"<Results: {self.formula}, {self._fit.spec.method}, llf={self.llf:.2f}>"

    @property
    def checks(self) -> dict[str, str]:
        """The checks that failed, by name, each with its message."""
        return {finding.name: finding.message for finding in all_findings(self._fit)}

    @property
    def advice(self) -> Advice | None:
        """The one next step that the failed checks call for, if they call for any.

        ``pa.fit(advice.formula, data, **advice.options)`` takes it, and `reason` says why.
        """
        return next_step(self._fit, all_findings(self._fit))

    @property
    def attribute_coords(self) -> xr.DataArray | None:
        """For picks of attributes, their coordinates on the objects' map, attribute × dim."""
        return None

    @property
    def occasion_coords(self) -> xr.DataArray | None:
        """For picks by occasion, how far each occasion moves every person, occasion × dim."""
        return None

    def summary(self, alpha: float = 0.05, max_objects: int | None = 50) -> Summary:
        """Return the model, the sample, the fit, the estimates and any warnings.

        Parameters
        ----------
        alpha : float
            One minus the confidence level of the intervals.
        max_objects : int or None
            The most objects to list.

        Returns
        -------
        Summary
            It prints as text, shows in a notebook, and has `as_text`, `as_html`, `as_latex`
            and `as_csv`.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> "Log-likelihood" in result.summary().as_text()
        True
        """
        return summarise(self._fit, alpha, max_objects)

    def fit_statistics(self, by: str | None = None) -> pd.DataFrame:
        """Compare the answers with `predict`.

        Parameters
        ----------
        by : {None, "person", "object"}

        Returns
        -------
        pandas.DataFrame
            `nobs`, `llf`, `deviance` and the sum of squares `ssq`. For picks and pairs also
            `point_biserial`, `phi`, and `matching`, the proportion predicted correctly; for
            ratings `rmse` and `correlation`. A marginal or truncated likelihood does not split by
            object, so an object's `llf` is that of its predictions, and ratings have none.
            Under ``(1 | object)`` a person's `llf` takes the objects as they were estimated, so
            the persons' sum exceeds the fit's.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
        >>> result.fit_statistics(by="object").shape
        (11, 7)
        """
        return goodness.fit_statistics(self._fit, by)

    def predict(
        self,
        objects: pd.DataFrame | None = None,
        persons: pd.DataFrame | None = None,
        pairs: Any = None,
        data: xr.Dataset | None = None,
    ) -> xr.DataArray:
        """Return probabilities, or expected ratings, given each person's answers.

        Parameters
        ----------
        objects : pandas.DataFrame, optional
            New objects by their covariates, or by columns ``dim1``, ``dim2``... and
            optionally ``threshold``. In pairs each meets every other object.
        persons : pandas.DataFrame, optional
            New persons by their covariates.
        pairs : list of (first, second) or pandas.DataFrame, optional
            The pairs to predict, seen or not.
        data : xarray.Dataset, optional
            New respondents with their answers, matched to the objects by label.

        Returns
        -------
        xarray.DataArray
            Person × object or person × pair, missing cells included.

        Examples
        --------
        >>> import pandas as pd, pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ vector(dim=2) + objects(cola + diet)", drinks)
        >>> result.predict(objects=pd.DataFrame({"cola": [1], "diet": [0]}, ["New"])).shape
        (45, 1)
        """
        return prediction.predict(self._fit, objects, persons, pairs, data)

    def locate(self, objects: pd.DataFrame) -> xr.DataArray:
        """Return the coordinates of new objects, from their covariates.

        Examples
        --------
        >>> import pandas as pd, pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ vector(dim=2) + objects(cola + diet)", drinks)
        >>> result.locate(pd.DataFrame({"cola": [1], "diet": [0]}, ["New"])).dims
        ('object', 'dim')
        """
        new = NewObjects(self._fit, objects)
        return labelled(new.places, object=new.labels, dim=None)

    def shares(
        self,
        kind: str | None = None,
        objects: pd.DataFrame | None = None,
        by: Any = None,
        alpha: float = 0.05,
        data: xr.Dataset | None = None,
    ) -> pd.DataFrame:
        """Return each object's share, with an interval.

        With covariates of the answers, it is the mean over the fitted persons and their tasks.

        Parameters
        ----------
        kind : {"pick", "first", "luce"}, optional
            The chance of a pick (the default for picks); of coming first (the default
            otherwise); or weights of 1/d².
        objects : pandas.DataFrame, optional
            New objects, as for `predict`. They are launched together, beside the present ones.
            Without ``(1 | object)``, their intervals take the covariates as the whole truth, and a
            DataWarning says if the data reject that.
        by : str, pandas.Series or xarray.DataArray, optional
            By default, shares are of the fitted population. "person" gives each person's, given
            their answers, and "segment" each segment's. A person variable, by its name or by its
            values, gives the mean of the persons' shares in each of its levels, and a DataWarning
            names the groups whose answers the model misses.
        alpha : float
            One minus the confidence level of the intervals.
        data : xarray.Dataset, optional
            The fit's data with other covariates of the answers, such as higher prices, or with
            fewer objects.

        Returns
        -------
        pandas.DataFrame
            `share`, `lower` and `upper`. Where newcomers take from others, also `before` and
            `change`, and with `data` its `change_lower` and `change_upper`; for ratings also the
            `observed` first choices. Groups are indexed by (group, object), and have the
            `observed` picks too.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
        >>> round(float(result.shares(kind="first")["share"].sum()), 9)
        1.0
        """
        if by is not None and not (isinstance(by, str) and by == "person"):
            table = group_shares(self._fit, kind, objects, by, alpha, data)
        elif self._fit.spec.plain_terms or data is not None:
            table = scenario_shares.scenario_shares(self._fit, kind, objects, by, alpha, data)
        else:
            table = shares(self._fit, kind, objects, by, alpha)
        check_errors(self._fit)
        if misfit := misfit_shares(self._fit):
            misfit.announce()
        if objects is not None:
            check_features(self._fit, objects)
        return table

    def elasticities(self, covariate: str, kind: str | None = None) -> pd.DataFrame:
        """Return how each share responds to each object's price, or other covariate of the answers.

        Parameters
        ----------
        covariate : str
            A numeric variable of the formula's plain terms.
        kind : {"pick", "first"}, optional
            As for `shares`.

        Returns
        -------
        pandas.DataFrame
            Object × object: the percentage change in the row's share when the column's covariate
            rises by one percent in every task.

        Examples
        --------
        >>> import numpy as np, pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> simulated = np.random.default_rng(0).uniform(1, 2, drinks.choice.shape)
        >>> result = pa.fit("choice ~ price", drinks.assign(price=(drinks.choice.dims, simulated)))
        >>> result.elasticities("price", kind="first").shape
        (11, 11)
        """
        return Demand(self._fit, covariate, kind, "elasticities()").elasticities()

    def best_position(
        self, kind: str | None = None, candidates: pd.DataFrame | None = None, alpha: float = 0.05
    ) -> position.Position:
        """Find the new object that would win the largest share.

        Without `candidates`, the search is among blends of the present objects: each person's η
        for a blend is the same weighted mean of their η for those objects. With ``objects()`` it
        is among the covariates' values, within their observed range. If the model has no
        intercept for each object, it is among the points of the objects' convex hull.

        Parameters
        ----------
        kind : {"pick", "first", "luce"}, optional
            As for `shares`.
        candidates : pandas.DataFrame, optional
            New objects to choose among, as for `predict`. Each is launched alone.
        alpha : float
            One minus the confidence level of the intervals, and of the set of tied candidates.

        Examples
        --------
        >>> import pandas as pd, pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ vector(dim=2) + objects(cola + diet) + (1 | object)", drinks)
        >>> ideas = pd.DataFrame({"cola": [1, 0], "diet": [0, 1]}, ["Cola", "Diet lime"])
        >>> result.best_position(candidates=ideas).candidate.name
        'Cola'
        """
        best = position.best_position(self._fit, kind, candidates, alpha)
        check_errors(self._fit)
        if best.candidate is not None:
            check_features(self._fit, best.candidate.to_frame().T)
        elif best.blend is None and (
            doubt := doubt_about_ideals(self._fit, best.coords.to_numpy())
        ):
            warn(doubt, DataWarning)
            best = replace(best, note=f"{best.note} {doubt}")
        return best

    def preference_map(self, dim: int = 2) -> xr.Dataset:
        """Return the map on which a person prefers the objects that lie further along their vector.

        It is the singular value decomposition of `preferences`, centred within each person.
        Unlike the fitted map, it includes what all persons agree on.

        Returns
        -------
        xarray.Dataset
            `objects` and `persons`, whose products approximate the centred preferences, and the
            share of their sum of squares that each dimension has `explained`.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("ranking ~ vector(dim=2)", pa.datasets.load_star_wars())
        >>> result.preference_map()["objects"].shape
        (6, 2)
        """
        return preference_map(self._fit, dim)

    def simulate(self, seed: int | None = 0) -> xr.Dataset:
        """Draw new answers, keeping the covariates, the missing cells and any truncation.

        A marginal fit draws new persons too. Each row is drawn once, whatever its weight.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> result.simulate(seed=1).attrs["simulated"]
        True
        """
        return simulation.simulate(self._fit, seed)

    def bootstrap(
        self, n: int = 200, seed: int = 0, n_jobs: int | None = None, progress: bool | None = None
    ) -> Bootstrap:
        """Refit on `n` resamples of the persons, and align each map to this one.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> result.bootstrap(n=10).object_coords.dims
        ('draw', 'object', 'dim')
        """
        return bootstrap(self._fit, n, seed, n_jobs, progress)

    def rotate(
        self, method: str | None = None, target: Any = None, which: str = "objects"
    ) -> "Results":
        """Return the same fit on other axes. Standard errors and effects rotate too.

        Parameters
        ----------
        method : {"principal", "varimax"}, optional
            Principal axes by default.
        target : Results or labelled coordinates, optional
            A map to rotate toward, in place of a method.
        which : {"objects", "persons"}
            The points that decide the rotation.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
        >>> result.rotate("varimax").llf == result.llf
        True
        """
        return Results(rotation.rotate(self._fit, method, target, which))

    def fit_properties(
        self, table: pd.DataFrame | None = None, permutations: int = 999, seed: int = 0
    ) -> pd.DataFrame:
        """Fit attributes of the objects to the map.

        Parameters
        ----------
        table : pandas.DataFrame, optional
            Object × attribute. By default, the data's own object variables.
        permutations, seed : int

        Returns
        -------
        pandas.DataFrame
            Each attribute's unit direction (``dim1``...), its correlations (``corr_dim1``...),
            `r2`, and a permutation `pvalue`. That is no test of a covariate in ``objects()``,
            which built the map.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
        >>> result.fit_properties()["r2"].idxmax()
        'diet'
        """
        return properties.fit_properties(self._fit, table, permutations, seed)

    def plot(self, kind: str | None = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the map, or another picture of the fit.

        Parameters
        ----------
        kind : {"map", "preference", "threshold", "surface", "curves", "shares", ...}, optional
            The fitted map; the `preference_map`; where the chance of a pick is one half; the
            share that a new object would win at each point; response curves; shares with
            intervals. "segments" has each segment's shares, "demand" the shares as a price varies,
            and "fit" observed against fitted answers. The default is the map, and without one the
            shares, or for latent classes the segments. Three-way picks have the map, and a "table"
            of the shares that are higher or lower than expected.
        ax : matplotlib.axes.Axes, optional
            By default, that of a new figure.
        **options
            Those of each kind, which docs/plots.md lists.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
        >>> result.plot().get_aspect()
        1.0
        """
        from pickanystats.plots.kinds import plot

        return plot(self._fit, kind, ax, **options)

    def save(self, path: Location) -> None:
        """Write the fit and its data to one netCDF file, by path or open, which `load` reads.

        Examples
        --------
        >>> import tempfile, pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/drinks.nc")
        ...     pa.load(f"{folder}/drinks.nc").llf == result.llf
        True
        """
        saved_fit.save(self._fit, path)


def fit_of(results: Results) -> Fit:
    """Return the record behind some results."""
    return results._fit  # noqa: SLF001 (the one way from the labelled front to the record)


def load(path: Location, trust: bool = False) -> Results:
    """Read a fit that `Results.save` wrote.

    Parameters
    ----------
    path : str, path or binary file
    trust : bool
        A formula is Python code. By default it may use only columns, literals, arithmetic,
        patsy's transforms and common NumPy functions. Allow more only for a file of your own.

    Returns
    -------
    Results

    Examples
    --------
    >>> import tempfile, pickanystats as pa
    >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/drinks.nc")
    ...     pa.load(f"{folder}/drinks.nc").formula
    'choice ~ vector(dim=1)'
    """
    return Results(saved_fit.load(path, trust))
