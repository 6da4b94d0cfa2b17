"""Choices among models spend full searches only on those that can win. The data are simulated."""

import io
import sys
from functools import cache

import numpy as np
import planted
import pytest

import pickanystats as pa
from pickanystats import parallel
from pickanystats.compare import effort
from pickanystats.integrate import objective

LEVEL = " + (1 | person)"


@pytest.fixture(autouse=True)
def every_map_is_slow(monkeypatch):
    monkeypatch.setattr(effort, "_SLOW", 100)


@cache
def picks():
    objects = np.column_stack([np.linspace(-1.5, 1.5, 10), np.full(10, 1.2)])
    data = planted.picks(400, 10, geometry="vector", objects=objects)[0]
    return data.assign(w=("person", np.random.default_rng(0).lognormal(0, 0.3, 400)))


@pytest.mark.slow
def test_only_the_close_models_get_the_search_of_fit():
    choice = pa.select_model(picks(), dims=[0, 1])
    assert choice.formula == f"choice ~ vector(dim=1){LEVEL}"
    assert choice.results.llf == pa.fit(choice.formula, picks()).llf
    assert "brief_search" not in choice.results.checks
    for formula in (f"choice ~ vector(dim=0){LEVEL}", "choice ~ vector(dim=1)"):
        assert "Searched roughly" in choice.table.loc[formula, "note"]
        assert "brief_search" in choice.fits[formula].checks
        assert choice.fits[formula].llf == pytest.approx(pa.fit(formula, picks()).llf, abs=0.5)


@pytest.mark.slow
def test_a_close_rival_is_finished_too():
    choice = pa.select_model(picks(), LEVEL, [1, 2], criterion="aic")
    close = choice.table.query("abs(behind) < 10 and not degenerate")
    assert len(close) > 1 and (close["note"] == "").all()


def test_select_dim_screens_unless_it_is_told_how_to_search():
    formula = f"choice ~ vector(){LEVEL}"
    screened, full = (pa.select_dim(formula, picks(), [0, 1], starts=x) for x in (None, 2))
    assert screened.dim == full.dim == 1 and screened.results.llf == full.results.llf
    assert "note" not in full.table and "dim=0: Searched roughly" in str(screened)


@pytest.mark.slow
def test_survey_weights_screen_the_folds_and_finish_the_choice():
    options = {"weights": "w", "weight_type": "survey"}
    choice = pa.select_model(picks(), dims=[0, 1], folds=2, **options)
    assert choice.formula == f"choice ~ vector(dim=1){LEVEL}"
    assert choice.results.llf == pa.fit(choice.formula, picks(), **options).llf
    exact = pa.cross_validate(choice.formula, picks(), folds=2, **options)
    assert choice.table["log_loss"].iloc[0] == pytest.approx(exact["log_loss"].iloc[0], abs=5e-4)


def test_the_map_that_the_advice_names_is_finished():
    choice = pa.select_model(planted.picks(300, 12, dim=1, spread=0.01)[0], dims=[0, 1])
    best_map = choice.table.query("dim == 1 and not degenerate").index[0]
    assert choice.table["dim"].iloc[0] == 0 and choice.table.loc[best_map, "note"] == ""


@pytest.mark.slow
@pytest.mark.parametrize(("sd", "term"), [(1.2, " + (1 | person:object)"), (0.0, "")])
def test_a_map_without_random_effects_is_skipped_only_if_they_are_clearly_needed(sd, term):
    data = planted.best_worst(200, 9, geometry="vector", dim=1, spread=1.5, tastes=sd)[0]
    choice = pa.select_model(data, dims=[1])
    assert choice.formula.endswith(f"(dim=1){term}")
    assert ("clearly needs" in choice.table.loc["choice ~ vector(dim=1)", "note"]) == bool(sd)


def test_the_bar_moves_within_a_model(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    monkeypatch.setattr(parallel, "_REDRAW_SECONDS", -1.0)
    pa.select_dim("choice ~ vector()", picks(), [1], progress=True)
    assert "0/1" in next(line for line in stream.getvalue().split("\r") if " 5 evaluations" in line)


def test_an_interrupt_ends_the_choice_at_once(monkeypatch):
    calls = []

    def interrupted():
        calls.append(1)
        if len(calls) == 60:
            raise KeyboardInterrupt

    monkeypatch.setattr(objective, "count_evaluation", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pa.select_model(picks())
    assert len(calls) == 60
