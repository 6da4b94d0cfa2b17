"""The observed shares of choices from sets, against a plain table."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa


@pytest.fixture(scope="module")
def purchases():
    """Simulate persons of whom the first ten buy more often, and prefer the first object."""
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product(
        [range(40), range(6), list("abc")], names=["person", "task", "object"]
    )
    table = pd.DataFrame({"price": rng.uniform(1, 2, len(rows))}, rows).reset_index()
    heavy = table["person"] < 10
    utility = (heavy & (table["object"] == "a")) - table["price"] + rng.gumbel(size=len(table))
    table["value"] = 1 * (utility == utility.groupby(table.index // 3).transform("max"))
    return table.assign(odd=table["person"] % 2)[heavy | (table["task"] < 2)]


def test_with_prices_every_purchase_counts(purchases):
    result = pa.fit("choice ~ price", pa.best_worst(purchases))
    shares = result.shares()
    np.testing.assert_allclose(shares["observed"], purchases.groupby("object")["value"].mean())
    np.testing.assert_allclose(shares["observed"], shares["share"], atol=1e-3)
    by_group = purchases.groupby(["odd", "object"])["value"].mean()
    np.testing.assert_allclose(result.shares(by="odd")["observed"], by_group)


def test_without_prices_every_person_counts_and_must_have_seen_all_objects(purchases):
    each = purchases.groupby(["person", "object"])["value"].mean()
    shares = pa.fit("choice ~ vector(dim=0)", pa.best_worst(purchases)).shares()
    np.testing.assert_allclose(shares["observed"], each.groupby("object").mean())
    fewer = purchases.drop(purchases.index[purchases["value"] == 0][0])
    assert "observed" not in pa.fit("choice ~ vector(dim=0)", pa.best_worst(fewer)).shares()
