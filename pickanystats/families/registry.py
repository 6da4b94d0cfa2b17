"""Which family takes some answers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pickanystats.errors import FormulaError
from pickanystats.families.family import Family
from pickanystats.families.pairs import Pairs
from pickanystats.families.picks import Picks
from pickanystats.families.ratings.approximate import ApproximateRatings
from pickanystats.families.ratings.distances import DistanceRatings
from pickanystats.families.ratings.linear import LinearRatings
from pickanystats.formula.parse import Formula
from pickanystats.formula.refusals import refuse, rules_of_all_families
from pickanystats.formula.specify import specify
from pickanystats.model.spec import OPTIONS, Spec
from pickanystats.tables.responses import ResponseTable

#: The last one that accepts the answers takes them, so a special case follows the general one.
FAMILIES: list[type[Family]] = [Picks, Pairs, LinearRatings, DistanceRatings, ApproximateRatings]


def choose_family(
    formula: Formula, options: Mapping[str, Any], response: ResponseTable
) -> tuple[type[Family], Spec]:
    """Return the family, and the spec with its defaults. Refuse what makes no sense together."""
    spec, given = specify(formula, options), [*formula.options, *options]
    family = next(each for each in reversed(FAMILIES) if each.accepts(response, spec))
    for name in given:
        if "family" in OPTIONS[name].needs and name not in family.options:
            takers = dict.fromkeys(each.words.answers for each in FAMILIES if name in each.options)
            raise FormulaError(
                f"{name}= is for {' and '.join(takers)}, and these data are "
                f"{family.words.answers}. Leave it out."
            )
    defaults = family.defaults(spec, response, given)
    spec = replace(spec, **{name: value for name, value in defaults.items() if name not in given})
    refuse(rules_of_all_families(spec, given))
    refuse(family.refusals(spec, given))
    return family, spec
