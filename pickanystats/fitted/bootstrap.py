"""Refits on resampled persons, laid over the fitted map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.errors import ConvergenceWarning, warn
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.labelling import labelled
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.fitted.points import superimposed
from pickanystats.fitted.segment_draws import labelled_segment_draws, matched_segments
from pickanystats.formula.collinearity import loses_rank
from pickanystats.formula.options import check_choice, check_count, check_level
from pickanystats.inference import identify
from pickanystats.inference.separation import Separation
from pickanystats.integrate.objective import Objective
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import (
    Preconditioner,
    from_probes,
    held_directions,
    precondition,
)
from pickanystats.optimize.refine import Candidate
from pickanystats.parallel import run_all, single_threaded_blas
from pickanystats.problem.regressors import Regressors


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """The maps of resampled persons, each aligned to the fitted map.

    Attributes
    ----------
    object_coords : xarray.DataArray
        Draw × object × dim.
    object_coefs, person_coefs : xarray.DataArray or None
        Draw × term × dim, if the model has them.
    failed : int
        Refits that did not converge, or lacked a level of a factor, and are not among the draws.
    attribute_coords, occasion_coords : xarray.DataArray or None
        Draw × attribute or occasion × dim, for three-way picks.
    segment_shares, segment_ideals, segment_intercepts, membership_coefs : xarray.DataArray or None
        The draws of `Results.segments` and `Results.membership_coefs`. Each draw's segments are
        numbered as the fitted ones with which they have the most persons in common.

    Examples
    --------
    >>> import pickanystats as pa
    >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
    >>> result.bootstrap(n=20).conf_int().columns.tolist()
    ['lower', 'upper']
    """

    object_coords: xr.DataArray
    object_coefs: xr.DataArray | None
    person_coefs: xr.DataArray | None
    failed: int
    attribute_coords: xr.DataArray | None = None
    occasion_coords: xr.DataArray | None = None
    segment_shares: xr.DataArray | None = None
    segment_ideals: xr.DataArray | None = None
    segment_intercepts: xr.DataArray | None = None
    membership_coefs: xr.DataArray | None = None

    def conf_int(self, alpha: float = 0.05, which: str | None = None) -> pd.DataFrame:
        """Return percentile intervals, a row for each label and dimension.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        which : str, optional
            The name of an attribute: by default "object_coords", or without a map "segment_shares".

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> result.bootstrap(n=20).conf_int(alpha=0.1).shape
        (11, 2)
        """
        present = tuple(name for name, x in vars(self).items() if isinstance(x, xr.DataArray))
        which = which or ("object_coords" if self.object_coords.size else "segment_shares")
        check_choice("which", which, present)
        check_level(alpha)
        draws = getattr(self, which)
        ends = {"lower": alpha / 2, "upper": 1 - alpha / 2}
        return pd.DataFrame({k: draws.quantile(q, "draw").to_series() for k, q in ends.items()})

    def __repr__(self) -> str:
        return f"<Bootstrap: {self.object_coords.sizes['draw']} draws, {self.failed} failed>"


def bootstrap(fit: Fit, n: int, seed: int, n_jobs: int | None, progress: bool | None) -> Bootstrap:
    """Refit `n` resamples, each starting from the estimates."""
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    if fit.spec.map_dim == 0 and not fit.spec.has_classes:
        raise ValueError("dim=0 has no map to resample. Use conf_int(), or fit dim=1 or more.")
    if fit.solution.separation:
        raise ValueError(
            "This fit has no finite optimum, so its resamples have none. Leave out penalty=0."
        )
    refit = _Refit.prepare(fit, seed)
    ends = run_all(refit, range(n), n_jobs=n_jobs, progress=progress, label="bootstrap")
    draws = [end for end in ends if end is not None]
    if failed := [number for number, end in enumerate(ends) if end is None]:
        lacking = sum(refit.lacks_a_level(refit.weights(number)) for number in failed)
        _report_failures(n, len(failed), lacking)

    def coefs(name: str, regressors: Regressors | None) -> xr.DataArray | None:
        if regressors is None or name not in draws[0]:
            return None
        return labelled([d[name] for d in draws], draw=None, term=regressors.columns, dim=None)

    coords = {
        f"{way}_coords": labelled(
            [draw[way] for draw in draws], draw=None, **{way: names}, dim=None
        )
        for way, names in (fit.problem.response.ways or {"object": fit.objects}).items()
    }
    return Bootstrap(
        object_coefs=coefs("gamma", fit.problem.object_regressors),
        person_coefs=coefs("alpha", fit.problem.person_regressors),
        failed=len(failed),
        **coords,
        **labelled_segment_draws(fit, draws),
    )


def _report_failures(n: int, failed: int, lacking: int) -> None:
    causes = []
    if failed > lacking:
        causes.append(f"{failed - lacking} did not converge: raise maxiter= or penalty=.")
    if lacking:
        causes.append(f"{lacking} drew no one with some level of a factor: merge rare levels.")
    if failed == n:
        raise ValueError(f"None of the {n} refits succeeded. {' '.join(causes)}")
    warn(
        f"{failed} of {n} bootstrap refits were left out, which can make the intervals too "
        f"narrow. {' '.join(causes)}",
        ConvergenceWarning,
    )


@dataclass(frozen=True)
class _Refit:
    fit: Fit
    seed: int
    preconditioner: Preconditioner | None

    @classmethod
    def prepare(cls, fit: Fit, seed: int) -> "_Refit":
        """Estimate the curvature once, if every resample has the same layout of θ."""
        if fit.structure.layout.n_own:
            return cls(fit, seed, None)
        structure, theta = fit.structure, fit.solution.theta
        with single_threaded_blas():
            objective = Objective(structure, fit.solution.rule)
            return cls(fit, seed, precondition(objective, theta, held_directions(structure, theta)))

    def lacks_a_level(self, weights: Floats) -> bool:
        """Whether a resample leaves some coefficient of the persons undetermined."""
        design = self.fit.problem.design
        return any(
            loses_rank(
                np.column_stack([np.ones(len(basis)), basis]), design.weights > 0, weights > 0
            )
            for basis in (design.person_basis, design.membership_basis)
            if basis is not None
        )

    def __call__(self, number: int) -> Parameters | None:
        fit, solution, weights = self.fit, self.fit.solution, self.weights(number)
        if self.lacks_a_level(weights):
            return None
        rows = np.flatnonzero(weights)
        structure = fit.structure.with_design(fit.problem.design.take(rows, weights[rows]))
        objective = Objective(structure, solution.rule.take(rows))
        theta = solution.theta
        if structure.layout.n_own:
            theta = structure.layout.pack(fit.layout.for_persons(fit.parameters, rows))
        preconditioner = self.preconditioner or from_probes(objective, theta)
        candidate = Candidate(theta, preconditioner, solution.plan, objective.rule)
        maxiter = fit.controls.maxiter or POLICY.maximising.maxiter
        top = candidate.maximised(structure, POLICY.maximising.near_tol, maxiter)[0]
        if not top.converged or Separation.at(structure, objective.rule, top.theta):
            return None
        theta = identify.normalised(structure, top.theta)
        refitted = structure.layout.expand(theta)
        if fit.spec.person_terms and not fit.spec.persons_fixed:
            # The same coefficients, for all the persons of the fit.
            whole = np.concatenate(
                [theta[: structure.layout.n_shared], solution.theta[structure.layout.n_shared :]]
            )
            refitted["persons"] = fit.structure.layout.expand(whole)["persons"]
        elif fit.spec.persons_fixed:
            refitted["persons"] = fit.parameters["persons"]
        segments = matched_segments(fit, objective, theta, rows)
        return self._aligned(refitted, number, segments)

    def weights(self, number: int) -> Floats:
        """Return the weight of each row of the design in one resample."""
        problem, rng = self.fit.problem, np.random.default_rng([self.seed, number])
        weights, rows = problem.weights, problem.design.n_persons
        if problem.spec.weight_type == "survey":
            drawn = weights * rng.multinomial(len(weights), np.full(len(weights), 1 / len(weights)))
        else:
            drawn = rng.multinomial(round(weights.sum()), weights / weights.sum()).astype(float)
        return np.where(problem.design.weights > 0, np.bincount(problem.row, drawn, rows), 0.0)

    def _aligned(self, refitted: Parameters, number: int, segments: Parameters) -> Parameters:
        fit, problem = self.fit, self.fit.problem
        if not fit.spec.map_dim:
            return segments | {"object": refitted["objects"]}
        draw, rotation, shift = superimposed(fit, refitted)
        if segments:
            draw |= segments | {"segment_ideals": segments["segment_ideals"] @ rotation + shift}
        if object_effects := problem.design.object_effects.get("objects"):
            # The effects vary with the sample of objects too, which resampled persons leave fixed.
            rng, freedom = (
                np.random.default_rng([self.seed, number, 1]),
                object_effects.degrees_of_freedom,
            )
            sd = object_effects.reml_sd * np.sqrt(freedom / rng.chisquare(freedom))
            refitted["objects"] = refitted["objects"] + rng.normal(0, sd, draw["object"].shape)
        for name, role, regressors in (
            ("gamma", "objects", problem.object_regressors),
            ("alpha", "persons", problem.person_regressors),
        ):
            if regressors:
                rotated = coefficients(fit, refitted, role) @ rotation
                draw[name] = rotated + np.outer(regressors.constant, shift)
        return draw
