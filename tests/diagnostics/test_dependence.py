"""Repeated answers of one person are not independent evidence."""

import numpy as np
import planted
import pytest

import pickanystats as pa

PLAIN = "choice ~ vector(dim=0)"


def test_shares_of_the_issues_warn_unless_they_are_clustered():
    issues = pa.datasets.load_issues()
    plain, clustered = (pa.fit(PLAIN, issues, cov_type=each) for each in ("hessian", "sandwich"))
    with pytest.warns(pa.DataWarning, match=r"1\.5 times.*person:object.*sandwich"):
        plain.shares()
    assert np.sqrt(((clustered.bse / plain.bse) ** 2).mean()) == pytest.approx(1.5, abs=0.05)
    assert "dependent_answers" in plain.checks and "dependent_answers" not in clustered.checks


@pytest.mark.filterwarnings("ignore:A person's answers about the same object")
@pytest.mark.parametrize("answers", [planted.pairs, planted.best_worst])
def test_it_fires_only_where_persons_differ_beyond_the_model(answers):
    result = pa.fit(PLAIN, answers(150, 6, geometry="vector", spread=1.5)[0])
    assert "dependent_answers" in result.checks
    for seed in range(3):
        assert "dependent_answers" not in pa.fit(PLAIN, result.simulate(seed)).checks
