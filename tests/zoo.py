"""One small fit of every kind of model, on simulated data. Each is fitted once per test run."""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import planted

import pickanystats as pa

JOINT = {"method": "joint"}
GIVEN_OBJECTS = {"fixed_objects": "planted"}
COVARIATES = "objects(x1 + x2) + persons(z1)"

#: By name: the kind of answer, the formula's right side, and options.
MODELS = {
    "picks_flat": ("picks", "vector(dim=0)", {}),
    "picks_flat_covariates": ("picks", "vector(dim=0) + objects(x1)", {}),
    "picks_unfold": ("picks", "unfold(dim=2)", {}),
    "picks_vector": ("picks", "vector(dim=2)", {"link": "probit"}),
    "picks_covariates": ("picks", f"unfold(dim=2) + {COVARIATES}", {}),
    "picks_transforms": (
        "picks",
        "vector(dim=1) + objects(standardize(x1) + C(kind)) + persons(bs(z1, df=3) + C(group))",
        {},
    ),
    "picks_segments": ("picks", "unfold(dim=1) + segments(2, spread='own')", {}),
    "picks_empirical": ("picks", "unfold(dim=1, threshold='common')", {"latent": "empirical"}),
    "picks_truncated": ("pickers", "unfold(dim=1, power=1)", {"truncated": True, "nodes": 15}),
    "picks_counts": ("picks", "vector(dim=1, threshold='none')", {"weights": "count"}),
    "picks_survey": ("picks", "vector(dim=1)", {"weights": "weight", "weight_type": "survey"}),
    "picks_external": ("picks", "unfold(dim=2)", GIVEN_OBJECTS),
    "picks_joint": ("picks", "unfold(dim=2)", JOINT),
    "picks_joint_vector": ("picks", "vector(dim=2) + objects(x1 + x2)", JOINT),
    "picks_joint_salience": ("picks", "unfold(dim=2, salience='positive')", JOINT),
    "picks_joint_stretch": ("picks", "vector(dim=1, stretch=True) + persons(z1)", JOINT),
    "picks_joint_centroid": ("picks", "unfold(dim=2, centroid='objects')", JOINT),
    "picks_joint_external": ("picks", "unfold(dim=2)", JOINT | {"fixed_persons": "planted"}),
    "picks_separated": ("picks", "vector(dim=1)", JOINT | {"penalty": 0, "maxiter": 300}),
    "pairs_flat": ("pairs", "vector(dim=0)", {}),
    "pairs_unfold": ("pairs", f"unfold(dim=2) + {COVARIATES}", {}),
    "pairs_vector": ("pairs", "vector(dim=1)", {"link": "probit"}),
    "pairs_joint": ("pairs", "unfold(dim=2, noise='person')", JOINT),
    "picks_level": ("picks", "unfold(dim=1) + persons(z1) + (1 | person)", {}),
    "picks_departures": ("picks", "vector(dim=2) + objects(x1) + (1 | object)", {}),
    "pairs_tastes": ("pairs", "vector(dim=1) + (1 | object) + (1 | person:object)", {}),
    "ratings_flat_level": (
        "ratings",
        "vector(dim=0) + persons(z1) + (1 | person) + (1 | object)",
        {},
    ),
    "ratings_flat": ("ratings", "vector(dim=0)", {}),
    "ratings_unfold": ("ratings", "unfold(dim=2) + objects(x1 + x2)", {}),
    "ratings_vector": ("ratings", "vector(dim=1, variance='kind')", {"transform": "linear"}),
    "ratings_approximate": ("ratings", "unfold(dim=2)", {"likelihood": "approximate"}),
    "ratings_joint": ("ratings", "unfold(dim=2)", JOINT),
    "rankings_unfold": ("rankings", "unfold(dim=1) + persons(z1)", {}),
    "rankings_joint": ("rankings", "vector(dim=2)", JOINT),
    "picks_flat_classes": ("picks", "segments(2) + membership(z1 + group)", {}),
    "picks_membership": ("picks", "vector(dim=1) + segments(2) + membership(z1)", {}),
    "ratings_flat_classes": ("ratings", "segments(2) + (1 | person)", {"weights": "count"}),
    "best_worst_flat_classes": ("best_worst", "objects(x1 + x2) + segments(2)", {}),
    "best_worst_vector": ("best_worst", "vector(dim=1) + objects(x1 + x2)", {"weights": "count"}),
    "k_picks_vector": ("k_picks", "vector(dim=1)", {"conditional": True}),
    "tied_pairs_vector": (
        "tied_pairs",
        "vector(dim=1)",
        {"ties": "davidson", "order_effect": True},
    ),
    "priced_picks": ("market picks", "vector(dim=1) + np.log(price) + z1:x1", {}),
    "priced_choices": ("market choices", "vector(dim=1) + price", {"weights": "count"}),
}


@cache
def sample(kind):
    """Return data and their truth. A tenth of the answers, and all of the last person's, lack."""
    name, *answers = kind.replace("pickers", "picks").split()
    simulate = partial(getattr(planted, name), *answers)
    size = {"n_persons": 80, "n_objects": 6 if kind.endswith("pairs") else 7}
    if kind == "ratings":
        size["points"] = 5
    data, truth = simulate(**size, object_covariates=2, person_covariates=1, seed=1)
    name, rng = response_of(data), np.random.default_rng(0)
    data[name].values[rng.random(data[name].shape) < 0.1] = np.nan
    data[name].values[-1] = np.nan
    data = data.assign(
        kind=("object", np.resize(["sweet", "dry"], data.sizes["object"])),
        group=("person", rng.choice(["young", "old"], 80)),
        count=("person", rng.integers(1, 4, 80)),
        weight=("person", rng.uniform(0.5, 2, 80)),
    )
    if kind == "pickers":
        data = data.isel(person=data.choice.sum("object") > 0)
    return data, truth


def response_of(data):
    return "rating" if "rating" in data else "choice"


def call(name):
    """Return the formula, the data and the options of a model."""
    kind, terms, options = MODELS[name]
    data, truth = sample(kind)
    given = {
        f"fixed_{role}s": pd.DataFrame(getattr(truth, f"{role}s"), data[role].values)
        for role in ("object", "person")
        if f"fixed_{role}s" in options
    }
    response = "ranking" if kind == "rankings" else response_of(data)
    return f"{response} ~ {terms}", data, {"starts": 2} | options | given


@cache
def fitted(name):
    formula, data, options = call(name)
    return quiet_fit(formula, data, **options)


def quiet_fit(formula, data, **options):
    """Fit without the warnings, which `checks` still holds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return pa.fit(formula, data, **options)
