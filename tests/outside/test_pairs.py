import numpy as np
import pytest
from expected import expects

import pickanystats as pa


@pytest.mark.parametrize(
    ("terms", "llf", "count"),
    [
        ("vector(dim=0)", -1716.807, 5),
        ("vector(dim=1)", -1372.592, 10),
        ("vector(dim=2)", -1314.98, 14),
        ("unfold(dim=1)", -1462.11, 7),
    ],
)
@pytest.mark.filterwarnings("ignore::pickanystats.IdentificationWarning")
def test_german_parties_reach_the_optima_of_a_separate_implementation(outside, terms, llf, count):
    result = pa.fit(f"choice ~ {terms}", pa.paired(outside / "germanparties2009.csv"), penalty=0)
    assert (result.llf, result.df_model) == (pytest.approx(llf, abs=0.01), count)
    assert result.converged


@expects("dependent_answers", "undetermined")
@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_cems_fits_with_its_ties_gaps_and_covariates(outside, geometry):
    data = pa.paired(
        outside / "cems.csv",
        person_data=outside / "cems.persons.csv",
        object_data=outside / "cems.objects.csv",
    )
    assert (data["choice"] == 0.5).any()
    terms = "objects(C(specialization) + C(location)) + persons(C(french) + C(italian))"
    result = pa.fit(f"choice ~ {geometry}(dim=2) + {terms}", data, starts=2)
    assert result.converged and np.isfinite(result.bse).all()
    assert result.nobs == data["choice"].count() < data["choice"].size
    assert all(word in str(result.summary()) for word in ("italian", "location", "Stockholm"))

    # Students with good Italian lean to Milan.
    milan = result.predict(pairs=[("Milano", "London")]).groupby(data["italian"]).mean()
    assert milan.sel(italian="good") > milan.sel(italian="poor")
