import tracemalloc

import numpy as np
import pandas as pd
import planted
import pytest
from expected import expects
from scipy import special

import pickanystats as pa
from pickanystats.predict.shares import luce_shares

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Only 1 of")]

PAPER = {"method": "joint", "link": "probit", "penalty": 0}
FEATURES = " + ".join(
    f"standardize({name})" for name in ("price", "aspirin", "acetaminophen", "buffered", "caffeine")
)


def signs(data):
    """Return pair × object: 1 for the first object and −1 for the second."""
    first, second = (
        data[end].values[:, None] == data["object"].values for end in ("first", "second")
    )
    return 1.0 * first - second


def from_wins(*wins):
    rows = [(person, *pair) for person, pairs in enumerate(wins) for pair in pairs.split()]
    return pa.paired(pd.DataFrame(rows, columns=["person", "winner", "loser"]))


@pytest.mark.parametrize(("link", "scale"), [("logit", 1), ("probit", np.sqrt(2))])
def test_without_a_map_pairs_are_a_generalised_linear_model(link, scale):
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    data, _ = planted.pairs(60, 5, per_person=7)
    data["choice"][::4, :3] = data["choice"][::4, :3] * 0 + 0.5
    result = pa.fit("choice ~ vector(dim=0)", data, link=link, penalty=0)

    centred = np.vstack([np.eye(4), -np.ones(4)])
    person, pair = np.nonzero(data["choice"].notnull().values)
    won = data["choice"].values[person, pair]
    family = families.Binomial(getattr(families.links, link.title())())
    peer = GLM(won, signs(data)[pair] @ centred / scale, family).fit(method="newton")
    np.testing.assert_allclose(result.thresholds, centred @ peer.params, atol=1e-4)
    errors = np.sqrt(np.diag(centred @ peer.cov_params() @ centred.T))
    np.testing.assert_allclose(result.bse, errors, atol=1e-4)
    np.testing.assert_allclose(result.predict().values[person, pair], peer.fittedvalues, atol=1e-4)
    llf = won @ np.log(peer.fittedvalues) + (1 - won) @ np.log1p(-peer.fittedvalues)
    assert (result.llf, result.df_model, result.nobs) == (pytest.approx(llf), 4, 420)


def test_the_analgesics_in_one_dimension():
    formula = f"choice ~ unfold(dim=1) + objects(0 + {FEATURES})"
    result = pa.fit(formula, pa.datasets.load_analgesics(), **PAPER)
    assert (result.llf, result.df_model, result.nobs) == (pytest.approx(-61.12, abs=0.01), 12, 175)
    assert result.converged


@pytest.mark.parametrize(("dim", "llf", "count"), [(2, -32.5, 23), (3, -25.8, 31)])
def test_the_analgesics_run_off_in_more_dimensions(dim, llf, count):
    formula = f"choice ~ unfold(dim={dim}) + objects(0 + {FEATURES})"
    with pytest.warns(pa.SeparationWarning):
        result = pa.fit(formula, pa.datasets.load_analgesics(), **PAPER)
    assert result.llf > llf - 0.05
    assert (result.df_model, result.converged) == (count, False)


def test_the_disutilities_of_table_8_give_its_selection_probabilities():
    # DeSarbo, De Soete & Eliashberg (1987). The 4.388 of person 2 is misprinted there as 0.388.
    disutilities = [
        [17.307, 10.350, 9.632, 19.239, 0.993, 15.001, 1.576, 9.947],
        [1.764, 0.070, 0.557, 8.082, 4.442, 4.388, 5.384, 10.685],
        [5.472, 1.704, 3.187, 14.998, 4.194, 9.804, 6.041, 15.516],
        [5.960, 3.024, 1.832, 6.561, 0.811, 3.959, 0.676, 3.890],
        [1.710, 0.092, 0.366, 7.316, 4.107, 3.832, 4.890, 9.681],
        [7.481, 5.904, 3.309, 3.460, 3.123, 2.498, 1.862, 0.827],
        [4.184, 1.520, 0.947, 6.879, 1.351, 3.818, 1.630, 5.806],
    ]
    printed = [
        [0.027, 0.046, 0.049, 0.025, 0.475, 0.031, 0.299, 0.047],
        [0.032, 0.817, 0.102, 0.007, 0.013, 0.013, 0.011, 0.005],
        [0.106, 0.341, 0.182, 0.039, 0.139, 0.059, 0.096, 0.037],
        [0.038, 0.075, 0.124, 0.035, 0.279, 0.057, 0.335, 0.058],
        [0.039, 0.718, 0.181, 0.009, 0.016, 0.017, 0.014, 0.007],
        [0.040, 0.050, 0.090, 0.086, 0.095, 0.119, 0.160, 0.360],
        [0.062, 0.169, 0.272, 0.037, 0.191, 0.067, 0.158, 0.044],
    ]
    np.testing.assert_allclose(luce_shares(np.transpose(disutilities)).T, printed, atol=0.002)


@pytest.fixture(scope="module")
def study():
    return planted.pairs(20, 10, link="probit", object_covariates=3, person_covariates=2)


@pytest.fixture(scope="module")
def result(study):
    return pa.fit("choice ~ unfold(noise='person')", study[0], method="joint", link="probit")


@pytest.fixture(scope="module")
def squares(result):
    return ((result.person_coords - result.object_coords) ** 2).sum("dim").values


class TestThePapersModel:
    def test_predictions_and_fit_follow_equations_7_and_11(self, study, result, squares):
        lead = -squares @ signs(study[0]).T
        chance = special.ndtr(lead / np.sqrt(2 * result.noise.values[:, None] ** 2))
        np.testing.assert_allclose(result.predict(), chance, atol=1e-9)
        given = np.where(study[0]["choice"], chance, 1 - chance)
        assert result.llf == pytest.approx(np.log(given).sum())
        by_person = result.fit_statistics(by="person")
        np.testing.assert_allclose(by_person["deviance"], -2 * np.log(given).sum(axis=1))
        np.testing.assert_allclose(by_person["matching"], (given > 0.5).mean(axis=1))
        assert result.fit_statistics()["matching"].item() == pytest.approx((given > 0.5).mean())

    def test_shares_follow_equation_14(self, result, squares):
        luce = 1 / squares / (1 / squares).sum(axis=1, keepdims=True)
        by_person = result.shares(kind="luce", by="person")["share"]
        np.testing.assert_allclose(by_person, luce.ravel(), atol=1e-9)
        np.testing.assert_allclose(result.shares(kind="luce")["share"], luce.mean(axis=0))

    def test_first_choices_follow_each_person_s_noise(self, result, squares):
        errors = np.random.default_rng(0).normal(size=(10_000, *squares.shape))
        first = (squares + errors * result.noise.values[:, None]).argmin(axis=2)
        simulated = np.bincount(first.ravel(), minlength=10) / first.size
        np.testing.assert_allclose(result.shares(kind="first")["share"], simulated, atol=0.004)

    def test_the_map_is_recovered_on_principal_axes(self, study, result):
        assert planted.distance_correlation(result.object_coords, study[1].objects) > 0.9
        (wide, shared), (_, narrow) = np.cov(result.object_coords.T)
        assert wide > narrow and shared == pytest.approx(0, abs=1e-9)

    @pytest.mark.parametrize(
        ("terms", "count"),
        [
            ("", 2 * (20 + 10) + 19 - 1 - 2),
            ("+ objects(0 + x1 + x2 + x3)", 2 * (20 + 3) + 19 - 1),
            ("+ persons(0 + z1 + z2)", 2 * (2 + 10) + 19 - 1),
            ("+ objects(0 + x1 + x2 + x3) + persons(0 + z1 + z2)", 2 * (2 + 3) + 19 - 1),
        ],
    )
    def test_reparameterisations_have_the_degrees_of_freedom_of_table_1(self, study, terms, count):
        data, truth = study
        formula = f"choice ~ unfold(noise='person') {terms}"
        result = pa.fit(formula, data, method="joint", link="probit", starts=1)
        assert result.df_model == count
        if "objects" in terms:
            tied = truth.object_covariates @ result.object_coefs.values
            np.testing.assert_allclose(result.object_coords, tied, atol=1e-9)
        if "persons" in terms:
            tied = truth.person_covariates @ result.person_coefs.values
            np.testing.assert_allclose(result.person_coords, tied, atol=1e-9)

    @pytest.mark.parametrize(("fixed", "estimated"), [("object", "person"), ("person", "object")])
    def test_external_analysis_places_one_set_among_the_other(self, study, fixed, estimated):
        data, truth = study
        given = pd.DataFrame(getattr(truth, f"{fixed}s"), index=data[fixed].values)
        options = {"method": "joint", "link": "probit", f"fixed_{fixed}s": given[::-1]}
        result = pa.fit("choice ~ unfold(dim=2)", data, starts=2, **options)
        np.testing.assert_array_equal(getattr(result, f"{fixed}_coords"), given)
        errors = getattr(result, f"{estimated}_coords").values - getattr(truth, f"{estimated}s")
        assert np.sqrt((errors**2).mean()) < 0.3
        assert result.df_model == errors.size


def test_a_careless_person_gets_the_largest_noise():
    data, _ = planted.pairs(15, 12, link="probit")
    data["choice"][3] = np.random.default_rng(0).integers(0, 2, data.sizes["pair"])
    result = pa.fit("choice ~ unfold(noise='person')", data, method="joint", starts=2)
    assert result.noise.argmax("person") == 3


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
@pytest.mark.filterwarnings("ignore::pickanystats.IdentificationWarning")
def test_a_marginal_fit_agrees_with_persons_simulated_from_its_estimates(geometry, link):
    data, truth = planted.pairs(150, 5, geometry=geometry, link=link)
    result = pa.fit(f"choice ~ {geometry}(dim=2)", data, link=link, starts=2)
    rng, objects = np.random.default_rng(0), result.object_coords.values
    persons = rng.multivariate_normal([0, 0], result.person_cov.values, 60_000)
    if geometry == "vector":
        worths = persons @ objects.T + result.thresholds.values
    else:
        worths = -((persons[:, None] - objects) ** 2).sum(axis=2)
    lead = worths @ signs(data).T
    chance = special.expit(lead) if link == "logit" else special.ndtr(lead / np.sqrt(2))

    given = [np.where(row, chance, 1 - chance).prod(axis=1) for row in data["choice"].values[:5]]
    by_person = result.fit_statistics(by="person")["llf"][:5]
    np.testing.assert_allclose(by_person, np.log(np.mean(given, axis=1)), atol=0.05)
    errors = {"logit": rng.gumbel, "probit": rng.normal}[link](size=worths.shape)
    first = np.bincount((worths + errors).argmax(axis=1), minlength=5) / len(worths)
    np.testing.assert_allclose(result.shares(kind="first")["share"], first, atol=0.008)
    drawn = np.vstack([result.simulate(seed=seed)["choice"].values for seed in range(20)])
    np.testing.assert_allclose(drawn.mean(axis=0), chance.mean(axis=0), atol=0.035)
    assert planted.distance_correlation(objects, truth.objects) > 0.85


def test_a_sparse_design_gives_a_map_in_little_memory():
    data, truth = planted.pairs(400, 25, per_person=20)
    tracemalloc.start()
    try:
        result = pa.fit("choice ~ unfold(dim=2)", data, starts=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.95
    assert peak < 100e6


def test_unseen_pairs_and_new_objects_are_predicted():
    data, truth = planted.pairs(150, 9, object_covariates=2)
    known = data.isel(pair=(data["second"] != "o9").values, object=slice(8)).isel(
        pair=slice(1, None)
    )
    result = pa.fit("choice ~ unfold(dim=2) + objects(x1 + x2)", known, starts=2)
    new = data[["x1", "x2"]].sel(object=["o9"]).to_dataframe()
    asked = [("o1", "o2"), ("o2", "o1"), ("o9", "o3")]
    predicted = result.predict(pairs=asked, objects=new).values
    true = special.expit(truth.utilities[:, [0, 1, 8]] - truth.utilities[:, [1, 0, 2]])
    np.testing.assert_allclose(predicted[:, 0] + predicted[:, 1], 1)
    np.testing.assert_allclose(predicted.mean(axis=0), true.mean(axis=0), atol=0.05)
    assert (np.abs(predicted - true).mean(axis=0) < 0.7 * np.abs(true - true.mean(0)).mean(0)).all()
    with pytest.raises(pa.DataError, match="'o9'"):
        result.predict(pairs=asked)


def test_a_planted_effect_on_the_persons_is_recovered():
    data, truth = planted.pairs(300, 7, person_covariates=1)
    result = pa.fit("choice ~ unfold(dim=2) + persons(z1)", data, starts=2)
    # An effect's products with the objects do not depend on the axes.
    ours = (result.object_coords.values - result.object_coords.values[0]) @ result.person_coefs[
        0
    ].values
    np.testing.assert_allclose(
        ours, (truth.objects - truth.objects[0]) @ truth.person_coefs[0], atol=0.25
    )


@expects("dependent_answers")
def test_frequency_weights_stand_for_copies():
    data, _ = planted.pairs(40, 5)
    data["count"] = ("person", 1 + np.arange(40) % 3)
    copies = data.isel(person=np.arange(40).repeat(data["count"]))
    copies["person"] = np.arange(copies.sizes["person"])
    weighted = pa.fit("choice ~ vector(dim=1)", data, weights="count")
    copied = pa.fit("choice ~ vector(dim=1)", copies)
    assert (weighted.llf, weighted.nobs) == (pytest.approx(copied.llf), copied.nobs)
    np.testing.assert_allclose(weighted.bse, copied.bse, rtol=1e-3)


def test_two_objects_with_repeats_in_both_orders_give_their_odds():
    result = pa.fit("choice ~ vector(dim=0)", from_wins("ab ab ba", "ba ab ab ab"), penalty=0)
    assert result.nobs == 7
    np.testing.assert_allclose(result.thresholds, np.log(5 / 2) * np.array([0.5, -0.5]), atol=1e-4)
    with pytest.raises(pa.DataError, match="2 objects cannot fill 2 dimensions"):
        pa.fit("choice ~ unfold(dim=2)", result.data)


def test_pairs_without_persons_serve_only_without_a_map():
    table = pd.DataFrame({"first": list("aaba"), "second": list("bbab"), "choice": list("abaa")})
    result = pa.fit("choice ~ vector(dim=0)", pa.paired(table), penalty=0)
    np.testing.assert_allclose(result.shares(kind="first")["share"], [0.75, 0.25], atol=1e-4)
    with pytest.raises(pa.DataError, match="who gave which answer"):
        pa.fit("choice ~ unfold(dim=1)", pa.paired(table))


def test_a_chain_of_wins_is_finite_by_default_and_separates_without_a_penalty():
    chain = from_wins(*["ab bc cd"] * 5)
    result = pa.fit("choice ~ vector(dim=0)", chain)
    assert result.converged and (np.diff(result.thresholds) < 0).all()
    with pytest.warns(pa.SeparationWarning):
        assert not pa.fit("choice ~ vector(dim=0)", chain, penalty=0).converged


def test_groups_that_were_never_compared_are_named():
    with pytest.raises(pa.DataError, match=r"\['a', 'b'\]; \['c', 'd'\]"):
        pa.fit("choice ~ unfold(dim=1)", from_wins("ab cd", "ba dc"))
