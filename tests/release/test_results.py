"""Fits to simulated data give what each release gave."""

import json
from pathlib import Path

import numpy as np
import pytest
import zoo
from expected import expects

RECORDED = {
    (path.stem, name): values
    for path in sorted(Path(__file__).parent.glob("*.json"))
    for name, values in json.loads(path.read_text("utf-8")).items()
}


@pytest.mark.slow
@expects("dependent_answers", "undetermined")
@pytest.mark.parametrize(("release", "name"), RECORDED)
def test_a_fit_is_as_it_was(release, name):
    result, old = zoo.fitted(name), RECORDED[release, name]
    assert result.params.index.tolist() == old["labels"]
    assert (result.df_model, result.converged) == (old["df_model"], old["converged"])
    if old["converged"]:
        sampling_error = old["integration_error"] if old.get("sampled") else 0
        assert result.llf == pytest.approx(old["llf"], abs=max(0.01, sampling_error))
        np.testing.assert_allclose(result.object_coords, old["object_coords"], atol=0.001)
        if "(1 | object)" in result.formula:  # These errors were too small: docs/corrections.md.
            assert result.object_se.sum() >= np.sum(old["object_se"])
        else:
            np.testing.assert_allclose(result.object_se, old["object_se"], rtol=0.02, atol=0.001)
