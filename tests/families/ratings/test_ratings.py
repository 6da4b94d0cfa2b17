import numpy as np
import pandas as pd
import planted
import pytest
from expected import expects

import pickanystats as pa

# Few starts keep these tests quick, and then an optimum may be seen only once.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Only 1 of")]


def rescored(data, change, best="high"):
    rating = data["rating"].copy(data=change(data["rating"].values)).assign_attrs(best=best)
    return data.assign(rating=rating)


@pytest.fixture(scope="module")
def small():
    return planted.ratings(60, 6, points=5)[0]


@pytest.mark.parametrize(
    ("geometry", "points", "options"),
    [
        ("unfold", 9, {}),
        ("unfold", 9, {"likelihood": "approximate"}),
        ("unfold", 9, {"method": "joint"}),
        ("vector", 9, {}),
    ],
)
@pytest.mark.filterwarnings("ignore:The smallest disutility")
def test_a_planted_map_is_recovered(geometry, points, options):
    data, truth = planted.ratings(100, 8, geometry=geometry, points=points)
    result = pa.fit(f"rating ~ {geometry}(dim=2)", data, starts=2, **options)
    assert result.converged
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.95
    assert planted.distance_correlation(result.person_coords, truth.persons) > 0.6


def test_planted_variances_are_recovered_in_the_ratings_units():
    data, truth = planted.ratings(150, 6, points=None, noise=0.5, spread=0.8)
    data = data.where(data["rating"] > data["rating"].max() / 100)
    result = pa.fit("rating ~ unfold(dim=2)", data, transform="identity", starts=1)
    np.testing.assert_allclose(result.variances, 0.25, rtol=0.15)
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.95
    np.testing.assert_allclose(result.person_cov, 0.64 * np.eye(2), rtol=0.2, atol=1e-9)


def test_a_hundred_objects():
    data, truth = planted.ratings(40, 100, noise=0.7)
    result = pa.fit("rating ~ unfold(dim=2)", data, starts=1)
    assert result.converged
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.9


@expects("radii_only")
@pytest.mark.parametrize("independent", [False, True])
def test_the_likelihood_tells_dependent_from_independent_sampling(independent):
    objects = np.random.default_rng(0).uniform(-0.5, 0.5, (12, 2))
    deviations = {"noise": 0.1**0.5, "spread": 0.1**0.5}
    data, _ = planted.ratings(100, 12, objects=objects, independent=independent, **deviations)
    dependent, other = (
        pa.fit(f"rating ~ unfold(variance='equal', sampling={sampling!r})", data, starts=2)
        for sampling in ("dependent", "independent")
    )
    assert (other.llf > dependent.llf) == independent


def test_independent_sampling_about_one_ideal_warns_that_it_has_no_map(small):
    with pytest.warns(pa.IdentificationWarning, match="not its direction"):
        result = pa.fit("rating ~ unfold(sampling='independent')", small, starts=1)
    assert result.df_model == 6 + 4


@expects("disutility_floor")
@pytest.mark.parametrize("transform", ["ordinal", "linear", "power"])
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_reversing_shifting_and_stretching_the_scale_change_nothing(small, geometry, transform):
    one, other = (
        pa.fit(f"rating ~ {geometry}(dim=1)", data, transform=transform, starts=1)
        for data in (small, rescored(small, lambda x: 3 - 20 * x, best="low"))
    )
    assert other.llf == pytest.approx(one.llf, abs=0.01)
    np.testing.assert_allclose(other.object_coords, one.object_coords, atol=0.01)
    np.testing.assert_allclose((3 - other.predict()) / 20, one.predict(), atol=0.01)


@expects("disutility_floor")
@pytest.mark.parametrize("likelihood", ["exact", "approximate"])
def test_stretching_continuous_ratings_changes_the_density_by_its_jacobian(likelihood):
    data, _ = planted.ratings(40, 5, points=None)
    one, other = (
        pa.fit("rating ~ unfold(dim=1)", version, likelihood=likelihood, starts=1)
        for version in (data, rescored(data, lambda x: 7 - 1000 * x))
    )
    assert other.llf == pytest.approx(one.llf - 200 * np.log(1000), abs=0.01)
    np.testing.assert_allclose(other.object_coords, one.object_coords, atol=0.01)


def test_the_floor_keeps_the_approximate_likelihood_out_of_its_hole(small):
    heaped = rescored(small, lambda x: 1.0 * (x > 3))
    with pytest.warns(pa.DataWarning, match="floor of 0.5"):
        result = pa.fit("rating ~ unfold()", heaped, likelihood="approximate", penalty=0, starts=2)
    assert result.converged
    assert result.transform_params.sel(constant="offset") == pytest.approx(0.5, abs=1e-3)


def test_criteria_are_those_of_mackay(small):
    result = pa.fit("rating ~ unfold(dim=2)", small, starts=1)
    # k = u + q + t − r − r(r − 1)/2 − 1, for 7 points, 2 variances and 4 cutpoints.
    count = 14 + 2 + 4 - 2 - 1 - 1
    assert (result.df_model, result.nobs) == (count, 360)
    assert result.bic == pytest.approx(-2 * result.llf + np.log(360) * count)
    assert result.caic == pytest.approx(result.bic + count)
    assert "high is best" in str(result.summary())


@expects("disutility_floor")
def test_a_density_is_not_compared_with_a_probability(small):
    fits = [
        pa.fit("rating ~ unfold(dim=1)", small, transform="linear", likelihood=kind, starts=1)
        for kind in ("exact", "approximate")
    ]
    with pytest.raises(ValueError, match="densit"):
        pa.anova(*fits)


def test_observed_first_choices_stand_beside_the_model_s(small):
    shares = pa.fit("rating ~ unfold(dim=2)", small, starts=1).shares(kind="first")
    best = small["rating"] == small["rating"].max("object")
    np.testing.assert_allclose(shares["observed"], (best / best.sum("object")).mean("person"))
    np.testing.assert_allclose(shares["share"], shares["observed"], atol=0.08)


@pytest.mark.parametrize("likelihood", ["exact", "approximate"])
@pytest.mark.filterwarnings("ignore:The smallest disutility")
def test_a_factor_of_objects_ties_their_centroids(likelihood):
    corners = np.array([[0.0, 1.2], [-1.2, -0.5], [1.5, -0.6]])
    data, truth = planted.ratings(60, 6, objects=corners.repeat(2, axis=0))
    data["group"] = ("object", list("aabbcc"))
    result = pa.fit("rating ~ unfold() + objects(C(group))", data, likelihood=likelihood, starts=2)
    np.testing.assert_allclose(result.object_coords[::2], result.object_coords[1::2])
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.98
    newcomer = result.predict(objects=pd.DataFrame({"group": ["b"]}, index=["new"]))
    np.testing.assert_allclose(newcomer[:, 0], result.predict()[:, 2], atol=1e-3)


@pytest.mark.filterwarnings("ignore:The smallest disutility")
def test_the_simulated_cereals_have_an_ideal_for_each_group():
    data = pa.datasets.load_cereals()
    groups = pa.fit("rating ~ unfold(dim=2) + persons(C(group))", data, starts=1)
    single = pa.fit("rating ~ unfold(dim=2)", data, starts=1)
    assert (groups.df_model - single.df_model, groups.caic < single.caic) == (4, True)
    assert "slope" in groups.transform_params["constant"]

    joint = pa.fit("rating ~ unfold(dim=2)", data, method="joint", starts=2)
    assert planted.distance_correlation(joint.object_coords, groups.object_coords) > 0.9
    liking = joint.predict().groupby(data["group"]).mean().to_pandas()
    assert liking.loc["sweet", "Lucky Charms"] > liking.loc["sweet", "Total"]
    assert 0 <= liking.min(axis=None) < liking.max(axis=None) <= 100


@pytest.mark.parametrize("terms", ["unfold(dim=1)", "vector(dim=1)", "vector(dim=0)"])
class TestDegenerateRatings:
    def test_two_levels(self, small, terms):
        data = rescored(small, lambda x: 1.0 * (x > 3))
        result = pa.fit(f"rating ~ {terms}", data, starts=2)
        assert result.converged and np.isfinite(result.bse).all()
        assert result.predict().mean().item() == pytest.approx(
            data["rating"].mean().item(), abs=0.03
        )

    def test_an_object_that_everyone_rates_best(self, small, terms):
        data = rescored(small, lambda x: np.where(np.arange(6) == 0, 5, x))
        result = pa.fit(f"rating ~ {terms}", data, starts=2)
        assert result.converged
        assert result.predict().mean("person").argmax("object") == 0

    @expects("collapsed_dimension")
    def test_one_person(self, small, terms):
        result = pa.fit(f"rating ~ {terms}", small.isel(person=[0]), starts=1)
        assert result.converged
        assert np.corrcoef(result.predict()[0], small["rating"][0])[0, 1] > 0.5

    def test_ranks_with_ties_and_gaps(self, small, terms):
        ranks = small["rating"].to_pandas().rank(axis=1, ascending=False)
        ranks.iloc[::3, 2] = np.nan
        result = pa.fit(f"rating ~ {terms}", pa.rankings(ranks), starts=2)
        assert result.nobs == 340
        assert np.corrcoef(result.predict().mean("person"), ranks.mean())[0, 1] > 0.95
        assert "treated as ratings" in " ".join(str(result.summary()).split())


def test_crossed_effects_of_continuous_ratings_are_those_of_lme4():
    layout = {"level": 0.7, "object_covariates": 1, "object_effects": (0.5, 0)}
    data = planted.ratings(60, 10, geometry="vector", dim=0, points=None, **layout)[0]
    formula = "rating ~ vector(dim=0) + objects(x1) + (1 | person) + (1 | object)"
    result = pa.fit(formula, data, transform="identity", penalty=0)
    # From lmer(rating ~ x1 + (1 | person) + (1 | object), REML = FALSE).
    assert result.llf == pytest.approx(-536.1269, abs=1e-3)
    assert result.random_sd.values == pytest.approx([0.6401, 0.2942], abs=1e-3)
