"""The results of Takane (1998), DeSarbo & Hoffman (1986) and DeSarbo & Cho (1989).

The log-likelihoods are floors that separate implementations reached from several random starts.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from expected import expects
from scipy import special

import pickanystats as pa

FEATURES = ["cola", "fruity", "diet", "caffeine", "pepsi_brand", "share", "low_sodium"]
STANDARDIZED = " + ".join(f"standardize({feature})" for feature in FEATURES)
TOY_PATTERNS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]])


def fit_until(floor, formula, data, **options):
    """Try further random starts until the floor is reached: these models have many optima."""
    for seed in range(40):
        start = "random" if seed else "svd"
        result = pa.fit(formula, data, penalty=0, start=start, seed=seed, **options)
        if result.llf > floor:
            break
    return result


def those_who_practise():
    data = pa.datasets.load_religious_practice()
    return data.isel(person=data.choice.sum("object") > 0)


@pytest.mark.slow
@expects("cut_short", "lone_optimum")
@pytest.mark.parametrize(
    ("load", "dim", "options", "floor", "df_model"),
    [
        (pa.datasets.load_capital_punishment, 1, {}, -217.15, 10),
        (pa.datasets.load_capital_punishment, 1, {"nodes": 5}, -219.85, 10),
        (pa.datasets.load_capital_punishment, 2, {"nodes": 5}, -192.25, 19),
        (pa.datasets.load_capital_punishment, 3, {"nodes": 5}, -175.85, 28),
        (pa.datasets.load_religious_practice, 1, {}, -13562.54, 8),
        (pa.datasets.load_religious_practice, 2, {}, -13363.72, 15),
        (those_who_practise, 1, {"truncated": True}, -11633.09, 8),
        (those_who_practise, 2, {"truncated": True}, -11431.26, 15),
        (those_who_practise, 1, {"nodes": 5}, -11900.55, 8),
        (those_who_practise, 2, {"nodes": 5}, -11648.15, 15),
        (those_who_practise, 3, {"nodes": 5}, -11590.75, 22),
    ],
)
def test_takanes_models(load, dim, options, floor, df_model):
    formula, data = f"choice ~ unfold(dim={dim}, threshold='common')", load()
    result = fit_until(floor, formula, data, starts=6, **options)
    assert floor < result.llf < floor + (10 if "nodes" in options else 0.1)
    assert result.df_model == df_model


def test_takanes_posterior_means():
    """Table 3 from Table 2, whose threshold of 2.82 has to be read as 2.08."""
    data = pa.datasets.load_capital_punishment()
    fit = pa.fit("choice ~ unfold(dim=1, threshold='common')", data, nodes=5, starts=1)._fit
    printed = {
        "objects": np.array([[-0.52, -0.51, -0.50, 0.09, 1.72, 1.86, 2.03, 2.28]]).T,
        "thresholds": np.full(8, 2.08),
        "spread": np.sqrt([[[1.18]]]),
    }
    theta = fit.structure.layout.pack(printed)
    result = pa.Results(replace(fit, solution=replace(fit.solution, theta=theta)))
    table_3 = {
        "01100000": -1.26, "11100000": -1.12, "01110000": -0.50, "11110000": -0.31,
        "01111000": 0.00, "11111100": 0.00, "01110010": 0.01, "10111100": 0.06,
        "01101010": 0.48, "01111110": 0.98, "10011011": 1.47, "00111101": 1.47,
        "01011111": 1.47, "01001110": 1.47, "00101101": 1.47, "01001101": 1.47,
        "10001111": 1.47, "00011111": 1.47, "00010011": 1.47, "00001111": 1.57,
        "00001100": 1.69, "00000111": 1.95,
    }  # fmt: skip
    patterns = ["".join(map(str, row)) for row in data.choice.values.astype(int)]
    means = result.person_coords.values[:, 0] * np.sign(result.object_coords.values[-1])
    gaps = pd.Series(dict(zip(patterns, means, strict=True))) - pd.Series(table_3)
    assert (gaps.abs() < 0.045).sum() >= 20


@pytest.mark.slow
def test_two_covariates_in_three_dimensions():
    formula = "choice ~ unfold(dim=3) + objects(cola + diet)"
    with pytest.warns(pa.IdentificationWarning, match="only 2 of the 3"):
        result = pa.fit(formula, pa.datasets.load_soft_drinks())
    assert result.df_model == 15
    assert "only 2 of the 3" in " ".join(result.summary().as_text().split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dim", "printed", "floor", "df_model"),
    [(1, -254.18, -121.85, 96), (2, -187.69, -55.85, 145), (3, -56.75, -13.75, 192),
     (4, -49.37, -0.01, 237)],
)  # fmt: skip
def test_soft_drinks_of_table_7(dim, printed, floor, df_model):
    formula = f"choice ~ vector(dim={dim}) + objects({STANDARDIZED})"
    drinks = pa.datasets.load_soft_drinks()
    with pytest.warns(pa.SeparationWarning):
        result = fit_until(floor, formula, drinks, method="joint", link="probit", starts=1)
    assert result.llf > floor > printed
    assert result.df_model == df_model


def test_held_out_brands_of_table_9():
    formula = f"choice ~ vector(dim=3) + objects({STANDARDIZED})"
    drinks = pa.datasets.load_soft_drinks()
    result = pa.fit(formula, drinks, method="joint", link="probit")
    rows = [[1, 0, 0, 0, 0, 1.4, 1], [1, 0, 1, 1, 0, 1.0, 0]]
    new = pd.DataFrame(rows, ["Pepsi Free", "Sugar Free Dr. Pepper"], FEATURES)
    known = drinks[FEATURES].to_pandas()
    coords = (new - known.mean()) / known.std(ddof=0) @ result.object_coefs.values
    np.testing.assert_allclose(result.locate(new), coords, atol=1e-10)

    chances = result.predict(objects=new).sel(object=new.index.to_numpy())
    worth = result.person_coords.values @ coords.to_numpy().T + result.thresholds.values[:, None]
    np.testing.assert_allclose(chances, special.ndtr(worth), atol=1e-10)
    # It differs from Tab only by a little market share.
    assert np.corrcoef(chances[:, 1], result.predict().sel(object="Tab"))[0, 1] > 0.99


@expects("separation")
@pytest.mark.parametrize(
    ("geometry", "link", "copies"), [("unfold", "logit", 5), ("vector", "probit", 2)]
)
def test_toys_fit_perfectly_in_two_dimensions(geometry, link, copies):
    toy = pa.pick_any(np.tile(TOY_PATTERNS, (copies, 2)))
    result = pa.fit(f"choice ~ {geometry}(dim=2)", toy, method="joint", link=link, penalty=0)
    assert result.llf > -0.005
    statistics = result.fit_statistics().iloc[0]
    assert statistics[["phi", "matching", "point_biserial"]].tolist() == pytest.approx([1, 1, 1])
    places = result.person_coords.values
    np.testing.assert_array_equal(places, np.tile(places[:6], (copies, 1)))


@expects("separation")
def test_vector_toy_in_one_dimension():
    toy = pa.pick_any(np.tile(TOY_PATTERNS, (2, 2)))
    result = pa.fit("choice ~ vector(dim=1)", toy, method="joint", link="probit", penalty=0)
    assert result.llf == pytest.approx(-11.09, abs=0.01)
    # The paper's 29 misses that the thresholds absorb a shift of the objects.
    assert result.df_model == 28
