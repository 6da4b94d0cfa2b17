from functools import cache

import numpy as np
import planted
import pytest
import zoo
from scipy import stats

import pickanystats as pa


@cache
def fit(terms, kind="picks", **options):
    data = zoo.sample(kind)[0]
    return zoo.quiet_fit(f"{zoo.response_of(data)} ~ {terms}", data, starts=2, **options)


JOINT = {"method": "joint"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("small", "large", "options", "added", "note"),
    [
        ("unfold(dim=1) + objects(x1)", "unfold(dim=1) + objects(x1 + x2)", {}, 2, ""),
        ("unfold(dim=1) + objects(x1)", "unfold(dim=1)", {}, 10, ""),
        ("unfold(dim=1, threshold='common')", "unfold(dim=1)", {}, 6, ""),
        ("vector(dim=1)", "vector(dim=1) + persons(z1)", {}, 1, ""),
        ("vector(dim=0)", "vector(dim=1)", {}, 7, "further dimension"),
        ("vector(dim=1)", "vector(dim=2)", {}, 6, "further dimension"),
        ("vector(dim=1)", "vector(dim=1) + segments(2)", {}, 2, "numbers of segments"),
        ("vector(dim=1) + objects(x1)", "vector(dim=1)", JOINT, 5, "joint fits"),
        ("vector(dim=0) + objects(x1)", "vector(dim=0)", {"kind": "pairs"}, 4, ""),
        ("vector(dim=1)", "vector(dim=1, variance='kind')", {"kind": "ratings"}, 1, ""),
    ],
)
def test_nested_models_in_either_order(small, large, options, added, note):
    small, large = fit(small, **options), fit(large, **options)
    rows = [pa.anova(*pair).iloc[1] for pair in ((small, large), (large, small))]
    assert rows[0]["lr"] == rows[1]["lr"] >= 0
    assert rows[0]["df_diff"] == rows[1]["df_diff"] == added
    assert note in rows[0]["note"] if note else rows[0]["note"] == ""
    expected = np.nan if "segments" in note else stats.chi2.sf(rows[0]["lr"], added)
    assert rows[0]["pvalue"] == pytest.approx(expected, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("vector(dim=1)", "unfold(dim=1)"),
        ("vector(dim=1) + objects(x1)", "vector(dim=1) + objects(x2 + kind)"),
        ("vector(dim=1)", "vector(dim=2) + objects(x1 + x2)"),
        ("vector(dim=1) + persons(z1)", "vector(dim=2)"),
        ("unfold(dim=1, power=1, threshold='common')", "unfold(dim=1)"),
    ],
)
def test_models_that_are_not_nested_get_only_criteria(one, other):
    row = pa.anova(fit(one), fit(other)).iloc[1]
    assert np.isnan(row["lr"]) and np.isnan(row["pvalue"]) and "Not nested" in row["note"]
    assert row["bic"] == fit(other).bic


def test_without_a_penalty_lr_is_the_difference_of_deviances():
    small, large = fit("vector(dim=0) + objects(x1)", penalty=0), fit("vector(dim=0)", penalty=0)
    assert pa.anova(small, large)["lr"].iloc[1] == pytest.approx(small.deviance - large.deviance)


@pytest.mark.slow
def test_the_order_of_persons_and_objects_does_not_matter():
    backward = zoo.sample("picks")[0].isel(person=slice(None, None, -1), object=[6, *range(6)])
    small = fit("vector(dim=0) + objects(x1)")
    tables = [
        pa.anova(small, large, bootstrap=9).iloc[1][["lr", "boot_pvalue"]].tolist()
        for large in (fit("vector(dim=0)"), pa.fit("choice ~ vector(dim=0)", backward))
    ]
    assert tables[0] == pytest.approx(tables[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (JOINT, "different estimators"),
        ({"penalty": 1}, "unequal penalties"),
        ({"weights": "count"}, "weights differ"),
        ({"kind": "pairs"}, "kinds of answer"),
        ({"kind": "pickers"}, "persons, not all the same"),
    ],
)
def test_fits_that_cannot_be_compared(options, message):
    with pytest.raises(ValueError, match=message):
        pa.anova(fit("vector(dim=1)"), fit("vector(dim=1)", **options))


def test_survey_weights_give_no_p_value():
    options = {"weights": "weight", "weight_type": "survey"}
    fits = fit("vector(dim=0) + objects(x1)", **options), fit("vector(dim=0)", **options)
    assert np.isnan(pa.anova(*fits)["pvalue"].iloc[1])
    with pytest.raises(pa.FormulaError, match="survey"):
        pa.anova(*fits, bootstrap=5)


def test_against_the_saturated_model_lr_is_the_g_statistic():
    data = planted.picks(300, 3, geometry="vector")[0]
    flat = pa.fit("choice ~ vector(dim=0)", data, penalty=0)
    counts = stats.contingency.crosstab(*data.choice.values.T).count
    peer = stats.chi2_contingency(counts, lambda_="log-likelihood")
    row = pa.anova(flat, pa.saturated(data)).iloc[1]
    assert row[["lr", "pvalue", "df_diff"]].tolist() == pytest.approx(list(peer[:3]), abs=1e-4)
    with pytest.raises(pa.DataError, match="missing answers"):
        pa.saturated(zoo.sample("picks")[0])


@pytest.mark.slow
def test_the_bootstrap_agrees_with_chi_squared_where_that_holds():
    data = planted.picks(200, 6, geometry="vector", spread=0, object_covariates=1)[0]
    fits = [pa.fit(f"choice ~ vector(dim=0){x}", data) for x in (" + objects(x1)", "")]
    row = pa.anova(*fits, bootstrap=60).iloc[1]
    assert row["boot_pvalue"] == pytest.approx(row["pvalue"], abs=0.15)
    assert row["boot_failed"] == 0


def test_failed_refits_are_counted():
    fits = fit("vector(dim=0)"), fit("vector(dim=1)", maxiter=1)
    with pytest.warns(pa.ConvergenceWarning, match="3 of 3"):
        row = pa.anova(*fits, bootstrap=3).iloc[1]
    assert row["boot_failed"] == 3 and np.isnan(row["boot_pvalue"])


@pytest.mark.slow
def test_workers_change_no_result():
    fits, data = (fit("vector(dim=0)"), fit("vector(dim=1)")), zoo.sample("picks")[0]
    for run in (
        lambda n_jobs: pa.anova(*fits, bootstrap=4, n_jobs=n_jobs),
        lambda n_jobs: fits[1].bootstrap(4, n_jobs=n_jobs).object_coords,
        lambda n_jobs: pa.cross_validate(fits[1].formula, data, folds=2, n_jobs=n_jobs),
    ):
        assert run(1).equals(run(2))


def test_the_table_prints_in_full_and_escapes_its_formulas():
    data = zoo.sample("picks")[0].rename(x1="<b>$5</b>")
    terms = " + objects(Q('<b>$5</b>') + x2 + standardize(x2 ** 2) + standardize(x2 ** 3))"
    table = pa.anova(*(pa.fit(f"choice ~ vector(dim=0){x}", data) for x in (terms, "")))
    assert max(map(len, repr(table).splitlines())) <= 80
    assert f"{table['lr'].iloc[1]:.2f}" in repr(table) and "** 3))" in repr(table)
    assert "&lt;b&gt;<span>$</span>5" in table._repr_html_()
