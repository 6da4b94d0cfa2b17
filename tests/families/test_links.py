import numpy as np
import pytest
from scipy import stats

from pickanystats.families.links import LINKS

DISTRIBUTIONS = {"logit": stats.logistic, "probit": stats.norm}
ERRORS = {"logit": stats.gumbel_r, "probit": stats.norm}

pytestmark = pytest.mark.parametrize("name", LINKS)


def test_values_and_slopes_match_scipy_far_into_the_tails(name):
    x, known = np.array([-900, -40, -3, 0, 0.5, 6, 30.0]), DISTRIBUTIONS[name]
    log_cdf, slope = LINKS[name].log_cdf(x)
    np.testing.assert_allclose(LINKS[name].cdf(x), known.cdf(x), rtol=1e-12)
    np.testing.assert_allclose(log_cdf, known.logcdf(x), rtol=1e-12)
    np.testing.assert_allclose(slope, np.exp(known.logpdf(x) - known.logcdf(x)), rtol=1e-9)


def test_huge_arguments_stay_finite(name):
    assert np.isfinite(LINKS[name].log_cdf(np.array([-1e12, 1e12]))).all()


def test_first_choices_and_challenges_match_simulated_errors(name):
    worth = np.array([0.8, 0, -0.5, -30, 1.5, -1])
    drawn = worth + ERRORS[name].rvs(size=(300_000, 6), random_state=0)
    first = np.bincount(drawn.argmax(axis=1), minlength=6) / len(drawn)
    beats = (drawn[:, 4:] > drawn[:, :4].max(axis=1, keepdims=True)).mean(axis=0)
    link, column = LINKS[name], worth[:, None]
    np.testing.assert_allclose(link.first_choice(column)[:, 0], first, atol=0.003)
    np.testing.assert_allclose(link.entrant_share(column[4:], column[:4])[:, 0], beats, atol=0.003)


def test_the_first_choice_of_two_is_their_paired_comparison(name):
    link, lead = LINKS[name], np.linspace(-6, 6, 25)
    first = link.first_choice(np.stack([lead, 0 * lead]))[0]
    np.testing.assert_allclose(first, link.cdf(lead / link.pair_scale), atol=1e-6)


@pytest.mark.parametrize("count", [3, 1400])
def test_an_equal_entrant_wins_its_fair_share(name, count):
    chance = LINKS[name].entrant_share(np.zeros((1, 1)), np.zeros((count, 1)))
    np.testing.assert_allclose(chance, 1 / (count + 1), rtol=0.01)
