import numpy as np
import pytest

import pickanystats as pa


def test_breakfast_reaches_the_optima_of_a_separate_implementation(outside):
    data = pa.rankings(outside / "breakfast.csv")
    options = {"likelihood": "approximate", "transform": "identity", "penalty": 0}
    dependent = pa.fit("rating ~ unfold(dim=2, variance='equal')", data, **options)
    with pytest.warns(pa.IdentificationWarning, match="not its direction"):
        independent = pa.fit("rating ~ unfold(dim=2, sampling='independent')", data, **options)
    assert dependent.llf == pytest.approx(-1689.12, abs=0.01)
    assert independent.llf == pytest.approx(-1754.98, abs=0.01)
    assert dependent.caic < independent.caic


@pytest.mark.parametrize(
    ("name", "read"),
    [("breakfast", pa.rankings), ("cocktail", pa.ratings), ("bread_liking", pa.ratings)],
)
def test_held_out_cells_are_predicted_better_than_by_the_means(outside, name, read):
    data = read(outside / f"{name}.csv")
    ratings, squares = data["rating"], np.zeros(2)
    fold = np.random.default_rng(1).integers(0, 10, ratings.shape)
    for held in (fold == k for k in range(5)):
        seen = ratings.where(~held)
        predicted = pa.fit("rating ~ unfold(dim=2)", data.assign(rating=seen), starts=1).predict()
        for index, guess in enumerate((predicted, seen.mean("person"))):
            squares[index] += ((ratings - guess).values[held] ** 2).sum()
    assert squares[0] < squares[1]
