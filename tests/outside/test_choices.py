"""Rankings, pick-k, ties and order without a map, against separate implementations."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("ignore:Columns .* were left out")

ZURICH = "zurich_pick_any_pick5_rank5.csv"
LONG_RANKS = {"object": "object", "value": "rank"}


def flat(response, data, **options):
    result = pa.fit(f"{response} ~ vector(dim=0)", data, penalty=0, **options)
    assert result.converged
    return result


def counted(read, path, **options):
    table = pd.read_csv(path)
    return read(table.drop(columns="count"), **options).assign(count=("person", table["count"]))


def test_game_consoles(outside):
    result = flat("ranking", pa.rankings(outside / "game_rankings.csv", **LONG_RANKS))
    assert result.llf == pytest.approx(-546.8225, abs=1e-3)
    assert (result.nobs, result.df_model) == (91 * 5, 5)


def test_salad_dressings_have_the_worths_that_r_prints(outside):
    result = flat("ranking", pa.rankings(outside / "salad_rankings.csv", **LONG_RANKS))
    worths = np.sort(result.thresholds.values)[::-1]
    assert result.llf == pytest.approx(-76.415, abs=1e-3)
    assert worths[:3] - worths[3] == pytest.approx([2.7299, 1.5615, 1.0268], abs=2e-4)
    assert worths.sum() == pytest.approx(0, abs=1e-9)


def test_races_rank_subsets_and_those_who_always_came_last_have_no_worth(outside):
    races = pa.rankings(
        outside / "nascar_subset_rankings.csv", person="race", unranked="missing", **LONG_RANKS
    )
    result = flat("ranking", races.sel(object=list(range(1, 84))))
    assert result.llf == pytest.approx(-4191.0973, abs=1e-3)
    with pytest.warns(pa.SeparationWarning) as caught:
        pa.fit("ranking ~ vector(dim=0)", races, penalty=0)
    assert all(driver in str(caught[0].message) for driver in ("84", "85", "86", "87"))


def test_weighted_ballots_of_any_length(outside):
    ballots = counted(pa.rankings, outside / "apa_topk_rankings.csv", unranked="last")
    assert flat("ranking", ballots, weights="count").llf == pytest.approx(-51598.3064, abs=1e-3)


def test_top_five_of_twenty_four(outside):
    data = pa.rankings(outside / ZURICH, object="object", value="rank_top5", unranked="last")
    assert flat("ranking", data).llf == pytest.approx(-2555.9984, abs=1e-3)


def test_five_picks_of_twenty_four(outside):
    data = pa.pick_any(outside / ZURICH, object="object", value="pick_5")
    result = flat("choice", data, conditional=True)
    assert result.llf == pytest.approx(-1720.3918, abs=1e-3)
    # The second project over the first, as `clogit` of R's survival gives it.
    contrast = np.eye(24)[1] - np.eye(24)[0]
    found = contrast @ result.thresholds.values, np.sqrt(contrast @ result.cov_params() @ contrast)
    assert found == pytest.approx((1.06377, 0.25151), abs=1e-4)


def test_weighted_ballots_of_three_picks(outside):
    ballots = counted(pa.pick_any, outside / "weesp_pick3.csv")
    result = flat("choice", ballots, conditional=True, weights="count")
    assert result.llf == pytest.approx(-26004.9301, abs=1e-3)


def test_puddings_have_davidsons_tie_parameter(outside):
    data = pa.paired(
        outside / "pudding_pairs_ties.csv", wins=("first_wins", "second_wins"), ties="ties"
    )
    result = flat("choice", data, ties="davidson")
    assert result.llf == pytest.approx(-809.7095, abs=1e-3)
    tie = result.params["log_tie"], result.bse["log_tie"]
    assert tie == pytest.approx((-0.2919, 0.0825), abs=1e-4)


def test_ties_between_universities(outside):
    result = flat("choice", pa.paired(outside / "cems.csv"), ties="davidson")
    assert result.llf == pytest.approx(-3964.3781, abs=1e-3)
    assert result.params["log_tie"] == pytest.approx(-1.3172, abs=1e-4)


def test_home_advantage_in_baseball(outside):
    games = pa.paired(
        outside / "baseball_pairs_order.csv",
        first="home",
        second="away",
        wins=("home_wins", "away_wins"),
        ordered=True,
    )
    result = flat("choice", games, order_effect=True)
    assert result.llf == pytest.approx(-169.5429, abs=1e-3)
    order = result.params["order"], result.bse["order"]
    assert order == pytest.approx((0.3023, 0.1309), abs=1e-4)
