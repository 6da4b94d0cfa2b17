import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import planted
import pytest
import zoo
from expected import expects

import pickanystats as pa
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.diagnostics.sliding import sliding_checks

pytestmark = pytest.mark.slow

KINDS = ["picks", "pairs", "ratings"]


def checks_of(data, terms, **options):
    return zoo.quiet_fit(f"{zoo.response_of(data)} ~ {terms}", data, **options).checks


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_a_true_model_fails_no_check(kind, geometry):
    data = getattr(planted, kind)(250, 8, geometry=geometry, dim=1)[0]
    assert checks_of(data, f"{geometry}(dim=1)") == {}


@pytest.mark.parametrize(
    ("kind", "method"), [*((k, "marginal") for k in KINDS), ("pairs", "joint")]
)
def test_unfolding_slides_on_data_from_vectors_only(kind, method):
    for geometry in ("vector", "unfold"):
        data = getattr(planted, kind)(150, 8, geometry=geometry, dim=1)[0]
        checks = checks_of(data, "unfold(dim=1)", method=method, starts=3)
        assert ("sliding_to_vector" in checks) == (geometry == "vector")


@pytest.mark.parametrize("kind", ["picks", "ratings"])
def test_a_copied_object_is_named(kind):
    data = getattr(planted, kind)(300, 12, geometry="vector", dim=1, spread=1.5)[0]
    answers = data[zoo.response_of(data)]
    answers.loc[:"p150", "o4"] = answers.loc[:"p150", "o1"]
    assert "'o1' and 'o4' (+" in checks_of(data, "vector(dim=1)")["residual_association"]


def test_an_exact_copy_has_a_residual_correlation_of_one_and_no_more():
    data = planted.picks(300, 12, geometry="vector", dim=1, spread=1.5)[0]
    data["choice"].loc[:, "o4"] = data["choice"].loc[:, "o1"]
    data["choice"].loc[:, "o5"] = data["choice"].loc[:, "o2"]
    message = checks_of(data, "vector(dim=1)")["residual_association"]
    assert "(+1.00, where " in message


@expects("singular_hessian")
def test_failures_of_the_search_warn_and_stay_in_the_summary():
    data = zoo.sample("picks")[0]
    with pytest.warns(pa.ConvergenceWarning, match="maxiter="):
        result = pa.fit("choice ~ unfold(dim=2)", data, maxiter=2, starts=1)
    assert not result.converged and "no_convergence" in result.checks
    assert "NO, see Warnings" in str(result.summary())
    formula, data, options = zoo.call("picks_separated")
    with pytest.warns(pa.SeparationWarning, match="penalty=0"):
        pa.fit(formula, data, **options)


def test_a_lone_optimum_is_reported_exactly_when_one_of_several_starts_found_it():
    data = planted.picks(40, 12, dim=2)[0]
    options = {"method": "joint", "start": "random", "starts": 2}
    fits = [zoo.quiet_fit("choice ~ unfold(dim=1)", data, seed=s, **options) for s in range(3)]
    assert any(fit.recurred == 1 for fit in fits)
    assert all(("lone_optimum" in fit.checks) == (fit.recurred == 1) for fit in fits)


@expects("singular_hessian", "too_many_parameters")
def test_what_the_data_cannot_determine():
    data = planted.picks(200, 4, geometry="vector", dim=1)[0]
    assert "too_many_parameters" in checks_of(data.isel(object=[0, 1]), "vector(dim=1)")
    one_person = planted.ratings(60, 6)[0].isel(person=[0])
    assert "too_many_parameters" in checks_of(one_person, "vector(dim=0)")
    assert "empty_dimension" in checks_of(data, "vector(dim=2)", penalty=100)
    assert "singular_hessian" in checks_of(data.isel(object=[0, 1]), "vector(dim=1)", penalty=0)


def test_a_needless_segment():
    data = planted.picks(400, 12, geometry="vector", shares=(0.7, 0.3), spread=0.5)[0]
    faults = {"empty_segment", "duplicate_segment"}
    assert not faults & checks_of(data, "vector(dim=2) + segments(2)", starts=2).keys()
    assert faults & checks_of(data, "vector(dim=2) + segments(3)").keys()


@pytest.mark.parametrize(
    ("shares", "advice"),
    [
        (
            (0.6, 0.4, 1e-9, 1e-9),
            "Only 2 of the 4 segments are in use.*3, 4 hold.*fit with 2 segments",
        ),
        (
            (1, 1e-9, 1e-9, 1e-9),
            "Only 1 of the 4 segments is in use.*1 segment, and one with 3 may fit better",
        ),
    ],
)
def test_advice_on_empty_segments_names_the_number_in_use(shares, advice):
    data = planted.picks(100, 8, geometry="vector", dim=1, shares=(0.6, 0.4))[0]
    fit = zoo.quiet_fit("choice ~ vector(dim=1) + segments(4)", data, starts=1, maxiter=2)._fit
    given = {"log_shares": np.log(shares), "centres": np.array([[-1.0], [1.5], [0.0], [3.0]])}
    solution = replace(fit.solution, theta=fit.layout.pack(fit.parameters | given))
    found = {each.name: each.message for each in quick_checks(replace(fit, solution=solution))}
    assert re.search(advice, found["empty_segment"])


@expects("unanimous_objects")
def test_a_wide_table_may_be_transposed():
    table = planted.picks(120, 10)[0].choice.to_pandas()
    assert "maybe_transposed" not in checks_of(pa.pick_any(table), "vector(dim=0)")
    with pytest.warns(pa.DataWarning, match="10 persons and 120 objects, so it may be transposed"):
        pa.fit("choice ~ vector(dim=0)", pa.pick_any(table.T))
    assert "maybe_transposed" in checks_of(pa.pick_any(table.T.iloc[:, :40]), "vector(dim=0)")
    counted = pa.pick_any(table.T).assign(count=("person", np.full(10, 50)))
    assert "maybe_transposed" not in checks_of(counted, "vector(dim=0)", weights="count")
    assert "maybe_transposed" not in checks_of(planted.pairs(3, 30)[0], "vector(dim=0)")


def test_errors_and_checks_show_their_progress(capsys):
    data = planted.picks(60, 6)[0]
    result = zoo.quiet_fit("choice ~ unfold(dim=1)", data, starts=1, progress=True)
    capsys.readouterr()
    result.summary()
    shown = capsys.readouterr().err
    for stage in ("rank", "standard errors", "covariance", "delta method", "residuals"):
        assert stage in shown


def test_a_fixed_number_of_picks():
    data = planted.picks(50, 6)[0]
    data.choice.values[:] = np.random.default_rng(0).random((50, 6)).argsort(axis=1) < 2
    assert "exactly 2" in checks_of(data, "vector(dim=0)")["fixed_number_of_picks"]


def test_the_docs_explain_every_named_check():
    package = Path(pa.__file__).parent
    source = "".join(path.read_text("utf-8") for path in package.rglob("*.py"))
    names = set(re.findall(r'(?:Finding|_left_out)\(\s*"(\w+)"', source))
    page = (Path(__file__).parents[2] / "docs" / "warnings.md").read_text("utf-8")
    assert len(names) > 15 and not {name for name in names if f"`{name}`" not in page}


def test_objects_that_covariates_force_together_are_named():
    data = planted.picks(400, 6, geometry="vector", dim=1)[0].assign(
        x=("object", [0, 0, 1, 2, 3, 4])
    )
    data["choice"][:, 1] = 1 - data["choice"][:, 0]
    assert (
        "the same coordinates"
        in checks_of(data, "vector(dim=1) + objects(x)")["residual_association"]
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_round_population_has_no_singular_hessian(seed):
    """Its axes are hardly fixed, but the map's shape is."""
    places = 0.36 * np.random.default_rng(seed).normal(size=(24, 2))
    data = planted.picks(300, 24, objects=places, spread=1.0, seed=seed)[0]
    result = zoo.quiet_fit("choice ~ unfold(dim=2)", data, starts=2)
    assert np.isfinite(result.object_se).all() and "singular_hessian" not in result.checks


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((600, 10), {"method": "joint"}),
        ((400, 52), {"method": "joint"}),
        ((300, 8), {"likelihood": "approximate"}),
    ],
)
def test_association_is_that_of_the_answers_and_not_the_estimators_bias(size, options):
    data = planted.ratings(*size, dim=1, points=None)[0]
    assert "residual_association" not in checks_of(data, "unfold(dim=1)", starts=2, **options)
    data.rating.values[:, 4] = data.rating.values[:, 1]
    checks = checks_of(data, "unfold(dim=1)", starts=2, **options)
    assert "'o2' and 'o5' (+" in checks["residual_association"]


@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_sliding_of_departing_objects_is_judged_once_and_by_free_ones(geometry, monkeypatch):
    data = planted.picks(150, 8, geometry=geometry, dim=1, object_covariates=1)[0]
    result = zoo.quiet_fit("choice ~ unfold(dim=1) + objects(x1) + (1 | object)", data, starts=2)
    monkeypatch.delattr("pickanystats.fitted.solving.search_with_object_effects")
    assert ("free objects" in result.checks.get("sliding_to_vector", "")) == (geometry == "vector")
    monkeypatch.delattr("pickanystats.fitted.solving.search")
    assert len(sliding_checks(result._fit)) == (geometry == "vector")
