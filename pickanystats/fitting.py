"""Posing a model, and fitting it."""

from typing import Any

import xarray as xr

from pickanystats.diagnostics.checks import quick_checks
from pickanystats.errors import FormulaError
from pickanystats.fitted.solving import refuse_useless_start, solve
from pickanystats.formula.options import SEARCH_OPTIONS, check_options, controls_from
from pickanystats.formula.parse import parse
from pickanystats.problem.problem import Problem, pose
from pickanystats.results.results import Results, fit_of


class Model:
    """A formula and its options, checked against data and ready to fit.

    Examples
    --------
    >>> import pickanystats as pa
    >>> model = pa.Model.from_formula("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
    >>> model.fit(starts=3).starts
    3
    """

    def __init__(self, problem: Problem, search: dict[str, Any]) -> None:
        self._problem, self._search = problem, search

    def __repr__(self) -> str:
        return f"<Model: {self._problem.formula}, {self._problem.spec.method}>"

    @classmethod
    def from_formula(cls, formula: str, data: xr.Dataset, **options: Any) -> "Model":
        """Check a model against the data. The options are those of `pickanystats.fit`.

        Examples
        --------
        >>> import pickanystats as pa
        >>> pa.Model.from_formula("choice ~ unfold(dim=2)", pa.datasets.load_soft_drinks())
        <Model: choice ~ unfold(dim=2), marginal>
        """
        return cls(posed(formula, data, options), _split(options)[1])

    def fit(self, **options: Any) -> Results:
        """Estimate the model. Options given here replace those given to `from_formula`.

        None restores an option's default.

        Examples
        --------
        >>> import pickanystats as pa
        >>> model = pa.Model.from_formula("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> model.fit(start="random", seed=1).converged
        True
        """
        describing, search = _split(options)
        problem, cleared = self._problem, {name for name in options if options[name] is None}
        if "weights" in cleared:
            cleared.add("weight_type")
        search = {k: v for k, v in self._search.items() if k not in cleared} | search
        if describing or cleared & problem.options.keys():
            kept = {k: v for k, v in problem.options.items() if k not in cleared}
            return fit(str(problem.formula), problem.data, **kept | describing | search)
        start = search.get("start", "svd")
        if problem.spec.third_way and not isinstance(start, str):
            raise FormulaError(
                f"start= must be 'svd' or 'random' for {problem.family.words.answers}."
            )
        if isinstance(start, Results):
            start = fit_of(start)
            refuse_useless_start(start, problem.spec)
        solved = solve(problem, controls_from(search), start)
        for finding in quick_checks(solved):
            finding.announce()
        return Results(solved)


def posed(formula: str, data: xr.Dataset, options: dict[str, Any]) -> Problem:
    """Check a model against the data, and warn of what the user should know."""
    problem = pose(parse(formula), data, _split(options)[0])
    for finding in problem.findings:
        finding.announce()
    return problem


def _split(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate the options that describe a model from those that steer its search."""
    given = check_options(options)
    search = {name: given.pop(name) for name in SEARCH_OPTIONS.keys() & given.keys()}
    return given, search


def fit(formula: str, data: xr.Dataset, **options: Any) -> Results:
    """Put persons and objects on one map that explains their answers.

    Parameters
    ----------
    formula : str
        ``response ~ geometry [+ objects(...)] [+ persons(...)] [+ segments(k)]``, where the
        geometry is ``unfold(dim=2)`` or ``vector(dim=2)``. It may add the random effects
        ``(1 | person)``, ``(1 | object)`` and ``(1 | person:object)``. A plain term, such as
        ``price``, is a covariate of the answers. Without a geometry there is no map, and segments
        are latent classes. ``membership(...)`` names covariates that predict a person's segment.
    data : xarray.Dataset
        From `pick_any`, `paired`, `ratings`, `rankings` or `best_worst`, or built alike.
    method : {"marginal", "joint"}
        Whether persons are integrated out, or are parameters.
    link : {"logit", "probit"}
        For picks and pairs.
    conditional : bool
        For picks: whether to take each person's number of picks as given, as in "pick three".
    ties : {"half", "davidson"}
        For pairs: whether a tie is half a win, or an outcome of its own.
    order_effect : bool
        For pairs read with ``ordered=True``: whether the object shown first has an advantage.
    penalty : float
        Ridge strength: by default 0.25 for marginal fits and 2 for joint ones. 0 is plain
        maximum likelihood.
    truncated : bool
        Whether those who picked nothing were left out of the sample.
    weights : str
        The name of a person variable.
    weight_type : {"frequency", "survey"}
        Whether the weights count persons, or are sampling weights.
    fixed_objects, fixed_persons : pandas.DataFrame or xarray.DataArray
        Coordinates that stay as given; with ``objects()`` or ``persons()``, coefficients.
    start : {"svd", "random"}, Results, labelled coordinates or dict
        A dict may hold ``"objects"``, ``"persons"``, ``"thresholds"`` and ``"saliences"``. With
        ``objects()`` or ``persons()``, coefficients may stand for coordinates.
    starts : int
        The number of starts. The default depends on the model, and grows until several starts
        reach the best optimum. With a given `start` it is 1.
    seed : int
        The seed of the random starts, by default 0.
    nodes : int
        A Gauss–Hermite rule with so many points per dimension. By default a rule is chosen
        and checked.
    latent : {"normal", "empirical"}
        Whether the persons' distribution is normal, or is estimated on a grid.
    likelihood : {"exact", "approximate"}
        For ratings. "approximate" is MacKay's closed form, for ``unfold``.
    transform : {"ordinal", "linear", "power", "identity"}
        For ratings. By default ordinal for up to 15 distinct values, else linear.
    cov_type : {"hessian", "sandwich", "numerical"}
        How standard errors are computed. "sandwich" clusters them by person, and "numerical" finds
        the Hessian by finite differences.
    maxiter : int
        The most iterations from one start, by default 2000.
    tol : float
        The search stops about so many standard errors from the optimum.
    n_jobs : int
        Workers for the starts. The result does not depend on it.
    progress : bool
        By default a bar shows on slow work, in terminals and notebooks.

    Returns
    -------
    Results

    Examples
    --------
    >>> import pickanystats as pa
    >>> drinks = pa.datasets.load_soft_drinks()
    >>> result = pa.fit("choice ~ unfold(dim=2) + objects(cola + diet)", drinks)
    >>> result.object_coefs.term.values.tolist()
    ['Intercept', 'cola', 'diet']
    """
    return Model.from_formula(formula, data, **options).fit()
