from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa
from data import simulate_cereals, simulate_sports_cars

pytestmark = pytest.mark.filterwarnings("error::pickanystats.DataWarning")

FOLDER = Path(simulate_cereals.__file__).parent


@pytest.mark.parametrize(
    ("name", "response", "shape", "covariates", "simulated"),
    [
        ("soft_drinks", "choice", (45, 11), 7, False),
        ("analgesics", "choice", (7, 28), 5, False),
        ("capital_punishment", "choice", (54, 8), 0, False),
        ("religious_practice", "choice", (4243, 6), 0, False),
        ("coffee", "rating", (118, 27), 3, False),
        ("star_wars", "rating", (836, 6), 6, False),
        ("issues", "choice", (350, 13, 13), 0, False),
        ("sports_cars", "choice", (35, 9), 22, True),
        ("cereals", "rating", (46, 12), 1, True),
    ],
)
def test_each_loader(name, response, shape, covariates, simulated):
    load = getattr(pa.datasets, f"load_{name}")
    data = load()
    assert data[response].shape == shape
    assert data.person.values.tolist() == list(range(1, shape[0] + 1))
    assert len(data.data_vars) == 1 + covariates
    assert all(variable.isidentifier() for variable in data.data_vars)
    assert data.attrs["simulated"] is simulated
    assert data.attrs["source"].startswith("Simulated") is simulated
    assert ("simulated" in load.__doc__) is simulated

    original = data.copy(deep=True)
    data[response][:] = 0
    xr.testing.assert_identical(load(), original)


def test_soft_drinks_have_their_own_features():
    drinks = pa.datasets.load_soft_drinks()
    diet = drinks.object[drinks.diet == 1].values.tolist()
    assert diet == ["Diet Coke", "Diet Pepsi", "Diet 7UP", "Pepsi Light", "Tab"]
    assert drinks.share.sel(object="Coke") == 21.8


def test_coffee_brews_keep_their_ratings_and_recipes():
    coffee = pa.datasets.load_coffee()
    brew = coffee.sel(object="90°C 1.25% 24%")
    assert (brew.temperature, brew.strength, brew.extraction) == (90, 1.25, 24)
    assert brew.rating.values.tolist() == [*pd.read_csv(FOLDER / "coffee_liking.csv")["90-1.25-24"]]
    assert coffee.rating.attrs["best"] == "high"


def test_star_wars_has_the_films_in_their_places():
    films = pa.datasets.load_star_wars()
    assert films.rating.mean("person").idxmin() == "The Empire Strikes Back"
    assert films.seen.all("object").sum() == 471
    assert films.seen.sel(person=2).values.tolist() == [1, 1, 1, 0, 0, 0]
    assert films.rating.isnull().sum() == 2
    assert (
        films.gender.isnull().sum() == (films.gender.isnull() & films.age_band.isnull()).sum() == 16
    )


def test_a_fit_of_star_wars_is_saved_with_its_data(tmp_path):
    films = pa.datasets.load_star_wars().isel(person=slice(100))
    result = pa.fit("rating ~ vector(dim=0)", films)
    result.save(tmp_path / "films.nc")
    loaded = pa.load(tmp_path / "films.nc")
    assert loaded.llf == result.llf
    xr.testing.assert_equal(loaded.data, films)


def test_each_task_on_issues_has_a_best_and_a_worst_of_four():
    choice = pa.datasets.load_issues().choice
    for value, count in {1: 1, -1: 1, 0: 2}.items():
        assert ((choice == value).sum("object") == count).all()


def test_beer_keeps_each_word_and_liking_with_its_person_and_beer():
    beer, table = pa.datasets.load_beer(), pd.read_csv(FOLDER / "beer_cata.csv")
    assert beer.choice.shape == (160, 6, 27)
    for _, row in table.sample(5, random_state=0).iterrows():
        tasting = beer.sel(person=row["person"], object=row["object"])
        assert tasting.choice.values.tolist() == row[beer.attribute.values].tolist()
        assert tasting.liking.fillna(0) == row.fillna(0)["liking"]
    assert beer.liking.isnull().all("object").sum() == 5


@pytest.mark.parametrize("name", ["coffee", "star_wars", "issues", "beer"])
def test_licensed_data_have_their_notice(name):
    licence = getattr(pa.datasets, f"load_{name}")().attrs["licence"]
    sections = (FOLDER / "README.md").read_text("utf-8").split("### `")
    assert [licence in section for section in sections if section.startswith(name)] == [True]


def test_analgesics_lack_just_the_answers_that_the_notes_name():
    data = pa.datasets.load_analgesics()
    named = (data.person == 4) & (data["first"] != "Datril") & (data["second"] != "Datril")
    assert (data.choice.isnull() == named).all()
    assert named.sum() == 21
    assert "21 of the 196" in data.attrs["notes"]


@pytest.mark.parametrize(
    ("name", "patterns", "aic"),
    [("capital_punishment", 2**8, 807.26), ("religious_practice", 2**6 - 1, 22839.72)],
)
def test_patterns_give_takanes_saturated_aic(name, patterns, aic):
    picks = getattr(pa.datasets, f"load_{name}")().choice.values
    picks = picks[picks.any(axis=1)]  # Takane leaves out those who picked nothing.
    counts = np.unique(picks, axis=0, return_counts=True)[1]
    deviance = -2 * counts @ np.log(counts / counts.sum())
    assert deviance + 2 * (patterns - 1) == pytest.approx(aic, abs=0.01)


@pytest.mark.parametrize("generator", [simulate_sports_cars, simulate_cereals])
def test_generators_reproduce_their_files(generator):
    tables, others = generator.simulate(), generator.simulate(seed=1)
    for stem, table in tables.items():
        assert table.to_csv(lineterminator="\n") == (FOLDER / f"{stem}.csv").read_text()
    assert any(not table.equals(others[stem]) for stem, table in tables.items())


class TestSportsCars:
    @pytest.mark.parametrize(
        ("dimension", "positive", "negative"),
        [
            ("quality", "Mercedes BMW Porsche", "MGB Triumph Fiat"),
            ("practicality", "Datsun Fiat Triumph Porsche", "BMW Ferrari Jaguar"),
            ("performance", "Porsche Jaguar Fiat", "Triumph Datsun"),
        ],
    )
    def test_cars_lie_on_the_reported_sides(self, dimension, positive, negative):
        places = simulate_sports_cars.OBJECTS[dimension].rename(lambda car: car.split()[0])
        assert places[positive.split()].min() > places.mean() > places[negative.split()].max()

    def test_attributes_correlate_as_reported(self):
        cars = pa.datasets.load_sports_cars()
        for attribute, reported in simulate_sports_cars.CORRELATIONS.items():
            found = simulate_sports_cars.OBJECTS.corrwith(cars[attribute].to_series())
            assert found[list(reported)].to_dict() == pytest.approx(reported, abs=0.1)
            assert (cars[attribute] <= cars.choice.sum("person")).all()

    def test_only_the_reported_persons_pick_alike(self):
        picks = pa.datasets.load_sports_cars().choice.to_pandas()
        groups = picks.groupby(list(picks.columns)).groups.values()
        shared = {tuple(group) for group in groups if len(group) > 1}
        assert shared == set(simulate_sports_cars.SHARED_PATTERNS)
        assert picks.sum(axis=1).min() >= 1

    def test_picks_follow_the_planted_map(self):
        model = simulate_sports_cars
        sample = model.draw_persons(np.random.RandomState(model.SEED))
        squared = ((sample.ideals.to_numpy()[:, None] - model.OBJECTS.to_numpy()) ** 2).sum(axis=2)
        near = model.SHARPNESS * squared < sample.thresholds.to_numpy()[:, None]
        assert (near == pa.datasets.load_sports_cars().choice.values).mean() > 0.85


class TestCereals:
    def test_scale_and_groups(self):
        cereals = pa.datasets.load_cereals()
        assert cereals.rating.attrs["best"] == "high"
        assert np.isin(cereals.rating, range(101)).all()
        sizes = pd.Series(cereals.group.values).value_counts().to_dict()
        assert sizes == {"sweet": 30, "healthy": 14, "texture": 2}

    @pytest.mark.parametrize("group", ["sweet", "healthy", "texture"])
    def test_liking_falls_with_distance_from_the_ideal(self, group):
        cereals = pa.datasets.load_cereals()
        liking = cereals.rating[cereals.group == group].mean("person").to_series()
        offsets = simulate_cereals.OBJECTS - simulate_cereals.IDEALS.loc[group]
        assert liking.corr(np.hypot(offsets.texture, offsets.health)) < -0.9
