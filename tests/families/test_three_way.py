"""Three-way picks: gradients, counts of parameters, recovery, reference values and refusals."""

import numpy as np
import pytest
from planted_three_way import Market
from scipy import special
from scipy.spatial.distance import pdist

import pickanystats as pa
from pickanystats.fitting import posed
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure

J, K = 6, 5
WORDS = Market.drawn(0, J, K, 2, (0.8, 1.0)).attributes(120)
OCCASIONS = Market.drawn(1, J, K, 2, (0.9, 0.5), 0.5).occasions(120, "unfold")
OCCASIONS = OCCASIONS.assign(price=("object", [1.0, 4, 2, 8, 5, 7]), size=("object", np.arange(J)))
BEER = pa.datasets.load_beer()


def with_gaps(data):
    gaps = np.random.default_rng(0).random(data.choice.shape) < 0.2
    weights = ("person", np.arange(data.sizes["person"]) % 3 + 1)
    return data.assign(choice=data.choice.where(~gaps), w=weights)


def agreement(one, other):
    return np.corrcoef(pdist(one), pdist(other))[0, 1]


@pytest.mark.parametrize(
    ("data", "terms", "options"),
    [
        (WORDS, "vector(dim=2)", {}),
        (WORDS, "vector(dim=3) + (1 | person)", {"link": "probit"}),
        (OCCASIONS, "(1 | person)", {}),
        (OCCASIONS, "vector(dim=2) + (1 | person) + persons(older)", {}),
        (OCCASIONS, "vector(dim=1) + objects(price) + segments(2) + membership(older)", {}),
        (OCCASIONS, "unfold(dim=2) + segments(2, spread='own')", {"link": "probit"}),
        (OCCASIONS, "unfold(dim=2, power=1) + objects(price + size) + (1 | person)", {}),
    ],
)
def test_the_gradient_matches_differences(data, terms, options):
    problem = posed(f"choice ~ {terms}", with_gaps(data), options | {"weights": "w"})
    structure, rng = Structure(problem.family, problem.design), np.random.default_rng(0)
    size, count = structure.layout.size, 40 if structure.n_latent else 1
    rule = Rule(rng.normal(size=(count, structure.n_latent)), np.full(count, -np.log(count)))
    theta, step = rng.uniform(0.25, 0.7, (2, size)) * rng.choice([-1, 1], (2, size))
    objective = Objective(structure, rule)
    change = (objective.value(theta + 1e-6 * step) - objective.value(theta - 1e-6 * step)) / 2e-6
    assert objective.evaluate(theta)[1] @ step == pytest.approx(change, rel=1e-6)


@pytest.mark.parametrize(("dim", "llf"), [(0, -9822.1083), (1, -9606.3423), (2, -9547.5672)])
def test_the_beers_have_the_likelihood_of_glm_and_gnm(dim, llf):
    result = pa.fit(f"choice ~ vector(dim={dim})", BEER, penalty=0)
    assert result.llf == pytest.approx(llf, abs=1e-3)
    assert result.df_model == 6 + 27 - 1 + dim * (6 + 27 - 2 - dim)


@pytest.mark.parametrize(
    ("terms", "more"),
    [
        ("vector(dim=2)", 2 * (J + K - 1) - 1),
        ("vector(dim=1) + (1 | person)", J + K),
        ("unfold(dim=1)", J + K),
    ],
)
def test_occasions_count_their_parameters(terms, more):
    assert pa.fit(f"choice ~ {terms}", OCCASIONS, starts=1).df_model == J + K - 1 + more


def test_the_reported_map_gives_the_predictions():
    result = pa.fit("choice ~ vector(dim=2)", with_gaps(WORDS))
    eta = result.thresholds + result.object_coords.dot(result.attribute_coords, "dim")
    np.testing.assert_allclose(special.expit(eta), result.predict()[0], atol=1e-9)


@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_the_reported_occasions_give_the_likelihood(geometry):
    result = pa.fit(f"choice ~ {geometry}(dim=1)", OCCASIONS, starts=1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    moved = nodes[:, None, None] * result.person_cov.item() ** 0.5 + result.occasion_coords.values.T
    objects = result.object_coords.values
    utility = moved * objects if geometry == "vector" else -((moved - objects) ** 2)
    signs = 2 * OCCASIONS.choice.values[:, None] - 1
    by_node = special.log_expit(signs * (result.thresholds.values + utility)).sum(axis=(2, 3))
    llf = special.logsumexp(by_node, axis=1, b=weights / weights.sum()).sum()
    assert result.llf == pytest.approx(llf, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "sizes", "mean"), [("vector", (1.2, 0.6), -0.5), ("unfold", (0.9, 0.4), 1.5)]
)
def test_a_planted_map_with_occasions_is_recovered(geometry, sizes, mean):
    market = Market.drawn(0, 8, 5, 2, sizes, mean)
    data = with_gaps(market.occasions(1000, geometry))
    result = pa.fit(f"choice ~ {geometry}(dim=2) + persons(older)", data, starts=2)
    assert agreement(result.object_coords, market.objects) > 0.97
    assert agreement(result.occasion_coords, market.others) > 0.97
    assert np.linalg.norm(result.person_coefs) == pytest.approx(0.5, abs=0.2)


def test_a_planted_map_of_attributes_is_recovered_when_each_person_saw_half_the_objects():
    market = Market.drawn(0, 8, 12, 2)
    data = market.attributes(1000)
    seen = np.random.default_rng(0).random((1000, 8, 1)).argsort(axis=1) < 4
    result = pa.fit("choice ~ vector(dim=2) + (1 | person)", data.where(seen))
    products = result.object_coords.values @ result.attribute_coords.values.T
    products -= products.mean(axis=1, keepdims=True)
    assert np.abs(products - market.objects @ market.others.T).mean() < 0.08
    assert result.random_sd["person"] == pytest.approx(0.8, abs=0.06)


def test_standard_errors_are_those_of_statsmodels_clustered_by_person():
    import statsmodels.formula.api as smf

    table = WORDS.choice.to_dataframe().reset_index()
    theirs = smf.logit("choice ~ 0 + object + C(attribute, Sum)", table).fit(
        cov_type="cluster", cov_kwds={"groups": table["person"], "use_correction": False}, disp=0
    )
    ours = pa.fit("choice ~ vector(dim=0)", WORDS, penalty=0)
    np.testing.assert_allclose(ours.params[:-1], theirs.params, atol=1e-4)
    np.testing.assert_allclose(ours.bse[:-1], theirs.bse, rtol=1e-3)


def test_the_order_of_labels_and_dimensions_and_the_start_do_not_matter():
    result = pa.fit("choice ~ vector(dim=2)", WORDS)
    shuffled = WORDS.isel(object=[3, 0, 5, 1, 2, 4], attribute=[4, 2, 0, 1, 3]).transpose()
    other = pa.fit("choice ~ vector(dim=2)", shuffled, start="random", starts=3)
    assert other.recurred == 3
    np.testing.assert_allclose(other.params[result.params.index], result.params, atol=2e-3)
    np.testing.assert_allclose(other.bse[result.params.index], result.bse, rtol=0.01)


def test_a_frequency_weight_is_so_many_persons():
    data = with_gaps(WORDS)
    copies = data.isel(person=np.repeat(data.person.values, data.w)).drop_vars("person")
    weighted = pa.fit("choice ~ vector(dim=1)", data, weights="w")
    repeated = pa.fit("choice ~ vector(dim=1)", copies)
    assert weighted.llf == pytest.approx(repeated.llf)
    np.testing.assert_allclose(weighted.object_se, repeated.object_se, rtol=1e-3)


def test_rare_attributes_do_not_distort_the_map_of_the_objects():
    rare = BEER.copy(deep=True)
    rare.choice[:, :, :2] = 0
    rare.choice[:3, 1, 0] = rare.choice[:2, 2, 1] = 1
    maps = [
        pa.fit("choice ~ vector(dim=2)", data).object_coords
        for data in (rare, rare.isel(attribute=slice(2, None)))
    ]
    assert agreement(*maps) > 0.98


def test_an_attribute_that_no_one_picked_is_named():
    data = WORDS.copy(deep=True)
    data.choice[:, :, 2] = 0
    with pytest.warns(pa.DataWarning, match="attributes 'attribute 2' are the same"):
        assert np.isfinite(pa.fit("choice ~ vector(dim=1)", data).object_se).all()
    with pytest.warns(pa.DataWarning), pytest.warns(pa.SeparationWarning):
        pa.fit("choice ~ vector(dim=0)", data, penalty=0)


@pytest.mark.parametrize("data", [WORDS, OCCASIONS], ids=["attributes", "occasions"])
@pytest.mark.parametrize(
    ("terms", "options", "named"),
    [
        ("vector(dim=1)", {"method": "joint"}, "method='joint'"),
        ("vector(dim=1)", {"truncated": True}, "truncated="),
        ("vector(dim=1)", {"conditional": True}, "conditional="),
        ("vector(dim=1)", {"latent": "empirical"}, "latent="),
        ("vector(dim=1)", {"start": {"objects": {}}}, "start="),
        ("unfold(dim=1, centroid='objects')", {}, "centroid="),
        ("vector(dim=1, threshold='common')", {}, "threshold='common'"),
        ("vector(dim=1) + (1 | object)", {}, r"\(1 \| object\)"),
        ("vector(dim=1) + (1 | person:object)", {}, r"\(1 \| person:object\)"),
        ("segments(2)", {}, "segments"),
    ],
)
def test_both_models_refuse_by_name(data, terms, options, named):
    with pytest.raises(pa.FormulaError, match=named):
        pa.fit(f"choice ~ {terms}", data, **options)


@pytest.mark.parametrize(
    ("terms", "options", "named"),
    [
        ("unfold(dim=2)", {}, r"same model as vector\(\)"),
        ("vector(dim=1) + persons(gender)", {}, r"persons\(gender\) does not apply"),
        ("vector(dim=1) + objects(x)", {}, r"objects\(x\) does not apply"),
        ("vector(dim=1)", {"cov_type": "hessian"}, "clustered by person"),
        ("vector(dim=1)", {"nodes": 5}, "nodes="),
        ("vector(dim=6)", {}, "6 objects cannot fill 6 dimensions"),
    ],
)
def test_a_map_of_attributes_refuses_by_name(terms, options, named):
    with pytest.raises((pa.FormulaError, pa.DataError), match=named):
        pa.fit(f"choice ~ {terms}", BEER, **options)
