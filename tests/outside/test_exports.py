"""Real survey exports, each read in one call."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa


def test_star_wars_films_seen(outside):
    question = "Which of the following Star Wars films have you seen?"
    with pytest.warns(pa.DataWarning, match="cp1252"):
        data = pa.pick_any(outside / "exports/StarWars.csv", columns=question)
    assert data.sizes == {"person": 1186, "object": 6}
    assert data.choice.sum("person").values.tolist() == [673, 571, 550, 607, 758, 738]
    assert data.object.values[-1] == "Star Wars: Episode VI Return of the Jedi"
    assert data.Gender.sel(person=3292879998) == "Male"


def test_star_wars_ranks(outside):
    with pytest.warns(pa.DataWarning, match="cp1252"):
        data = pa.rankings(
            outside / "exports/StarWars.csv", columns="Please rank the Star Wars films"
        )
    assert data.sizes["person"] == 1186
    expected = pd.read_csv(outside / "starwars_ranks.csv", index_col="person")
    np.testing.assert_array_equal(data.rating.dropna("person", how="all"), expected)


def test_thanksgiving_pies(outside):
    path = outside / "exports/thanksgiving-2015-poll-data.csv"
    with pytest.warns(pa.DataWarning, match="write-in") as caught:
        data = pa.pick_any(path, columns="Which type of pie")
    assert len(caught) == 1
    assert data.sizes == {"person": 1058, "object": 12}
    counts = data.choice.sum("person").sel(object=["Apple", "Pumpkin", "None"])
    assert counts.values.tolist() == [514, 729, 40]


@pytest.mark.filterwarnings("error")
def test_dask_apis(outside):
    data = pa.pick_any(outside / "exports/dask-2019-user-survey-results.csv", answers="Dask APIs")
    assert data.sizes["person"] == 259
    counts = data.choice.sum("person").sel(object=["DataFrame", "Delayed", "Array"])
    assert counts.values.tolist() == [189, 151, 140]
    assert data.choice.isnull().all("object").sum() == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("vacmot", pa.pick_any),
        ("senate109", pa.pick_any),
        ("cars_attractive", pa.pick_any),
        ("cocktail", pa.ratings),
        ("breakfast", pa.rankings),
    ],
)
def test_clean_files_and_their_covariates_agree_with_pandas(outside, name, read):
    files = {f"{dim}_data": outside / f"{name}.{dim}s.csv" for dim in ("person", "object")}
    files = {argument: path for argument, path in files.items() if path.exists()}
    data = read(outside / f"{name}.csv", **files)
    answers = data["choice" if read is pa.pick_any else "rating"]
    np.testing.assert_array_equal(answers, pd.read_csv(outside / f"{name}.csv", index_col=0))
    for path in files.values():
        for column, expected in pd.read_csv(path, index_col=0).items():
            pd.testing.assert_series_equal(
                data[column].to_series(), expected, check_dtype=False, check_index_type=False
            )


def test_pairs_with_ties_and_gaps(outside):
    data = pa.paired(outside / "cems.csv", person_data=outside / "cems.persons.csv")
    assert data.sizes == {"person": 303, "pair": 15, "object": 6}
    expected = pd.read_csv(outside / "cems.csv").choice.to_numpy().reshape(303, 15)
    np.testing.assert_array_equal(data.choice, expected)


def test_qualtrics_maxdiff_matrix(outside):
    path, tasks = outside / "exports/qualtrics_maxdiff_matrix.csv", [f"Q{x}" for x in range(6, 18)]
    data = pa.best_worst(path, columns=tasks, codes={2: 1, 1: -1})
    assert data.choice.shape == (94, 12, 36)
    assert (data.choice.count("object") == 5).all()
    assert (data.choice.sel(object="Vanilla") == 1).sum() == 68


def test_qualtrics_maxdiff_module(outside):
    data = pa.best_worst(outside / "exports/qualtrics_maxdiff_module.csv")
    assert data.choice.shape == (44, 5, 6)
    assert (data.choice.sel(object="Feature 1") == 1).sum() == 81


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "voters", "candidate", "first"),
    [
        ("00016-00000001.toc", 2477, "Derek Johnson", 463),
        ("00017-00000001.toi", 4173, "Kriss Worthington", 2075),
    ],
)
def test_preflib_elections(outside, name, voters, candidate, first):
    ranks = pa.rankings(outside / "exports" / name).rating.sel(object=candidate)
    assert (len(ranks), (ranks == 1).sum()) == (voters, first)


@pytest.mark.filterwarnings("error")
def test_pabulib_budgets(outside):
    dieppe = pa.pick_any(outside / "exports/dieppe_2018_approvals.pb").sel(object=780)
    assert (dieppe.choice.sum(), dieppe.choice.size, dieppe.cost) == (195, 378, 45000)
    chicago = pa.rankings(outside / "exports/chicago_35th_2021_rankings.pb")
    # The file's score gives a project one point for its own place, and one for each place below.
    points = chicago.rating.max("object") + 1 - chicago.rating
    np.testing.assert_array_equal(points.sum("person"), chicago.score)
