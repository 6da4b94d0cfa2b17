"""Reach from a fit."""

import numpy as np
import planted
import pytest
import zoo
from planted_three_way import Market

import pickanystats as pa

overstated = pytest.mark.filterwarnings("ignore:The reach may be too high")


def reach_of(utilities, objects, top, labels):
    favourite = utilities >= np.sort(utilities, axis=1)[:, -top, None]
    return favourite[:, labels.get_indexer(objects)].any(axis=1).mean()


@pytest.mark.slow
def test_reach_is_that_of_the_planted_tastes_and_not_of_shrunken_scores():
    data, truth = planted.best_worst(1000, 6, tasks=3, geometry="vector", dim=0, tastes=1.2)
    result = zoo.quiet_fit("choice ~ (1 | person:object)", data, starts=1)
    labels = data.get_index("object")
    for top in (1, 3):
        best = pa.turf(result, 2, top=top).loc[2]
        planted_reach = reach_of(truth.thresholds + truth.tastes, best["objects"], top, labels)
        assert best["reach"] == pytest.approx(planted_reach, abs=0.025)
        assert reach_of(result.preferences.values, best["objects"], top, labels) > best["reach"]


@overstated
def test_all_objects_reach_everyone_top_times():
    table = pa.turf(zoo.fitted("rankings_unfold"), 7, top=3)
    assert table.loc[7, ["reach", "frequency"]].tolist() == pytest.approx([1, 3])
    assert table.attrs["simulated"] and "reach_cv" not in table
    assert len(table.plot().patches) == 7


@overstated
def test_a_joint_fit_counts_each_persons_own_favourites():
    result = zoo.fitted("rankings_joint")
    best = pa.turf(result, 2, top=2).loc[2]
    # The last person gave no answers.
    eta, labels = result.preferences.values[:-1], result.data.get_index("object")
    assert best["reach"] == pytest.approx(reach_of(eta, best["objects"], 2, labels))


@overstated
def test_weights_count_as_so_many_persons():
    formula, data, options = zoo.call("best_worst_vector")
    repeated = data.isel(person=np.arange(80).repeat(data["count"].values))
    repeated["person"] = np.arange(repeated.sizes["person"])
    plain = zoo.quiet_fit(formula, repeated, starts=options["starts"])
    tables = [pa.turf(each, 2) for each in (zoo.fitted("best_worst_vector"), plain)]
    assert tables[0]["reach"].tolist() == pytest.approx(tables[1]["reach"].tolist(), abs=0.003)


def test_objects_with_equal_covariates_share_their_reach():
    result = zoo.quiet_fit("choice ~ vector(dim=1) + objects(diet)", pa.datasets.load_soft_drinks())
    assert pa.turf(result, 11).loc[11, "frequency"] == pytest.approx(1)


def test_a_map_that_leaves_out_much_of_the_rankings_warns():
    result = zoo.quiet_fit("ranking ~ vector(dim=1)", pa.datasets.load_star_wars(), starts=1)
    with pytest.warns(pa.DataWarning, match="Empire Strikes Back' is the favourite of"):
        pa.turf(result)


def test_only_a_map_without_person_by_object_effects_warns(recwarn):
    pa.turf(zoo.fitted("pairs_tastes"))
    assert not recwarn
    with pytest.warns(pa.DataWarning, match=r"Add \(1 \| person:object\)"):
        pa.turf(zoo.fitted("pairs_vector"))


def test_latent_classes_warn_that_a_class_has_one_favourite():
    with pytest.warns(pa.DataWarning, match="same favourites"):
        assert pa.turf(zoo.fitted("picks_flat_classes"), 2).loc[2, "reach"] == pytest.approx(1)


@pytest.mark.parametrize(
    "options", [{"top": 0}, {"top": 7}, {"weights": "count"}, {"at_least": 2}, {"folds": 5}]
)
def test_options_that_do_not_suit_a_fit_are_refused_by_name(options):
    with pytest.raises(pa.DataError, match=f"{next(iter(options))}="):
        pa.turf(zoo.fitted("rankings_unfold"), **options)


def test_what_has_no_favourites_is_refused():
    with pytest.raises(pa.DataError, match="top= is for a fit"):
        pa.turf(pa.datasets.load_soft_drinks(), top=1)
    with pytest.raises(pa.FormulaError, match="same favourites"):
        pa.turf(zoo.fitted("pairs_flat"))
    with pytest.raises(pa.FormulaError, match="three-way"):
        pa.turf(zoo.quiet_fit("choice ~ 1", Market.drawn(0, 4, 3, 1).attributes(40)))
