"""A loaded fit gives the advice that it gave before it was saved."""

import io

import pytest
import zoo

import pickanystats as pa


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"penalty": 0.5}])
def test_advice_repeats_only_the_options_that_were_given(options):
    formula = "choice ~ vector(dim=2) + objects(cola + diet)"
    result = zoo.quiet_fit(formula, pa.datasets.load_soft_drinks(), starts=1, **options)
    result.save(file := io.BytesIO())
    loaded = pa.load(io.BytesIO(file.getvalue()))
    assert loaded.advice.options == result.advice.options == options
