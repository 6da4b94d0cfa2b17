"""Repeated answers of one person are not independent evidence."""

import numpy as np
import pandas as pd
import planted
import pytest
import zoo

import pickanystats as pa

PLAIN = "choice ~ vector(dim=0)"


def test_shares_of_the_issues_warn_unless_they_are_clustered():
    issues = pa.datasets.load_issues()
    plain, clustered = (pa.fit(PLAIN, issues, cov_type=each) for each in ("hessian", "sandwich"))
    with pytest.warns(pa.DataWarning, match=r"1\.5 times.*person:object.*sandwich"):
        plain.shares()
    assert np.sqrt(((clustered.bse / plain.bse) ** 2).mean()) == pytest.approx(1.5, abs=0.05)
    assert "dependent_answers" in plain.checks and "dependent_answers" not in clustered.checks


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A person's answers about the same object")
@pytest.mark.parametrize("answers", [planted.pairs, planted.best_worst])
def test_it_fires_only_where_persons_differ_beyond_the_model(answers):
    result = pa.fit(PLAIN, answers(150, 6, geometry="vector", spread=1.5)[0])
    assert "dependent_answers" in result.checks
    for seed in range(3):
        assert "dependent_answers" not in pa.fit(PLAIN, result.simulate(seed)).checks


def on_one_occasion_each(seed):
    """Simulate rare picks on a map, of which each person gives those of a single occasion."""
    rng = np.random.default_rng(seed)
    eta = rng.normal(size=(100, 2)) @ rng.normal(0, 2, (2, 8)) - 2.5
    table = pd.DataFrame(1 * (eta > rng.logistic(size=eta.shape)), columns=list("abcdefgh"))
    table = table.assign(person=range(100), situation=np.arange(100) % 6)
    return pa.pick_any(table, occasion="situation")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7, 14, 22])
def test_one_occasion_for_each_person_raises_no_false_alarm(seed):
    data = on_one_occasion_each(seed)
    assert "dependent_answers" not in zoo.quiet_fit("choice ~ vector(dim=1)", data).checks
    assert "residual_association" not in zoo.quiet_fit("choice ~ vector(dim=2)", data).checks
