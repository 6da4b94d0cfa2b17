"""Combinations of options that make no sense, each with the one that would work."""

from collections.abc import Collection

from pickanystats.errors import FormulaError
from pickanystats.formula.specify import EMPIRICAL_NODES
from pickanystats.model.options import Rules
from pickanystats.model.spec import OPTIONS, Spec

MOST_NODES = 200_000
MOST_EMPIRICAL_NODES = 500


def refuse(rules: Rules) -> None:
    """Raise a FormulaError for the first rule that is broken."""
    for broken, message in rules:
        if broken:
            raise FormulaError(message)


def rules_of_all_families(spec: Spec, given: Collection[str]) -> Rules:
    """Yield the rules on the `given` options that hold for any kind of answer."""
    for group in (_misplaced, _covariates, _joint_options, _population, _random_effects):
        yield from group(spec, given)


def _misplaced(spec: Spec, given: Collection[str]) -> Rules:
    for name in given:
        needs = OPTIONS[name].needs
        yield (
            spec.dim == 0 and "map" in needs,
            f"{name}= describes a map, and dim=0 has none. Leave it out, or use dim=1 or more.",
        )
        yield (
            spec.term == "vector" and "distances" in needs,
            f"{name}= is for ideal points. Leave it out, or use unfold() in place of vector().",
        )
        yield (
            not spec.joint and "joint" in needs,
            f"{name}= needs persons as parameters. Add method='joint', or leave it out.",
        )
        yield (
            spec.joint and "marginal" in needs,
            f"{name}= describes a population of persons, and a joint fit has none. "
            "Use method='marginal', or leave it out.",
        )
    yield (
        "weight_type" in given and "weights" not in given,
        "weight_type= has no weights to describe. Add weights='name of a person variable'.",
    )
    yield (
        spec.weight_type == "survey" and spec.cov_type != "sandwich",
        f"cov_type={spec.cov_type!r} is not valid with survey weights. Use cov_type='sandwich'.",
    )


def _covariates(spec: Spec, given: Collection[str]) -> Rules:
    yield (
        spec.dim == 0 and spec.person_terms and not spec.random_intercept,
        "persons() moves persons on a map, and dim=0 has none. Use dim=1 or more, or for picks "
        "and ratings add (1 | person), whose mean it can move.",
    )
    yield (
        spec.dim == 0 and spec.object_terms and spec.threshold != "object",
        "With dim=0, objects() acts only on object thresholds. Use threshold='object'.",
    )


def _joint_options(spec: Spec, given: Collection[str]) -> Rules:
    yield (
        spec.threshold == "person" and not spec.joint,
        "threshold='person' needs persons as parameters. "
        "Add method='joint', or use threshold='object' or 'common'.",
    )
    yield (
        spec.salience == "free" and (spec.geometry.has_cusps or spec.transform),
        "salience='free' allows negative squared distances, which have no root, and "
        "power=1 and ratings both need one. Use salience='positive'.",
    )
    yield (
        spec.centroid == "objects" and (spec.object_terms or spec.objects_fixed),
        "centroid='objects' places the objects, and so does objects() or fixed_objects=. "
        "Keep one of them, or use centroid='persons'.",
    )
    yield (
        spec.centroid == "persons" and (spec.person_terms or spec.persons_fixed),
        "centroid='persons' places the persons, and so does persons() or fixed_persons=. "
        "Keep one of them, or use centroid='objects'.",
    )
    yield (
        spec.stretch and (spec.unfolds or not spec.person_terms),
        "stretch=True gives a length to vectors whose direction comes from covariates. "
        "Use it as 'vector(stretch=True) + persons(...)', or leave it out.",
    )
    yield (
        spec.noise and (spec.salience or spec.stretch),
        "noise='person' cannot be told apart from a person's salience= or stretch=, "
        "as each rescales that person's utilities. Keep one of them.",
    )
    yield (
        spec.noise and not spec.unfolds and spec.free_persons,
        "noise='person' cannot be told apart from the length of a person's vector. "
        "Leave it out, add persons(...), or use unfold().",
    )


def _population(spec: Spec, given: Collection[str]) -> Rules:
    empirical = spec.latent == "empirical"
    yield (
        spec.segments > 1 and spec.joint,
        "segments() describes a population of persons. Use method='marginal'.",
    )
    yield (
        spec.membership_terms and spec.segments == 1,
        "membership() predicts which of several segments a person is in. Add segments(2) or more, "
        "or leave it out.",
    )
    yield (
        spec.spread == "own" and spec.dim == 0,
        "spread='own' is a segment's spread on a map, and this model has none. Leave it out.",
    )
    yield (
        spec.spread == "own" and spec.segments == 1,
        "spread='own' needs several segments. Use segments(2, spread='own') or more.",
    )
    yield (
        spec.spread == "own" and spec.spread_shape in ("zero", "tied"),
        "spread='own' needs a variance of ideals that is free to differ. "
        "Use variance='split' with dependent sampling.",
    )
    yield (
        empirical and spec.segments > 1,
        "latent='empirical' and segments() both reshape the population. Keep one of them.",
    )
    yield (
        empirical and spec.dim > max(EMPIRICAL_NODES),
        f"latent='empirical' has too many weights past dim={max(EMPIRICAL_NODES)}. "
        "Use segments(k) for a population that is not normal.",
    )
    yield (
        spec.nodes and spec.dim > 0 and not spec.integrates,
        "nodes= and latent='empirical' set up an integral, and likelihood='approximate' and "
        "sampling='independent' need none. Leave them out.",
    )
    latent = spec.dim + len(spec.person_effects)
    most = MOST_EMPIRICAL_NODES if empirical else MOST_NODES
    yield (
        spec.nodes and spec.nodes**latent > most,
        f"nodes={spec.nodes} in {latent} dimensions is more than the limit of {most:,} nodes. "
        f"Use nodes={int(most ** (1 / max(latent, 1)))} or fewer, or leave it out.",
    )


def _random_effects(spec: Spec, given: Collection[str]) -> Rules:
    of_persons = "".join(f"({effect})" for effect in spec.person_effects[:1])
    yield (
        spec.joint and spec.random,
        f"({''.join(spec.random[:1])}) is integrated out, which a joint fit does not do. "
        "Use method='marginal', or leave it out.",
    )
    yield (
        of_persons and spec.latent == "empirical",
        f"{of_persons} is normal, and latent='empirical' has masses for the map alone. "
        "Use segments(k) for a population that is not normal.",
    )
    yield (
        of_persons and spec.dim and (spec.approximate or not spec.has_spread),
        f"{of_persons} needs an integral over each person, and likelihood='approximate' and "
        "sampling='independent' have none. Leave them out.",
    )
