"""Fits to simulated data give what the first release gave."""

import json
from pathlib import Path

import numpy as np
import pytest
import zoo

RECORDED = json.loads((Path(__file__).parent / "0590c34.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RECORDED)
def test_a_fit_is_as_it_was(name):
    result, old = zoo.fitted(name), RECORDED[name]
    assert result.params.index.tolist() == old["labels"]
    assert (result.df_model, result.converged) == (old["df_model"], old["converged"])
    if old["converged"]:
        assert result.llf == pytest.approx(old["llf"], abs=0.01)
        np.testing.assert_allclose(result.object_coords, old["object_coords"], atol=0.001)
        np.testing.assert_allclose(result.object_se, old["object_se"], rtol=0.02, atol=0.001)
