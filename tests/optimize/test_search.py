import numpy as np
import planted
import pytest

import pickanystats as pa

pytestmark = pytest.mark.slow


def test_a_subsample_resembles_all_persons():
    data = planted.picks(4000, 14)[0]
    design = pa.Model.from_formula("choice ~ unfold(dim=2)", data)._problem.design
    sample = design.sample(600)
    assert sample.n_persons <= 600
    assert sample.weights.sum() == pytest.approx(4000, rel=0.1)
    shares = [
        d.weights @ d.answers.totals(d.answers.value) / d.weights.sum() for d in (design, sample)
    ]
    np.testing.assert_allclose(*shares, atol=0.06)


def test_starts_on_a_sample_end_at_the_optimum_of_all_persons():
    data = planted.picks(4000, 14, geometry="vector")[0]
    default = pa.fit("choice ~ vector(dim=2)", data)
    careful = pa.fit("choice ~ vector(dim=2)", data, nodes=41, tol=1e-5, starts=1)
    np.testing.assert_allclose(default.object_coords, careful.object_coords, atol=2e-3)


def test_the_number_of_starts_is_obeyed_and_recurrence_counted():
    result = pa.fit("choice ~ vector(dim=1)", planted.picks(200, 8, geometry="vector")[0], starts=5)
    assert (result.starts, result.recurred) == (5, 5)


def test_the_search_shows_its_progress(capsys):
    pa.fit("choice ~ vector(dim=1)", planted.picks(60, 6, geometry="vector")[0], progress=True)
    shown = capsys.readouterr().err
    assert "search" in shown and "starts" in shown


def test_too_few_iterations_are_reported():
    with pytest.warns(pa.ConvergenceWarning, match="short of an optimum"):
        result = pa.fit("choice ~ unfold(dim=2)", planted.picks(200, 8)[0], maxiter=2, starts=1)
    assert not result.converged


@pytest.mark.parametrize("method", ["marginal", "joint"])
@pytest.mark.filterwarnings("ignore::pickanystats.ConvergenceWarning")
def test_workers_change_nothing(method):
    data = planted.picks(80, 8)[0]
    alone, shared = (
        pa.fit("choice ~ unfold(dim=2)", data, method=method, starts=4, n_jobs=jobs)
        for jobs in (1, 2)
    )
    assert alone.params.equals(shared.params)


@pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
def test_starts_on_rounded_ratings_end_at_the_optimum_of_the_exact_ones():
    data = planted.ratings(120, 6, points=None, dim=1)[0]
    default = pa.fit("rating ~ unfold(dim=1)", data, starts=2)
    again = pa.fit("rating ~ unfold(dim=1)", data, start=default, nodes=101, tol=1e-5)
    assert default.llf == pytest.approx(again.llf, abs=0.02)
    np.testing.assert_allclose(default.object_coords, again.object_coords, atol=0.01)


@pytest.mark.filterwarnings("ignore::pickanystats.ConvergenceWarning")
def test_a_random_start_of_an_external_analysis_follows_the_seed():
    data = pa.datasets.load_soft_drinks()
    given = 2.0 * data[["cola", "diet"]].to_pandas()
    options = {"method": "joint", "fixed_objects": given, "starts": 1, "maxiter": 1}
    starts = [{"start": "svd"}, {"start": "random"}, {"start": "random", "seed": 1}]
    assert len({pa.fit("choice ~ unfold()", data, **options, **s).llf for s in starts}) == 3


def test_coefficients_and_saliences_serve_as_a_start():
    data = pa.datasets.load_soft_drinks()
    formula = "choice ~ unfold(dim=2, salience='positive') + objects(cola + diet + share)"
    done = pa.fit(formula, data, method="joint", starts=1)
    start = {
        "objects": done.object_coefs,
        "persons": done.person_coords,
        "saliences": done.saliences,
        "thresholds": done.thresholds,
    }
    again = pa.fit(formula, data, method="joint", start=start, maxiter=1)
    assert again.llf == pytest.approx(done.llf, abs=0.01)


def test_a_start_of_the_other_geometry_is_refused():
    data = pa.datasets.load_soft_drinks()
    with pytest.raises(pa.FormulaError, match=r"start= is a fit of vector\(dim=1\)"):
        pa.fit("choice ~ unfold(dim=1)", data, start=pa.fit("choice ~ vector(dim=1)", data))
