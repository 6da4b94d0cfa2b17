"""A term is judged by the evidence that there is: for a covariate of objects, by the objects."""

import warnings

import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.multivariate.manova import MANOVA

import pickanystats as pa
from pickanystats.inference.hypotheses import hotelling, wald, wilks

pytestmark = pytest.mark.slow

DRINKS = pa.datasets.load_soft_drinks()
TIED = "choice ~ vector(dim=2) + objects(cola + diet)"


def with_noise(seed):
    return DRINKS.assign(z=("object", np.random.default_rng(seed).normal(size=11)))


@pytest.fixture(scope="module")
def tied():
    return pa.fit(TIED, DRINKS)


@pytest.mark.parametrize(("n_responses", "n_tested"), [(1, 1), (3, 1), (2, 2), (3, 4)])
def test_wilks_f_is_that_of_statsmodels(n_responses, n_tested):
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=(15, n_responses)), rng.normal(size=(15, n_tested + 2))
    ours, contrast = wilks(y, x[:, 2:], x[:, :2]), np.eye(n_tested + 2)[2:]
    if n_responses == 1:
        test = sm.OLS(y, x).fit().f_test(contrast)
        theirs = [test.fvalue, test.df_num, test.df_denom, test.pvalue]
    else:
        table = MANOVA(y, x).mv_test([("term", contrast)]).results["term"]["stat"]
        theirs = table.loc["Wilks' lambda"].to_numpy(float)[[3, 1, 2, 4]]
    np.testing.assert_allclose(ours, theirs)


def test_hotellings_f_is_exact_for_observed_responses():
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=(12, 3)), sm.add_constant(rng.normal(size=(12, 2)))
    effects = np.linalg.lstsq(x, y)[0]
    covariance = np.linalg.inv(x.T @ x)[2, 2] * np.cov(y - x @ effects, rowvar=False, bias=True)
    ours = hotelling(wald(effects[2], covariance), 12, 3, 3)
    np.testing.assert_allclose(ours, wilks(y, x[:, 2:], x[:, :2]))


def test_diet_places_the_soft_drinks_and_cola_does_not(tied):
    table = tied.wald_test_terms().table
    assert table.columns.tolist() == ["statistic", "df_constraint", "df_denom", "pvalue"]
    expected = {"objects(cola)": 0.64, "objects(diet)": 0.00094}
    assert table["pvalue"].to_dict() == pytest.approx(expected, rel=0.03)
    assert table.loc["objects(diet)", ["df_constraint", "df_denom"]].tolist() == [3, 6]
    assert "objects(diet)" in str(tied.summary()) and "unexplained_objects" in tied.checks


def test_noise_is_seldom_significant_where_the_plain_wald_test_is_misled():
    by_objects, by_persons = [], []
    for seed in range(20):
        result = pa.fit("choice ~ vector(dim=0) + objects(z)", with_noise(seed))
        by_objects.append(result.wald_test_terms().table.loc["objects(z)", "pvalue"])
        with pytest.warns(pa.DataWarning, match="wald_test_terms"):
            by_persons.append(result.wald_test("threshold:z = 0").pvalue)
    assert np.less(by_objects, 0.05).sum() <= 3 < np.less(by_persons, 0.05).sum()


def test_the_test_is_the_same_with_random_objects():
    formula = "choice ~ vector(dim=0) + objects(cola + diet)"
    tied, random = (pa.fit(formula + more, DRINKS) for more in ("", " + (1 | object)"))
    pd.testing.assert_frame_equal(tied.wald_test_terms().table, random.wald_test_terms().table)


def test_a_factor_is_one_term_whatever_its_coding():
    data = DRINKS.assign(maker=("object", list("aabcdbbbaac")))
    tables = [
        pa.fit(f"choice ~ vector(dim=1) + objects({terms})", data).wald_test_terms().table
        for terms in ("maker + diet", "0 + maker + I(100 * diet)")
    ]
    assert tables[0].index.tolist() == ["objects(maker)", "objects(diet)"]
    assert tables[0]["df_constraint"].tolist() == [6, 2]
    np.testing.assert_allclose(*tables)


@pytest.mark.filterwarnings("ignore:objects\\(\\) lets the objects differ in only")
def test_too_few_objects_give_no_pvalue_and_a_reason():
    data = with_noise(0).isel(object=[0, 1, 3, 4])
    tests = pa.fit("choice ~ vector(dim=2) + objects(z)", data).wald_test_terms()
    assert tests.table["pvalue"].isna().all() and "4 objects are too few" in tests.notes[0]


def test_given_coefficients_leave_the_intercepts_to_be_tested(tied):
    table = pa.fit(TIED, DRINKS, fixed_objects=tied.object_coefs).wald_test_terms().table
    assert table[["df_constraint", "df_denom"]].to_numpy().tolist() == [[1, 8], [1, 8]]


def test_a_term_of_persons_is_tested_on_the_map_and_the_random_intercept():
    data = planted.picks(200, 8, geometry="vector", dim=1, person_covariates=1, level=0.7)[0]
    result = pa.fit("choice ~ vector(dim=1) + persons(z1) + (1 | person)", data)
    row = result.wald_test_terms().table.loc["persons(z1)"]
    plain = result.wald_test("person_dim1:z1 = 0, level:z1 = 0")
    assert row[:3].tolist() == pytest.approx([plain.statistic / 2 * 197 / 200, 2, 197])
    joint = pa.fit("choice ~ vector(dim=1) + persons(z1)", data, method="joint").wald_test_terms()
    assert joint.table["pvalue"].isna().all() and "marginal" in joint.notes[0]


def test_the_other_tests_warn_only_of_the_objects_covariates(tied):
    larger = pa.fit("choice ~ vector(dim=2) + objects(cola + diet + z)", with_noise(0))
    for test in (
        lambda: larger.t_test("threshold:z = 0"),
        lambda: larger.wald_test("dim1:z = 0, dim2:z = 0"),
        lambda: pa.anova(tied, larger),
    ):
        with pytest.warns(pa.DataWarning, match="too small.*wald_test_terms"):
            test()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        larger.t_test("threshold:Intercept = 0")
        pa.anova(tied, pa.fit("choice ~ vector(dim=2)", DRINKS))


@pytest.fixture(scope="module")
def random_objects():
    return pa.fit("choice ~ vector(dim=0) + objects(cola + diet) + (1 | object)", DRINKS)


def test_anova_warns_under_random_objects(random_objects):
    smaller = pa.fit("choice ~ vector(dim=0) + objects(cola) + (1 | object)", DRINKS)
    with pytest.warns(pa.DataWarning, match="11 objects.*wald_test_terms"):
        pa.anova(smaller, random_objects)


def test_each_row_of_a_t_test_has_its_own_degrees_of_freedom(random_objects):
    rows = ["threshold:diet", "random_sd[object]"]
    np.testing.assert_allclose(random_objects.t_test(rows).pvalue, random_objects.pvalues[rows])
    normal = 2 * stats.norm.sf(random_objects.tvalues[rows].abs())
    np.testing.assert_allclose(random_objects.t_test(rows, use_t=False).pvalue, normal)


def test_the_arguments_of_statsmodels_are_taken():
    result = pa.fit("choice ~ vector(dim=0)", DRINKS)
    rows = np.eye(11)[:2] - np.eye(11)[2:4]
    whole = result.cov_params()
    np.testing.assert_allclose(result.cov_params(rows), rows @ whole.to_numpy() @ rows.T)
    assert result.cov_params(column=[1, 4]).equals(whole.iloc[[1, 4], [1, 4]])
    chi2, f = (result.wald_test(rows, use_f=use_f) for use_f in (False, True))
    assert f.pvalue == pytest.approx(stats.f.sf(chi2.statistic / 2, 2, result.df_resid))
    t = result.t_test(rows, use_t=True)
    np.testing.assert_allclose(t.pvalue, 2 * stats.t.sf(np.abs(t.tvalue), result.df_resid))
    with pytest.raises(pa.FormulaError, match="Did you mean 'threshold\\[Tab\\]'"):
        result.cov_params(column="threshold[tab]")
