"""Generated combinations of options, each with small simulated data to pose it on.

A case is a dict of the factors that differ from their defaults.
"""

import warnings
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import xarray as xr

import pickanystats as pa
from pickanystats.families.registry import choose_family
from pickanystats.formula.parse import parse
from pickanystats.integrate.structure import Structure
from pickanystats.tables.responses import read_response

N_PERSONS, N_OBJECTS, N_LEVELS = 16, 7, 5
SIDES = (None, "covariates", "no intercept", "coordinates", "coefficients")

IN_GEOMETRY = {
    "dim": (0, 1, 2, 3),
    "threshold": (None, "object", "person", "common", "none"),
    "power": (None, 1),
    "salience": (None, "free", "positive"),
    "centroid": (None, "objects", "persons"),
    "stretch": (None, True),
    "noise": (None, "person"),
    "variance": (None, "split", "equal", "object", "family"),
    "isotropic": (None, False),
    "sampling": (None, "independent"),
}
IN_CALL = {
    "method": ("marginal", "joint"),
    "link": (None, "probit"),
    "penalty": (None, 0),
    "truncated": (None, True),
    "nodes": (None, 3),
    "latent": (None, "empirical"),
    "likelihood": (None, "approximate"),
    "transform": (None, "ordinal", "linear", "power", "identity"),
}
FACTORS = {
    "kind": ("picks", "pairs", "ratings"),
    "geometry": ("unfold", "vector"),
    "objects": SIDES,
    "persons": SIDES,
    "segments": (None, "2", "3", "2, spread='own'"),
    "weights": (None, "frequency", "survey"),
    "missing": (None, True),
    **IN_GEOMETRY,
    **IN_CALL,
}
#: Answers that compare objects in other ways, each with the options that make it so.
COMPARISONS = {
    "rankings": {},
    "best_worst": {},
    "k_picks": {"conditional": True},
    "tied_pairs": {"ties": "davidson"},
    "ordered_pairs": {"order_effect": True},
}
_ALWAYS_GIVEN = ("kind", "geometry", "dim", "method")


def name(case):
    return " ".join(f"{factor}={value}" for factor, value in case.items())


def call(case, n_persons=N_PERSONS):
    """Return the formula, the data and the options of a case."""
    data = dataset(case["kind"], case.get("missing", False), n_persons)
    formula, options = _formula_and_options(case)
    rng = np.random.default_rng(1)
    for side, prefix in (("object", "x"), ("person", "z")):
        if f"fixed_{side}s" in options:
            labels = data[side].values
            if case[f"{side}s"] == "coefficients":
                labels = ["Intercept", f"{prefix}1", f"{prefix}2"]
            points = 0.6 * rng.normal(size=(len(labels), case["dim"]))
            options[f"fixed_{side}s"] = pd.DataFrame(points, labels)
    return formula, data, options


def _formula_and_options(case):
    inside = ", ".join(f"{option}={case[option]!r}" for option in IN_GEOMETRY if option in case)
    terms = [f"{case['geometry']}({inside})"]
    options = {option: case[option] for option in IN_CALL if option in case}
    options |= COMPARISONS.get(case["kind"], {})
    for side, prefix in (("objects", "x"), ("persons", "z")):
        how = case.get(side)
        if how in ("covariates", "no intercept", "coefficients"):
            terms.append(f"{side}({'0 + ' * (how == 'no intercept')}{prefix}1 + {prefix}2)")
        if how in ("coordinates", "coefficients"):
            options[f"fixed_{side}"] = True
    if "segments" in case:
        terms.append(f"segments({case['segments']})")
    terms += [f"(1 | {group})" for group in case.get("random", ())]
    if "plain" in case:
        terms.append(case["plain"])
    if "weights" in case:
        options |= {"weights": "count", "weight_type": case["weights"]}
    response = {"ratings": "rating", "rankings": "ranking"}.get(case["kind"], "choice")
    return f"{response} ~ {' + '.join(terms)}", options


_parse = cache(parse)


@cache
def _response(kind, name):
    return read_response(dataset(kind, False), name)


def accepted(case):
    """Whether the package takes the case. Anything but a FormulaError is a failure."""
    if case["dim"] == 0 and "segments" in case:
        return False  # Latent classes have cases of their own, in model/test_class_derivatives.py.
    text, options = _formula_and_options(case)
    formula = _parse(text)
    try:
        choose_family(formula, options, _response(case["kind"], formula.response))
    except pa.FormulaError:
        return False
    return True


def structure(case):
    """Pose a case through the public interface. Tests share the result."""
    return _structure(tuple(case.items()))


@cache
def _structure(items):
    formula, data, options = call(dict(items))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        problem = pa.Model.from_formula(formula, data, **options)._problem
    return Structure(problem.family, problem.design)


@cache
def dataset(kind, missing, n_persons=N_PERSONS):
    """Simulate answers. The first two persons are twins; with `missing` the last is silent."""
    rng = np.random.default_rng(0)
    x, z = rng.normal(0.4, size=(N_OBJECTS, 2)), rng.normal(0.4, size=(n_persons, 2))
    ideals = 0.5 * z + 0.6 * rng.normal(size=z.shape)
    worth = -np.linalg.norm(ideals[:, None] - 0.7 * x, axis=2)
    first, second = np.triu_indices(N_OBJECTS, 1)
    if kind.endswith("pairs"):
        worth = worth[:, first] - worth[:, second]
    worth = worth + 0.6 * rng.normal(size=worth.shape)
    if missing:
        worth[rng.random(worth.shape) < 0.15] = np.nan
    objects = np.array([f"o{j}" for j in range(N_OBJECTS)])
    coords = {"person": [f"p{i}" for i in range(n_persons)], "object": objects}
    if kind == "picks":
        values = (worth > -1.2) | (worth == np.nanmax(worth, axis=1, keepdims=True))
    elif kind == "k_picks":
        values = _ranks(worth) <= 2
    elif kind == "rankings":
        values = _ranks(worth)
    elif kind == "best_worst":
        values = worth
    elif kind.endswith("pairs"):
        values = (np.sign(np.round(3 * worth)) + 1) / 2
        coords |= {"first": ("pair", objects[first]), "second": ("pair", objects[second])}
    else:
        values = 1 + np.digitize(worth, np.nanquantile(worth, np.arange(1, N_LEVELS) / N_LEVELS))
    values = np.where(np.isnan(worth), np.nan, values)
    values[1], z[1] = values[0], z[0]
    if missing:
        values[-1] = np.nan
    response = _response_variable(kind, values)
    covariates = {
        "x1": ("object", x[:, 0]),
        "x2": ("object", x[:, 1]),
        "family": ("object", np.resize(["a", "b", "c"], N_OBJECTS)),
        "z1": ("person", z[:, 0]),
        "z2": ("person", z[:, 1]),
        "count": ("person", np.resize([1, 1, 2, 1, 1, 3], n_persons)),
    }
    # A price for each answer, or for each side of a pair. The twins have the same.
    ((dims, values, *_),), sides = response.values(), (2,) * kind.endswith("pairs")
    price = np.random.default_rng(1).normal(3, size=(*values.shape, *sides))
    seen = 1.0 * (np.random.default_rng(2).random((n_persons, N_OBJECTS)) < 0.5)
    price[1], seen[1] = price[0], seen[0]
    covariates["price"] = (*dims, *("side",) * len(sides)), price
    covariates["seen"] = ("person", "object"), seen
    return xr.Dataset(response | covariates, coords, {"simulated": True})


def _ranks(worth):
    return pd.DataFrame(worth).rank(axis=1, ascending=False).to_numpy()


def _response_variable(kind, values):
    if kind == "best_worst":
        # Three tasks of four objects, in which everyone meets most objects twice.
        shown = np.eye(N_OBJECTS)[[[0, 1, 2, 3], [3, 4, 5, 6], [0, 1, 5, 6]]].any(axis=1)
        worth = np.where(shown, values[:, None], np.nan)
        best, worst = (worth == f.reduce(worth, 2, keepdims=True) for f in (np.fmax, np.fmin))
        unusable = np.isnan(worth) | (best & worst).any(axis=2, keepdims=True)
        choice = np.where(unusable, np.nan, 1.0 * best - worst)
        return {"choice": (("person", "task", "object"), choice)}
    if kind.endswith("pairs"):
        return {"choice": (("person", "pair"), values, {"ordered": kind == "ordered_pairs"})}
    if kind.endswith("picks"):
        return {"choice": (("person", "object"), values)}
    ranks = {"best": "low", "ranks": 1, "unranked": "missing"}
    return {
        "rating": (("person", "object"), values, ranks if kind == "rankings" else {"best": "high"})
    }


def _given(levels):
    factors = (*FACTORS, "random", "plain")
    return {factor: levels[factor] for factor in factors if levels.get(factor) is not None}


def _any_level(rng, factor):
    return FACTORS[factor][rng.integers(len(FACTORS[factor]))]


@cache
def joint_picks():
    """Return every accepted joint model of picks, with the options that bear on none at random."""
    rng = np.random.default_rng(0)
    sides = (None, "covariates", "coordinates", "coefficients")
    crossed = {
        "threshold": FACTORS["threshold"][1:],
        "objects": sides,
        "persons": sides,
        **{f: FACTORS[f] for f in ("geometry", "power", "salience", "centroid", "stretch")},
    }
    cases = []
    for levels in product(*crossed.values()):
        case = {"kind": "picks", "method": "joint", "dim": int(rng.integers(1, 4))}
        case |= dict(zip(crossed, levels, strict=True))
        for factor in ("link", "penalty", "truncated", "weights", "missing"):
            case[factor] = _any_level(rng, factor)
        cases.append(_given(case))
    return list(filter(accepted, cases))


def random_case(rng, **fixed):
    """Start from a plain model, and try one level of each other factor in a random order."""
    case = {factor: _any_level(rng, factor) for factor in _ALWAYS_GIVEN} | fixed
    for factor in rng.permutation([f for f in FACTORS if f not in _ALWAYS_GIVEN]):
        changed = _given(case | {factor: _any_level(rng, factor)})
        if changed != case and accepted(changed):
            case = changed
    return _given(case)


def level_pairs(case):
    return set(combinations([(factor, case.get(factor)) for factor in FACTORS], 2))


@cache
def pairwise(draws=800):
    """Return few cases that hold every pair of levels that many random cases hold."""
    rng = np.random.default_rng(0)
    pool = [random_case(rng) for _ in range(draws)]
    fresh, cases = [level_pairs(case) for case in pool], []
    while any(fresh):
        best = max(range(draws), key=lambda index: len(fresh[index]))
        cases.append(pool[best])
        covered = set(fresh[best])
        for pairs in fresh:
            pairs -= covered
    return cases


@cache
def comparisons(each=10):
    """Return random cases of each of the other kinds of comparison."""
    rng = np.random.default_rng(0)
    cases = (random_case(rng, kind=kind) for kind in COMPARISONS for _ in range(each))
    return list(filter(accepted, cases))


@cache
def with_plain_terms(each=6):
    """Return random cases of every kind of answer with two effects of covariates of the answers."""
    rng, cases = np.random.default_rng(0), []
    for kind, number in product((*FACTORS["kind"], *COMPARISONS), range(each)):
        fixed = {"geometry": "vector"} if kind == "ratings" else {}
        if number == 0 and kind in ("picks", "pairs", "ratings", "best_worst"):
            group = "person" if kind in ("picks", "ratings") else "person:object"
            fixed |= {"method": "marginal", "random": (group,), "dim": 1}
        cases.append(random_case(rng, kind=kind, plain="price + seen", **fixed))
    return list(filter(accepted, cases))


@cache
def with_random_effects(group, each=8):
    """Return random cases of every kind of answer that takes ``(1 | group)``."""
    rng, kinds = np.random.default_rng(0), (*FACTORS["kind"], "best_worst")
    fixed = {"method": "marginal", "random": (group,)}
    cases = (random_case(rng, kind=k, dim=n % 3, **fixed) for k in kinds for n in range(each))
    return list(filter(accepted, cases))
