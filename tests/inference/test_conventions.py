"""What no answer determines is reported, and is not mistaken for a convention."""

import combinations
import numpy as np
import planted
import pytest
import zoo
from expected import expects

import pickanystats as pa
from pickanystats.inference.rank import Rank

IN_THE_PLANE = [
    case
    for case in [*combinations.joint_picks(), *combinations.pairwise()]
    if case["dim"] == 2 and not case.keys() & {"objects", "persons", "sampling"}
]


@pytest.mark.parametrize("case", IN_THE_PLANE, ids=combinations.name)
def test_seven_free_objects_in_the_plane_leave_only_conventions_open(case):
    assert Rank.of(combinations.structure(case)).undetermined == 0


@pytest.mark.slow
@expects("population_weights", "undetermined")
def test_four_objects_in_pairs_do_not_determine_an_unfolding_map():
    data = planted.pairs(400, 4)[0]
    result = pa.fit("choice ~ unfold(dim=2)", data, starts=1)
    with pytest.warns(
        pa.IdentificationWarning, match="2 combinations of the parameters open"
    ) as seen:
        errors = result.bse
    assert seen[0].filename == __file__
    assert len(errors) - result.df_model == 2
    assert "maps of another shape" in " ".join(str(result.summary()).split())

    # More answers sharpen the predictions, but cannot settle the shape.
    many = pa.fit(
        "choice ~ unfold(dim=2)", data.assign(n=("person", [100] * 400)), weights="n", start=result
    )
    assert many.bse.max() > 0.3 * errors.max()
    widths = [(fit.shares()["upper"] - fit.shares()["lower"]).mean() for fit in (result, many)]
    assert widths[1] == pytest.approx(widths[0] / 10, rel=0.3)


@expects("few_covariates", "undetermined")
def test_an_effect_on_a_dimension_without_objects_gets_no_p_value():
    data = planted.pairs(200, 6, geometry="vector")[0]
    data["side"] = "object", [0, 0, 0, 1, 1, 1]
    data["z"] = "person", np.random.default_rng(0).normal(size=200)
    result = pa.fit("choice ~ vector(dim=2) + objects(side) + persons(z)", data, starts=1)
    assert not result.pvalues["person_dim2:z"] < 0.5


@expects("unanswered_objects")
@pytest.mark.parametrize(("method", "penalty"), [("marginal", 0.25), ("joint", 2)])
def test_an_object_without_answers_is_uncertain_and_spoils_no_other(method, penalty):
    data = planted.picks(200, 9, geometry="vector")[0]
    data["choice"][:, 0] = np.nan
    fits = [
        pa.fit("choice ~ vector(dim=2)", given, method=method, starts=1)
        for given in (data, data.isel(object=slice(1, None)))
    ]
    whole, rest = (np.linalg.norm(fit.object_se, axis=1) for fit in fits)
    # Only the ridge holds it, with a variance of 1/λ on each axis.
    assert whole[0] == pytest.approx(np.sqrt(2 / penalty), rel=0.15)
    np.testing.assert_allclose(whole[1:], rest, rtol=0.15)


@pytest.mark.slow
@expects("singular_hessian")
@pytest.mark.parametrize(("groups", "warns"), [(1, True), (2, True), (3, False)])
def test_independent_sampling_needs_ideals_that_span_the_map(groups, warns):
    data = planted.ratings(60, 6)[0].assign(g=("person", np.arange(60) % groups))
    formula = "rating ~ unfold(dim=2, sampling='independent')" + " + persons(C(g))" * (groups > 1)
    assert ("radii_only" in zoo.quiet_fit(formula, data, starts=1).checks) == warns


@pytest.mark.parametrize(
    ("inside", "options"), [(", variance='object'", {}), ("", {"transform": "identity"})]
)
def test_two_values_reveal_no_variance(inside, options):
    data = pa.ratings(np.random.default_rng(0).integers(1, 3, (40, 5)))
    with pytest.raises(pa.DataError, match="two values cannot reveal"):
        pa.fit(f"rating ~ vector(dim=1{inside})", data, **options)
