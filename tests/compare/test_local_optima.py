"""A larger model never fits worse than a smaller one without a warning."""

import warnings

import planted
import pytest
import zoo

import pickanystats as pa
from pickanystats.compare import trials

DATA = planted.picks(150, 8, geometry="vector", dim=1)[0]


def stopped_early(formula, data, **options):
    if "dim=2" in formula:
        options |= {"maxiter": 1, "starts": 1, "start": "random", "nodes": 7}
    return zoo.quiet_fit(formula, data, **{"nodes": 7} | options)


def test_anova_warns_only_if_the_larger_model_is_worse():
    small, stuck = (stopped_early(f"choice ~ vector(dim={dim})", DATA) for dim in (1, 2))
    assert stuck.llf < small.llf - 1
    with pytest.warns(pa.ConvergenceWarning, match=r"dim=2\)' fits worse than"):
        pa.anova(small, stuck)
    with warnings.catch_warnings():
        warnings.simplefilter("error", pa.ConvergenceWarning)
        pa.anova(small, zoo.quiet_fit("choice ~ vector(dim=2)", DATA, nodes=7))


def test_select_dim_warns_of_a_dimension_that_loses_likelihood(monkeypatch):
    monkeypatch.setattr(trials, "fit_with_effort", lambda f, data, *_: stopped_early(f, data))
    with pytest.warns(pa.ConvergenceWarning, match="local optimum"):
        pa.select_dim("choice ~ vector()", DATA, dims=[1, 2])
