"""Pick-any models on other people's surveys."""

import numpy as np
import pytest
from expected import expects
from held_out import log_loss

import pickanystats as pa


@pytest.fixture
def load(outside):
    return lambda name: pa.pick_any(outside / f"{name}.csv", person="person")


@pytest.mark.parametrize(
    ("name", "terms", "llf", "df_model"),
    [
        ("lsat6", "vector(dim=1)", -2466.653, 10),
        ("lsat7", "vector(dim=1)", -2658.805, 10),
        ("french_approval2002", "unfold(dim=1)", -2426.05, 33),
        ("french_approval2002", "unfold(dim=2)", -2368.45, 50),
    ],
)
def test_known_optima(load, name, terms, llf, df_model):
    result = pa.fit(f"choice ~ {terms}", load(name), penalty=0)
    assert result.llf == pytest.approx(llf, abs=0.01)
    assert result.df_model == df_model


def test_lsat_slopes_and_errors_are_those_of_ltm(load):
    """The values of ``summary(ltm(LSAT ~ z1))`` in R, recalled and not rerun."""
    result = pa.fit("choice ~ vector(dim=1)", load("lsat6"), penalty=0)
    slopes, errors = result.object_coords.values[:, 0], result.object_se.values[:, 0]
    np.testing.assert_allclose(slopes, [0.8254, 0.7229, 0.8905, 0.6886, 0.6575], atol=2e-3)
    np.testing.assert_allclose(errors, [0.2581, 0.1867, 0.2326, 0.1852, 0.2100], atol=1e-3)
    difficulties = -result.thresholds.values / slopes
    np.testing.assert_allclose(difficulties, [-3.36, -1.37, -0.28, -1.866, -3.124], atol=0.01)


@pytest.mark.parametrize(
    ("name", "target"),
    [("french_approval2002", 0.386), ("cars_attractive", 0.541), ("vacmot", 0.493)],
)
def test_default_model_predicts_held_out_cells(load, name, target):
    assert log_loss("choice ~ unfold(dim=2)", load(name), starts=1) < target + 0.02


def test_joint_fit_beats_object_shares_on_vacmot(load):
    data = load("vacmot")
    joint = log_loss("choice ~ unfold(dim=2)", data, method="joint", starts=1)
    assert joint < log_loss("choice ~ unfold(dim=0)", data)


@pytest.mark.parametrize("name", ["french_approval2002", "cars_attractive"])
def test_order_and_seed_leave_the_map_alone(load, name):
    data, rng = load(name), np.random.default_rng(0)
    shuffled = data.isel({axis: rng.permutation(size) for axis, size in data.sizes.items()})
    one = pa.fit("choice ~ unfold(dim=2)", data)
    other = pa.fit("choice ~ unfold(dim=2)", shuffled, seed=7)
    assert abs(one.object_coords - other.object_coords).max() < 1e-3


def test_exactly_two_picks_each_is_flagged(load):
    with pytest.warns(pa.DataWarning, match="exactly 2, so the picks are not independent"):
        pa.Model.from_formula("choice ~ unfold(dim=1)", load("eurpar2"))


@expects("unanimous_objects")
def test_senators_with_narrow_posteriors_reach_one_optimum_from_both_starts(load):
    result = pa.fit("choice ~ vector(dim=2)", load("senate109"))
    # The same estimates, integrated by benchmarks/speed.py on a grid of 400 × 400 points.
    assert result.llf == pytest.approx(-11556.5, abs=1)
    assert result.converged and result.recurred == result.starts == 2
