import warnings

import numpy as np
import pandas as pd
import planted
import pytest

import pickanystats as pa
from pickanystats.compare.standings import by_information, by_loss

pytestmark = pytest.mark.slow

LEVEL, TASTES = "(1 | person)", "(1 | person:object)"


@pytest.fixture(scope="module")
def drinks():
    return pa.datasets.load_soft_drinks().isel(object=slice(10))


@pytest.fixture(scope="module")
def choice(drinks):
    return pa.select_model(drinks, dims=[0, 1, 10])


def test_every_formula_has_a_row_and_the_best_is_first(choice, drinks):
    table = choice.table
    assert len(table) == 10 and table.index[0] == choice.formula == "choice ~ unfold(dim=1)"
    assert table["bic_persons"].dropna().is_monotonic_increasing
    alone = pa.select_dim("choice ~ unfold()", drinks, dims=[1])
    assert table["bic_persons"].iloc[0] == pytest.approx(alone.table.loc[1, "bic_persons"])
    assert choice.results.llf == alone.results.llf


def test_a_model_that_the_data_cannot_support_is_listed_with_the_reason(choice):
    assert "10 objects cannot fill" in choice.table.loc["choice ~ vector(dim=10)", "note"]
    assert "vector(dim=10) and 3 more: 10 objects" in str(choice)


def test_the_printed_form_gives_the_choice_and_the_reason(choice):
    assert "Chosen:  choice ~ unfold(dim=1)\n" in str(choice)
    assert choice.reason.startswith("A map of ideal points in 1 dimension has the lowest BIC")
    assert max(map(len, str(choice).splitlines())) == 80 and "<table" in choice._repr_html_()


def test_the_printed_form_says_what_to_try_next(choice, drinks):
    assert "Advice" not in str(choice)
    assert "widen dims=" in str(pa.select_model(drinks, dims=[0, 1], starts=1))
    flat = pa.select_model(planted.picks(80, 6, dim=1, spread=0.01)[0], dims=[0, 1], starts=1)
    best_map = flat.table.query("dim == 1").index[0]
    assert f".fits['{best_map}']" in " ".join(str(flat).split())


def test_the_picture_has_a_line_for_each_series_and_rings_the_choice(choice):
    lines = {line.get_gid(): line for line in choice.plot().lines}
    assert lines["chosen"].get_xydata().tolist() == [[1, 0]]
    gap = choice.table.loc[f"choice ~ vector(dim=1) + {LEVEL}", "behind"]
    assert lines[f"vector + {LEVEL}"].get_xydata()[1].tolist() == [1, gap]


def test_workers_and_a_bar_change_nothing(choice, drinks, capsys):
    import joblib

    with joblib.parallel_config("threading"), warnings.catch_warnings():
        again = pa.select_model(drinks, dims=[0, 1, 10], n_jobs=2, progress=True)
    pd.testing.assert_frame_equal(again.table, choice.table)
    assert "unfolding in 1 dimension" in capsys.readouterr().err


def test_a_planted_level_is_found():
    objects = np.column_stack([np.linspace(-1.5, 1.5, 10), np.full(10, 1.2)])
    data = planted.picks(400, 10, geometry="vector", objects=objects)[0]
    assert pa.select_model(data, dims=range(3)).formula == f"choice ~ vector(dim=1) + {LEVEL}"


@pytest.mark.parametrize(("spread", "term"), [(1.0, f" + {TASTES}"), (0.0, "")])
def test_own_tastes_are_found_where_they_were_planted(spread, term):
    data = planted.pairs(100, 5, geometry="vector", dim=5, objects=np.eye(5), spread=spread)[0]
    assert pa.select_model(data, dims=[0]).formula == f"choice ~ vector(dim=0){term}"


@pytest.mark.parametrize(
    ("simulate", "response", "terms", "options"),
    [
        (planted.ratings, "rating", {"", LEVEL}, {}),
        (planted.rankings, "ranking", {""}, {}),
        (planted.best_worst, "choice", {"", TASTES}, {}),
        (planted.k_picks, "choice", {""}, {"conditional": True}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_answers_decide_the_response_and_the_terms(simulate, response, terms, options):
    found = pa.select_model(simulate(40, 6)[0], dims=[0])
    assert found.formula.startswith(f"{response} ~") and found.options == options
    assert set(found.table["person_term"]) == terms


def test_the_user_may_overrule_what_the_answers_suggest():
    with pytest.warns(pa.DataWarning, match="exactly 3"):
        pa.select_model(planted.k_picks(40, 6)[0], dims=[0], conditional=False)
    ranks = planted.rankings(40, 6)[0]
    assert pa.select_model(ranks, dims=[0], response="rating").formula.startswith("rating ~")


def test_terms_are_in_every_formula_and_all_models_meet_the_same_persons():
    data = planted.picks(80, 6, dim=1, object_covariates=2, person_covariates=1)[0]
    data["z1"][:5] = np.nan
    with pytest.warns(pa.DataWarning) as caught:
        found = pa.select_model(data, "objects(x1 + x2) + persons(z1)", [0, 1], starts=1)
    assert len(caught) == 1 and {fit.nobs for fit in found.fits.values()} == {75 * 6}
    assert found.table.index.str.contains("objects(x1 + x2)", regex=False).all()
    lacking = [formula for formula in found.table.index if "persons(z1)" not in formula]
    assert lacking == ["choice ~ vector(dim=0) + objects(x1 + x2)"]


def test_objects_may_depart_from_their_covariates_in_every_model(drinks):
    terms = "objects(cola + diet) + (1 | object)"
    found = pa.select_model(drinks, terms, dims=[0, 1], starts=1)
    assert len(found.fits) == 6 and found.table["dim"].iloc[0] == 1
    assert all("object" in fit.random_sd for fit in found.fits.values())
    assert str(found).count("objects(cola + diet)") == 2  # The choice, and one note for all rows.


def test_select_dim_cross_validates_all_three_terms():
    picks = planted.picks(80, 6, geometry="vector", dim=1, object_covariates=1)[0]
    pairs = planted.pairs(40, 5, geometry="vector", dim=1, object_covariates=1)[0]
    for data, term in ((picks, LEVEL), (pairs, TASTES)):
        formula = f"choice ~ vector() + objects(x1) + {term} + (1 | object)"
        found = pa.select_dim(formula, data, [0, 1], "cv", folds=2, starts=1)
        assert (found.table["log_loss"] < np.log(2)).all()
        assert [len(fit.random_sd) for fit in found.fits.values()] == [2, 3]


def test_select_dim_keeps_covariates_of_a_level_without_a_map():
    data = planted.picks(80, 6, dim=1, person_covariates=1)[0]
    found = pa.select_dim(f"choice ~ vector() + persons(z1) + {LEVEL}", data, dims=[0, 1])
    assert found.table.loc[0, "df_model"] == 6 + 2


def test_joint_fits_have_no_person_terms_and_are_cross_validated(drinks):
    found = pa.select_model(drinks, dims=[0, 1], method="joint", folds=2, starts=1)
    assert found.criterion == "log_loss" and len(found.table) == 3
    assert "held-out" in found.reason and "Held-out" in found.plot().get_ylabel()


def test_an_unconverged_fit_is_never_chosen(drinks):
    found = pa.select_model(drinks, dims=[0, 1], maxiter=2, starts=1)
    stopped = found.table[~found.table["converged"]]
    assert found.results.converged and (stopped["behind"] < 0).any()
    with pytest.raises(pa.DataError, match="None of the models"):
        pa.select_model(drinks, dims=[1], maxiter=1, starts=1)


def test_a_map_that_the_answers_cannot_determine_is_never_chosen():
    # Two picks of five fall in ten patterns, and so determine nine parameters.
    data = planted.k_picks(2000, 5, k=2)[0]
    found = pa.select_model(data, dims=range(3), starts=1)
    assert found.table["dim"].iloc[0] == 1
    assert "more parameters" in found.table.loc["choice ~ vector(dim=2)", "note"]


def test_maps_that_cannot_win_are_listed_and_not_fitted():
    data = planted.picks(300, 8, dim=1)[0]
    found = pa.select_model(data, LEVEL, dims=range(4))
    assert found.formula == f"choice ~ unfold(dim=1) + {LEVEL}" and len(found.table) == 7
    assert set(found.table.index) - set(found.fits) == {f"choice ~ unfold(dim=3) + {LEVEL}"}
    assert "unfold(dim=3): Skipped, as fewer dimensions" in str(found)
    assert found.fits[f"choice ~ unfold(dim=1) + {LEVEL}"].starts > 1
    assert found.fits[f"choice ~ unfold(dim=2) + {LEVEL}"].starts == 1
    assert "one start" in found.table.loc[f"choice ~ unfold(dim=2) + {LEVEL}", "note"]


def test_vectors_stop_after_two_dimensions_that_gain_nothing():
    found = pa.select_model(planted.picks(80, 6, dim=1, spread=0.01)[0])
    assert found.table["dim"].iloc[0] == 0 and found.table.dropna()["dim"].max() == 2


def test_a_skipped_map_of_choices_would_have_lost():
    data = planted.pairs(100, 5, geometry="vector", dim=2, spread=2.0)[0]
    quick, full = (pa.select_model(data, dims=[1, 2], starts=starts) for starts in (None, 1))
    notes = quick.table["note"]
    assert "no better than a vector model" in notes["choice ~ unfold(dim=1)"]
    assert "does not help" in notes[f"choice ~ unfold(dim=2) + {TASTES}"]
    assert len(full.fits) == 8 and full.formula == quick.formula
    llf = full.table["llf"]
    assert llf["choice ~ unfold(dim=1)"] <= llf["choice ~ vector(dim=1)"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": "choice ~ unfold(dim=2)"}, "select_dim"),
        ({"terms": "objects(cola) + vector(2)"}, "select_dim"),
        ({"terms": "persons(age)"}, "age"),
        ({"terms": TASTES}, "meets each object once"),
        ({"terms": "segments(2)", "dims": [0]}, "describes a map"),
        ({"dims": 2}, "must list"),
        ({"start": {}}, "suits one model"),
        ({"ties": "davidson"}, "ties= is for"),
        ({"penalti": 1}, "penalty"),
    ],
)
def test_a_fault_in_the_call_is_raised_and_not_listed(drinks, arguments, message):
    with pytest.raises(pa.FormulaError, match=message):
        pa.select_model(drinks, **arguments)


def standings(**values):
    """Make a table from names such as `unfold2`, which are degenerate if they end in x."""
    rows = [(name[:6], int(name[6]), "", True, name.endswith("x"), "") for name in values]
    columns = ["geometry", "dim", "person_term", "converged", "degenerate", "note"]
    return pd.DataFrame(rows, list(values), columns).assign(bic=list(values.values()))


@pytest.mark.parametrize(
    ("values", "toll", "first"),
    [
        ({"vector1": 101, "unfold1": 100}, 0, "vector1"),
        ({"vector1": 103, "unfold1": 100}, 0, "unfold1"),
        ({"vector1": 200, "unfold1x": 100}, 0, "vector1"),
        ({"vector0": 105, "unfold1": 100}, 9, "vector0"),
        ({"vector0": 150, "vector1": 105, "unfold1": 100}, 9, "unfold1"),
    ],
)
def test_ties_tolls_and_degenerate_fits(values, toll, first):
    table = standings(**values)
    ordered, _ = by_information(table, "bic", toll * (table["geometry"] == "unfold"))
    assert ordered.index[0] == first


def test_a_dimension_that_gains_only_rounding_error_loses():
    table = standings(unfold2=100, unfold1=100.001)
    ordered, reason = by_information(table, "bic", 0 * table["bic"])
    assert ordered.index[0] == "unfold1" and reason.endswith("and is simpler.")


def test_held_out_ties_go_to_fewer_dimensions_and_then_to_vectors():
    table = standings(vector0=0.6, unfold1=0.51, vector1=0.52, vector2=0.5).assign(se_diff=0.03)
    ordered, reason = by_loss(table, "bic")
    assert ordered.index.tolist() == ["vector1", "vector2", "unfold1", "vector0"]
    assert "within one standard error" in reason
