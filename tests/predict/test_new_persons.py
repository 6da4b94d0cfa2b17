"""Persons without any answer are predicted under every rule of integration."""

import numpy as np
import pandas as pd
import planted
import pytest

import pickanystats as pa

NEW = pd.DataFrame({"z1": [-1.0, 1.0]})
LAYOUT = {"geometry": "vector", "dim": 1, "person_covariates": 1}


@pytest.mark.slow
def test_new_persons_of_pairs_with_person_by_object_effects():
    pairs = planted.pairs(40, 5, tastes=0.7, **LAYOUT)[0]
    result = pa.fit("choice ~ vector(dim=1) + persons(z1) + (1 | person:object)", pairs)
    chances = result.predict(persons=NEW)
    by_sign = pairs["choice"].groupby(pairs["z1"] > 0).mean().transpose(..., "pair")
    assert np.corrcoef(chances.values.ravel(), by_sign.values.ravel())[0, 1] > 0.8


@pytest.mark.slow
def test_new_persons_of_truncated_picks_with_gaps():
    picks = planted.picks(100, 6, level=0.7, **LAYOUT)[0]
    picks["choice"] = picks["choice"].where(np.random.default_rng(0).random((100, 6)) > 0.2)
    picks = picks.isel(person=picks["choice"].sum("object") > 0)
    formula = "choice ~ vector(dim=2) + persons(z1) + (1 | person)"
    chances = pa.fit(formula, picks, truncated=True, starts=1).predict(persons=NEW)
    assert np.corrcoef(chances.mean("person"), picks["choice"].mean("person"))[0, 1] > 0.9
