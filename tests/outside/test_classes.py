"""Latent classes against R's poLCA, and segments on the motives for a vacation."""

import numpy as np
import pandas as pd
import pytest
from zoo import quiet_fit

import pickanystats as pa

CHEATS = ["LIEEXAM", "LIEPAPER", "FRAUD", "COPYEXAM"]


@pytest.fixture(scope="module")
def vacmot(outside):
    gender = pd.read_csv(outside / "vacmot.persons.csv")["Gender"].to_numpy()
    return pa.pick_any(outside / "vacmot.csv").assign(gender=("person", gender))


@pytest.fixture(scope="module")
def choice(vacmot):
    return pa.select_segments(vacmot)


@pytest.mark.parametrize(
    ("name", "k", "llf", "df"),
    [
        ("values", 2, -504.4677, 9),
        ("values", 3, -503.3011, 13),
        ("carcinoma", 2, -317.2568, 15),
        ("carcinoma", 3, -293.7050, 23),
        ("carcinoma", 4, -289.2858, 31),
        ("cheating", 2, -440.0271, 9),
        ("issues", 2, -9956.147, 25),
        ("issues", 3, -9694.813, 38),
        ("issues", 4, -9546.998, 51),
    ],
)
def test_the_best_known_optima(outside, name, k, llf, df):
    if name == "issues":
        data = pa.datasets.load_issues()
    else:
        data = pa.pick_any(outside / f"{name}.csv", columns=CHEATS if name == "cheating" else None)
    result = quiet_fit(f"choice ~ segments({k})", data, penalty=0)
    assert (result.llf, result.df_model) == (pytest.approx(llf, abs=0.005), df)


def test_yogurt_gets_past_the_rival_optimum_that_most_starts_reach(outside):
    yogurt = pa.best_worst(outside / "yogurt.csv")
    result = quiet_fit("choice ~ segments(2) + price + feat", yogurt, penalty=0)
    assert result.llf == pytest.approx(-1925.4544, abs=0.005)
    np.testing.assert_allclose(result.coefs, [-0.4234, 0.9009], atol=1e-3)
    np.testing.assert_allclose(result.segments["share"], [0.579, 0.421], atol=1e-3)


def test_the_effect_of_grades_on_cheating(outside):
    data = pa.pick_any(outside / "cheating.csv", columns=CHEATS)
    with pytest.warns(pa.DataWarning, match="4 persons were left out"):
        result = pa.fit("choice ~ segments(2) + membership(GPA)", data, penalty=0)
    assert result.llf == pytest.approx(-429.6384, abs=0.001)
    np.testing.assert_allclose(result.membership_coefs.sel(segment=2), [0.1134, -0.8425], atol=1e-3)
    np.testing.assert_allclose(result.bse.filter(like="membership"), [0.5237, 0.2686], atol=1e-3)


def test_vacmot_has_five_classes_and_a_better_map(choice):
    llf = [-10351.479, -10213.434, -10086.588, -10003.148, -9943.296]
    np.testing.assert_allclose(choice.table["llf"].loc[2:], llf, atol=0.05)
    np.testing.assert_allclose(
        choice.table["entropy"].loc[2:], [0.7, 0.724, 0.735, 0.704, 0.746], 0.005
    )
    assert choice.k == 5
    assert choice.table.loc[5, "bic_persons"] == pytest.approx(20724.70, abs=0.05)
    assert choice.better_map is not None


def test_the_classes_miss_that_men_do_sports(choice):
    with pytest.warns(pa.DataWarning, match="'Female', 'Male' of 'gender' answer on 'do sports'"):
        sports = choice.results.shares(by="gender").xs("do sports", level="object")
    assert sports["observed"].round(2).tolist() == [0.08, 0.19]


@pytest.mark.slow
def test_four_segments_on_a_map_fit_no_worse_than_three(vacmot):
    result = quiet_fit("choice ~ vector(dim=2) + (1 | person) + segments(4)", vacmot)
    assert result.llf > -10002.75
