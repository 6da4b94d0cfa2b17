"""Blocks of objects that no person links."""

import warnings

import numpy as np
import pandas as pd
import planted
import pytest
import zoo
from expected import expects

import pickanystats as pa


def split(simulate=planted.picks, blocks=2, objects=12, **layout):
    """Return answers of 240 persons, each on one block of the objects."""
    data = simulate(240, objects, object_covariates=2, person_covariates=2, **layout)[0]
    data["half"] = "person", np.arange(240) * blocks // 240
    data["part"] = "object", np.arange(objects) * blocks // objects
    name = zoo.response_of(data)
    if simulate is planted.pairs:
        part = [data.part.sel(object=data[end]).drop_vars("object") for end in ("first", "second")]
        return data.assign(
            choice=data.choice.where((part[0] == data.half) & (part[1] == data.half))
        )
    return data.assign({name: data[name].where(data.half == data.part)})


def warned(terms, data, **options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        pa.fit(f"{zoo.response_of(data)} ~ {terms}", data, starts=1, maxiter=2, **options)
    return any(w.category is pa.IdentificationWarning and "blocks" in str(w.message) for w in seen)


def test_the_blocks_are_named_when_the_model_is_fitted():
    data = split(objects=8)
    with pytest.warns(pa.IdentificationWarning, match="2 blocks"):
        result = pa.fit("choice ~ vector(dim=1)", data, starts=1)
    for part in (0, 1):
        members = ", ".join(repr(str(each)) for each in data.object.values[data.part == part])
        assert f"[{members}]" in result.checks["unlinked_blocks"]
    assert "undetermined_map" not in result.checks


@pytest.mark.slow
@pytest.mark.parametrize(
    ("simulate", "terms", "options", "unlinked"),
    [
        (planted.picks, "vector(dim=0)", {}, False),
        (planted.picks, "unfold(dim=2)", {}, True),
        (planted.picks, "unfold(dim=2)", {"method": "joint"}, True),
        (planted.picks, "vector(dim=1) + segments(2)", {}, True),
        (planted.ratings, "vector(dim=1)", {}, True),
        (planted.picks, "vector(dim=2) + objects(x1 + x2)", {}, False),
        (planted.picks, "vector(dim=1) + objects(C(part) * x1)", {}, True),
        (planted.pairs, "vector(dim=1) + objects(C(part) * x1)", {}, True),
        (planted.pairs, "vector(dim=1) + objects(x1)", {}, False),
        (planted.picks, "unfold(dim=2) + objects(x1 + x2)", {"method": "joint"}, False),
        (planted.picks, "vector(dim=1) + persons(z1)", {}, False),
        (planted.picks, "vector(dim=2) + persons(z1)", {}, True),
        (planted.picks, "vector(dim=2) + persons(z1 + z2)", {}, False),
        (planted.picks, "vector(dim=1) + persons(C(half))", {}, True),
    ],
)
def test_what_links_blocks(simulate, terms, options, unlinked):
    assert warned(terms, split(simulate), **options) == unlinked


def test_one_person_or_given_points_link_blocks():
    data = split()
    places = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)), data.object.values)
    assert not warned("unfold(dim=2)", data, fixed_objects=places)
    data.choice[0, -1] = 1
    assert not warned("unfold(dim=2)", data)


@pytest.mark.slow
@expects("cut_short", "unlinked_blocks")
@pytest.mark.parametrize(
    ("terms", "blocks", "options"),
    [
        ("vector(dim=1)", 2, {}),
        ("vector(dim=2)", 2, {}),
        ("vector(dim=3)", 2, {}),
        ("vector(dim=2)", 3, {"link": "probit"}),
        ("vector(dim=1)", 6, {}),
        ("vector(dim=2)", 2, {"method": "joint"}),
    ],
)
def test_blocks_that_share_nothing_have_the_parameters_of_separate_fits(terms, blocks, options):
    data = split(blocks=blocks)
    parts = [data.sel(person=data.half == b, object=data.part == b) for b in range(blocks)]
    whole, *each = (
        pa.fit(f"choice ~ {terms}", some, starts=1, maxiter=2, **options).df_model
        for some in (data, *parts)
    )
    assert whole == sum(each)


@expects("collapsed_dimension", "unlinked_blocks")
def test_one_object_for_each_person_reveals_only_its_share():
    assert pa.fit("choice ~ vector(dim=2)", split(blocks=12), starts=1, maxiter=2).df_model == 12


@expects("unlinked_blocks")
def test_each_block_has_the_errors_of_its_own_shape():
    data = split(geometry="vector", spread=1.5)
    whole = pa.fit("choice ~ vector(dim=2)", data)
    assert not {"singular_hessian", "undetermined_map"} & whole.checks.keys()
    part = pa.fit("choice ~ vector(dim=2)", data.sel(person=data.half == 0, object=data.part == 0))
    # The errors along two axes sum to the same however the block is turned.
    found, expected = ((each.object_se[:6] ** 2).sum() for each in (whole, part))
    assert float(found) == pytest.approx(float(expected), rel=0.1)
