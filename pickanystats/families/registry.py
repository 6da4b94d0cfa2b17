"""Which family takes some answers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pickanystats.errors import FormulaError
from pickanystats.families.choices.best_worst import BestWorst
from pickanystats.families.choices.conditional import ConditionalPicks
from pickanystats.families.choices.rankings import Rankings
from pickanystats.families.family import Family
from pickanystats.families.pairs import Pairs
from pickanystats.families.picks import Picks
from pickanystats.families.ratings.approximate import ApproximateRatings
from pickanystats.families.ratings.distances import DistanceRatings
from pickanystats.families.ratings.linear import LinearRatings
from pickanystats.families.three_way import AttributePicks, OccasionPicks, ThreeWayPicks
from pickanystats.families.ties_and_order import Davidson, OrderedPairs
from pickanystats.formula.parse import Formula
from pickanystats.formula.refusals import refuse, rules_of_all_families
from pickanystats.formula.specify import specify
from pickanystats.model.spec import OPTIONS, Spec
from pickanystats.model.term import AnswerKind
from pickanystats.model.terms import term_types
from pickanystats.tables.responses import ResponseTable

#: The last one that accepts the answers takes them, so a special case follows the general one.
FAMILIES: list[type[Family]] = [
    Picks,
    ConditionalPicks,
    Pairs,
    OrderedPairs,
    Davidson,
    LinearRatings,
    DistanceRatings,
    ApproximateRatings,
    Rankings,
    BestWorst,
    AttributePicks,
    OccasionPicks,
]


def choose_family(
    formula: Formula, options: Mapping[str, Any], response: ResponseTable
) -> tuple[type[Family], Spec]:
    """Return the family, and the spec with its defaults. Refuse what makes no sense together."""
    spec, given = specify(formula, options), [*formula.options, *options]
    family = next(each for each in reversed(FAMILIES) if each.accepts(response, spec))
    if issubclass(family, ThreeWayPicks):
        spec = family.specified(spec, formula, given)
    for name in given:
        if "family" in OPTIONS[name].needs and name not in family.options:
            *others, last = dict.fromkeys(
                f.words.answers
                for f in FAMILIES
                if name in f.options and not issubclass(f, ThreeWayPicks)
            )
            takers = f"{', '.join(others)} and {last}" if others else last
            raise FormulaError(
                f"{name}= is for {takers}, and these data are {family.words.answers}. Leave it out."
            )
    defaults = family.defaults(spec, response, given)
    spec = replace(spec, **{name: value for name, value in defaults.items() if name not in given})
    refuse(rules_of_all_families(spec, given))
    refuse(family.refusals(spec, given))
    answers = AnswerKind(family.words.answers, family.is_comparative, family.repeats_objects)
    for term in term_types(spec):
        refuse(term.refusals(spec, answers))
    return family, spec
