"""``(1 | person)``, on simulated data."""

import numpy as np
import planted
import pytest
import zoo
from numpy.testing import assert_allclose
from scipy import special

import pickanystats as pa

LEVEL = "(1 | person)"


@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_a_planted_level_and_map_are_recovered_from_picks(geometry):
    data, truth = planted.picks(900, 20, geometry=geometry, dim=1, spread=1.0, level=1.2)
    result = pa.fit(f"choice ~ {geometry}(dim=1) + {LEVEL}", data, starts=2)
    # A common shift of the objects is a level too, and a centred map reports it as one.
    shift = truth.objects.mean() * {"vector": 1, "unfold": 2}[geometry]
    level = truth.level + shift * truth.persons[:, 0]
    assert result.random_sd["person"] == pytest.approx(level.std(), abs=0.12)
    assert np.corrcoef(result.person_level, level)[0, 1] > 0.8
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.97
    assert abs(result.object_coords.mean()) < 1e-9


@pytest.mark.slow
def test_a_level_in_rated_distances_is_recovered():
    data, truth = planted.ratings(250, 10, dim=1, points=7, level=0.35)
    result = pa.fit(f"rating ~ unfold(dim=1) + {LEVEL}", data, starts=1)
    assert result.random_sd["person"] == pytest.approx(0.35, abs=0.07)
    assert np.corrcoef(result.person_level, truth.level)[0, 1] > 0.8
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.97


def test_without_a_map_the_likelihood_is_the_rasch_models():
    data = planted.picks(200, 6, geometry="vector", dim=0, level=1.0)[0]
    result = pa.fit(f"choice ~ vector(dim=0) + {LEVEL}", data, penalty=0)
    nodes, weights = np.polynomial.hermite_e.hermegauss(61)
    eta = result.thresholds.values + result.random_sd["person"] * nodes[:, None]
    picks = data.choice.values
    given = np.exp(picks @ special.log_expit(eta).T + (1 - picks) @ special.log_expit(-eta).T)
    given *= weights / weights.sum()
    assert result.llf == pytest.approx(np.log(given.sum(axis=1)).sum(), abs=1e-3)
    assert result.df_model == 7
    posterior = given / given.sum(axis=1, keepdims=True)
    assert_allclose(result.person_level, posterior @ nodes * result.random_sd["person"], atol=1e-3)
    assert_allclose(result.predict(), posterior @ special.expit(eta), atol=1e-3)


def test_covariates_move_the_level():
    data, truth = planted.picks(800, 10, geometry="vector", dim=0, level=0.6)
    trait = np.random.default_rng(1).normal(size=800)
    eta = truth.thresholds + (truth.level + 0.8 * trait)[:, None]
    data.choice.values[:] = np.random.default_rng(2).logistic(eta) > 0
    data["trait"] = "person", trait
    result = pa.fit(f"choice ~ vector(dim=0) + persons(trait) + {LEVEL}", data)
    assert abs(result.params["level:trait"] - 0.8) < 3 * result.bse["level:trait"] < 0.15
    assert result.random_sd["person"] == pytest.approx(0.6, abs=0.1)


def test_a_level_of_zero_is_found_without_a_warning():
    data = planted.picks(500, 10, geometry="vector", dim=0)[0]
    result = pa.fit(f"choice ~ vector(dim=0) + {LEVEL}", data)
    assert result.random_sd["person"] < 0.2 and np.isfinite(result.bse).all()
    assert result.converged and not result.checks


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "added"),
    [
        ("vector(dim=2)", 1),
        ("unfold(dim=2)", 1),
        ("vector(dim=1) + persons(z1)", 2),
        ("unfold(dim=1, threshold='common')", 2),
    ],
)
def test_a_level_costs_one_parameter_where_a_shift_of_the_objects_holds_its_slopes(terms, added):
    data = zoo.sample("picks")[0]
    small, large = (
        pa.fit(f"choice ~ {terms}{more}", data, starts=1) for more in ("", f" + {LEVEL}")
    )
    assert large.df_model - small.df_model == added


def test_a_variance_of_zero_is_tested_by_the_mixture():
    data = planted.picks(150, 8, geometry="vector", dim=0, level=0.4)[0]
    fits = [pa.fit(f"choice ~ vector(dim=0){more}", data) for more in ("", f" + {LEVEL}")]
    row = pa.anova(*fits).iloc[1]
    assert row["lr"] > 0.1 and "50:50" in row["note"]
    assert row["pvalue"] == pytest.approx(special.chdtrc(1, row["lr"]) / 2)


def off_centre(geometry, seed=0):
    """Simulate picks without a level, of objects that all lie to one side."""
    layout = {"dim": 1, "objects": np.linspace(0.2, 2.2, 10)[:, None], "spread": 1.0}
    return planted.picks(200, 10, geometry=geometry, seed=seed, **layout)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "more"), [("vector", ""), ("unfold", ""), ("vector", " + (1 | object)")]
)
def test_objects_to_one_side_are_no_evidence_of_a_level(geometry, more):
    formula, ratios = f"choice ~ {geometry}(dim=1){more}", []
    for seed in range(3):
        data = off_centre(geometry, seed)
        fits = [pa.fit(each, data, starts=1) for each in (formula, f"{formula} + {LEVEL}")]
        ratios.append(pa.anova(*fits)["lr"].iloc[1])
    # Half of all ratios are zero where there is no level. The shift's ridge would add about 3.
    assert min(ratios) < 0.5


def test_unfolding_with_departures_is_not_nested_in_its_centred_form():
    data, formula = off_centre("unfold"), "choice ~ unfold(dim=1) + (1 | object)"
    fits = [pa.fit(each, data, starts=1) for each in (formula, f"{formula} + {LEVEL}")]
    assert "Not nested" in pa.anova(*fits)["note"].iloc[1]


def test_simulated_answers_vary_between_persons_as_the_level_says():
    data = planted.picks(1500, 12, geometry="vector", dim=0, level=1.5)[0]
    again = pa.fit(f"choice ~ vector(dim=0) + {LEVEL}", data).simulate(seed=0)
    spreads = [float(each.choice.sum("object").std()) for each in (data, again)]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.06)


@pytest.mark.parametrize("kind", ["pairs", "best_worst"])
def test_a_level_is_refused_where_it_cancels(kind):
    with pytest.raises(pa.FormulaError, match=r"\(1 \| person\).*cancel"):
        pa.fit(f"choice ~ vector(dim=1) + {LEVEL}", zoo.sample(kind)[0])


def test_one_answer_each_cannot_show_a_level():
    data = zoo.sample("picks")[0].copy(deep=True)
    data.choice.values[~np.eye(7, dtype=bool)[np.arange(80) % 7]] = np.nan
    with pytest.raises(pa.DataError, match="No person gave two answers"):
        pa.fit(f"choice ~ vector(dim=0) + {LEVEL}", data)
