import json
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zoo
from expected import expects
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pickanystats as pa
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.rules import Lattice
from pickanystats.optimize.plan import Plan
from pickanystats.storage.archive import FORMAT_VERSION, read_archive, write_archive

FIXTURES = Path(__file__).parent / "fixtures"
NEW = {"x1": [0.1, 0.3], "kind": ["dry", "sweet"]}, {"z1": [0.2], "group": ["old"]}


@pytest.mark.slow
@expects("dependent_answers", "undetermined")
@pytest.mark.parametrize("name", zoo.MODELS)
def test_a_saved_or_pickled_fit_is_the_same_fit(name, tmp_path):
    result = zoo.fitted(name)
    if "flat" not in name and "salience" not in name:
        result = result.rotate("varimax", which="persons")
    result.save(tmp_path / "fit.nc")
    loaded, unpickled = pa.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(result))
    for copy in (loaded, unpickled):
        assert (copy.llf, copy.converged) == (result.llf, result.converged)
        xr.testing.assert_identical(copy.data, result.data)
        xr.testing.assert_allclose(copy.predict(), result.predict())
        pd.testing.assert_series_equal(copy.params, result.params, atol=1e-7)
    assert_allclose(loaded.bse, result.bse, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("grid", [Lattice.even(1, 1.0, 1e-4), Draws(32, 1)])
def test_adaptive_nodes_are_saved(grid, tmp_path):
    fit = zoo.fitted("picks_segments")._fit
    plan = Plan(grid, adaptive=True)
    solution = replace(fit.solution, plan=plan, rule=plan.rule(fit.structure, fit.parameters))
    result = pa.Results(replace(fit, solution=solution))
    result.save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(pa.load(tmp_path / "fit.nc").predict(), result.predict())


@pytest.mark.slow
def test_transforms_of_covariates_work_in_a_new_process(tmp_path):
    result = zoo.fitted("picks_transforms")
    result.save(tmp_path / "fit.nc")
    (tmp_path / "fit.pickle").write_bytes(pickle.dumps(result))
    script = (
        "import pickle, pickanystats as pa\n"
        "for fit in pa.load('fit.nc'), pickle.load(open('fit.pickle', 'rb')):\n"
        f"    fit.summary(); print(fit.predict(*{NEW}).values.tolist())"
    )
    env = os.environ | {"PYTHONPATH": str(Path(pa.__file__).parents[1])}
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env)
    assert_allclose(list(map(json.loads, lines.splitlines())), [result.predict(*NEW)] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_files_of_every_format_version_open_whole(path):
    result, expected = pa.load(path), json.loads(path.with_suffix(".json").read_text())
    assert (result.formula, result.df_model) == (expected["formula"], expected["df_model"])
    assert result.llf == expected["llf"]
    # Weights and objects' random effects part the two, and no fit of version 1 has either.
    of_persons = expected.get("llf_of_persons", result.llf)
    assert result.fit_statistics("person")["llf"].sum() == pytest.approx(of_persons, abs=0.02)
    assert_allclose(result.object_coords, expected["object_coords"], atol=1e-5)
    assert_allclose(result.predict()[:3], expected["first_predictions"], atol=5e-3)


def test_every_kind_of_answer_has_a_file_from_the_format_that_brought_it():
    def kinds(version):
        names = {path.stem for path in FIXTURES.glob(f"v{version}/*.nc")}
        return {zoo.MODELS[name][0] for name in names & zoo.MODELS.keys()}

    assert kinds(1) == {"picks", "pairs", "ratings"}
    later = set().union(*map(kinds, range(2, FORMAT_VERSION + 1)))
    assert later == {kind for kind, _, _ in zoo.MODELS.values()} - {"pickers"}


def test_a_formula_beyond_the_safe_list_needs_trust(tmp_path):
    result = pa.fit("choice ~ vector(dim=0) + objects(x1.clip(0))", zoo.sample("picks")[0])
    result.save(tmp_path / "fit.nc")
    with pytest.raises(pa.FormulaError, match="trust=True"):
        pa.load(tmp_path / "fit.nc")
    assert_allclose(pa.load(tmp_path / "fit.nc", trust=True).params, result.params)


@pytest.mark.parametrize(
    ("record", "arrays", "message"),
    [
        ({"solution": {}}, {}, "damaged"),
        ({"lattice": None}, {}, "damaged"),
        ({"lattice": {"spacing": [0], "radius": [5], "follows": False}}, {}, "damaged"),
        ({"lattice": {"spacing": [1e-9], "radius": [5], "follows": False}}, {}, "limit of"),
        ({"lattice": None, "draws": 2**40}, {}, "limit of"),
        ({"options": {"nodes": 10**6}}, {}, "nodes="),
        ({"formula": "choice ~ vector(dim=2)"}, {}, "damaged"),
        ({}, {"axes": np.full((1, 1), 2.0)}, "right angles"),
        ({}, {"objects": np.full((7, 1), np.nan)}, "objects does not suit"),
        ({}, {"separated_objects": np.zeros(2, bool)}, "damaged"),
    ],
)
def test_a_record_that_is_no_fit_gets_a_clear_error(record, arrays, message, tmp_path):
    path = tmp_path / "fit.nc"
    zoo.fitted("picks_survey").save(path)
    saved = read_archive(path)
    write_archive(path, saved.data, saved.record | record, saved.arrays | arrays)
    with pytest.raises((pa.DataError, pa.FormulaError), match=message):
        pa.load(path)


LABELS = st.lists(
    st.text(min_size=1, max_size=8).filter(lambda text: text.strip() == text) | st.integers(),
    min_size=3,
    max_size=3,
    unique_by=lambda label: str(label).casefold(),
)


@pytest.mark.slow
@expects("unanimous_objects")
@settings(max_examples=25, derandomize=True, deadline=None)
@given(persons=LABELS, objects=LABELS)
def test_any_labels_survive(tmp_path_factory, persons, objects):
    path = tmp_path_factory.mktemp("labels") / "fit.nc"
    data = pa.pick_any(pd.DataFrame(np.tri(3), persons, objects))
    pa.fit("choice ~ vector(dim=0)", data).save(path)
    predicted = pa.load(path).predict()
    assert list(map(str, predicted.person.values)) == list(map(str, persons))
    assert list(map(str, predicted.object.values)) == list(map(str, objects))


TERMS = st.lists(
    st.sampled_from(
        [*"+-*:/(),=0", "x1", "z1", "kind", "C(", "Q('", "')", "bs(", "np.log(", "**", "dim", "é"]
    ),
    max_size=6,
).map("".join)
SHAPES = ["{}", "choice ~ {}", "choice ~ unfold({})", "choice ~ vector(dim=1) + objects({})"]


@pytest.mark.slow
@settings(max_examples=200, derandomize=True, deadline=None)
@given(shape=st.sampled_from(SHAPES), text=TERMS | st.text(max_size=8))
def test_any_formula_gives_a_model_or_a_formula_error(shape, text):
    with suppress(pa.FormulaError):
        model = pa.Model.from_formula(shape.format(text), zoo.sample("picks")[0])
        assert isinstance(model, pa.Model)
