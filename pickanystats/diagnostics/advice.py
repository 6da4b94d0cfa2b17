"""The one next step after a fit. Checks describe what is wrong, and only this module prescribes.

`_RULES` are tried in order, and the first step that the data allow is the advice. A missing term
comes before a change of geometry, and that before a further dimension, since each of the later ones
can imitate an earlier. Advice that is followed cannot go round in a circle: no rule takes out a
random effect or turns vectors into ideal points, and a map shrinks only if nothing would have it
grow again.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from textwrap import fill
from typing import Any, Self

from pickanystats.diagnostics.association import wants_a_dimension, wants_a_random_intercept
from pickanystats.diagnostics.checks import used_dimensions
from pickanystats.diagnostics.segments import distinct_segments
from pickanystats.diagnostics.sliding import suits_vectors
from pickanystats.errors import DataError, Finding, FormulaError, counted
from pickanystats.fitted.fit import Fit
from pickanystats.formula.dimensions import in_dimensions
from pickanystats.formula.options import Controls
from pickanystats.formula.parse import Formula, parse
from pickanystats.inference.rank import Rank
from pickanystats.integrate.structure import Structure
from pickanystats.model.spec import (
    OBJECT_EFFECTS,
    OPTIONS,
    PERSON_OBJECT_EFFECTS,
    RANDOM_INTERCEPT,
)
from pickanystats.problem.problem import Problem, pose

#: Past this a map can be neither drawn nor quickly integrated. `select_dim` goes further.
MOST_DIMENSIONS = 4
#: With fewer, the residuals' correlations are too uncertain to ask for a dimension.
_PERSONS_PER_DIMENSION = 10
_MANY_ITERATIONS = 10_000
_WIDTH = 76


@dataclass(frozen=True, repr=False, eq=False)
class Advice:
    """The model to fit next: ``pa.fit(advice.formula, data, **advice.options)``.

    Attributes
    ----------
    formula : str
    options : dict
        All that `fit` needs beside the formula, including the options of the present model.
    reason : str

    Examples
    --------
    >>> import pickanystats as pa
    >>> drinks = pa.datasets.load_soft_drinks()
    >>> advice = pa.fit("choice ~ vector(dim=2) + objects(cola + diet)", drinks).advice
    >>> print(advice.call)
    pa.fit("choice ~ vector(dim=2) + objects(cola + diet) + (1 | object)", data)
    """

    formula: str
    options: dict[str, Any]
    reason: str

    @property
    def call(self) -> str:
        """The step as Python, for data that are called ``data``."""
        plain = {k: v for k, v in self.options.items() if isinstance(v, str | int | float)}
        arguments = ["data", *(f"{name}={_literal(value)}" for name, value in plain.items())]
        if len(plain) < len(self.options):
            arguments = ["data", "**result.advice.options"]
        line = f"pa.fit({', '.join([_literal(self.formula), *arguments])})"
        if len(line) <= _WIDTH:
            return line
        pieces = [_literal(piece) for piece in _in_pieces(self.formula, _WIDTH - 10)]
        lines = [*pieces[:-1], *(f"{each}," for each in (pieces[-1], *arguments))]
        return "\n    ".join(["pa.fit(", *lines]) + "\n)"

    def __repr__(self) -> str:
        return f"{fill(self.reason, 80)}\n{self.call}"


def _literal(value: object) -> str:
    """Write a value as Python, with text in double quotes where that needs no escape."""
    text = repr(value.item() if hasattr(value, "item") else value)
    is_simple = isinstance(value, str) and '"' not in value and text.startswith("'")
    return f'"{text[1:-1]}"' if is_simple else text


def _in_pieces(text: str, width: int) -> Iterator[str]:
    """Cut a formula after a ``+`` where possible, so that the pieces join to give it back."""
    while len(text) > width:
        cut = text.rfind("+ ", 1, width - 1) + 2
        cut = cut if cut > 1 else width
        yield text[:cut]
        text = text[cut:]
    yield text


@dataclass(frozen=True)
class _Model:
    """A formula and the options of its call, with the changes that rules make to them."""

    formula: Formula
    options: dict[str, Any]

    def with_effect(self, effect: str) -> Self:
        return self.with_terms(random=tuple({*self.formula.random, effect}))

    def with_terms(self, **terms: Any) -> Self:
        return replace(self, formula=parse(str(replace(self.formula, **terms))))

    def with_options(self, **options: Any) -> Self:
        return replace(self, options=self.options | options)

    def with_dim(self, dim: int) -> Self:
        model = type(self)(*in_dimensions(self.formula, dim, self.options))
        return model if dim else model.with_terms(geometry="vector")

    def keeping(self, keeps: Callable[[str, Any], bool]) -> Self:
        typed, given = (
            {name: value for name, value in each.items() if keeps(name, value)}
            for each in (self.formula.options, self.options)
        )
        return type(self)(replace(self.formula, options=typed), given)


@dataclass(frozen=True)
class _Case:
    """A fit, its model, and its failed checks by name."""

    fit: Fit
    model: _Model
    failed: dict[str, Finding]

    def fails(self, *names: str) -> bool:
        return any(name in self.failed for name in names)

    def posed(self, model: _Model) -> Problem | None:
        """Return the model on the fit's data, or None if it is refused."""
        options = {name: value for name, value in model.options.items() if name in OPTIONS}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                return pose(model.formula, self.fit.problem.data, options)
            except (DataError, FormulaError):
                return None

    def searched(self, **controls: Any) -> _Model:
        """Return the same model with another search."""
        given, default = self.fit.controls, Controls()
        names = [n for n in ("starts", "maxiter") if getattr(given, n) != getattr(default, n)]
        return self.model.with_options(**{name: getattr(given, name) for name in names} | controls)


#: Steps in order of preference, each a model and the reason for it.
_Steps = Iterator[tuple[_Model, str]]


def next_step(fit: Fit, findings: Iterable[Finding]) -> Advice | None:
    """Return the first step that the failed checks call for and the data allow."""
    model = _Model(fit.problem.formula, dict(fit.problem.options))
    case = _Case(fit, model, {finding.name: finding for finding in findings})
    for rule in _RULES:
        for step, reason in rule(case):
            if case.posed(step):
                return Advice(str(step.formula), step.options, reason)
    return None


def _finish_the_search(case: _Case) -> _Steps:
    """Come first, since the other checks mean little away from an optimum."""
    if case.fails("separation") and not case.fit.spec.penalty:
        yield (
            case.model.keeping(lambda name, _: name != "penalty"),
            "Without a penalty the estimates run off. The default penalty keeps them finite.",
        )
    if case.fails("no_convergence") and (case.fit.controls.maxiter or 0) < _MANY_ITERATIONS:
        yield case.searched(maxiter=_MANY_ITERATIONS), "The search needs more iterations."


def _condition_on_the_number_of_picks(case: _Case) -> _Steps:
    if case.fails("fixed_number_of_picks"):
        others = tuple(each for each in case.model.formula.random if each != RANDOM_INTERCEPT)
        model = case.model.keeping(lambda name, _: name not in ("threshold", "truncated", "link"))
        yield (
            model.with_terms(random=others).with_options(conditional=True),
            "Everyone made the same number of picks, so a pick is a choice among the objects.",
        )


def _let_objects_vary(case: _Case) -> _Steps:
    if not case.fails("unexplained_objects"):
        return
    reason = (
        "The objects differ in more than their covariates. (1 | object) gives each a random "
        "effect, so that the map and the standard errors allow for that."
    )
    if not case.fit.spec.joint:
        yield case.model.with_effect(OBJECT_EFFECTS), reason
        yield (
            case.model.with_terms(objects=None),
            "The objects differ in more than their covariates, and this model takes no "
            "(1 | object). Without objects(), each has estimates of its own. Keep the present fit "
            "for wald_test_terms().",
        )
        return

    def suits_marginal_fits(name: str, value: object) -> bool:
        of_joint = "joint" in OPTIONS[name].needs or (name, value) == ("threshold", "person")
        return not (of_joint or name in ("method", "penalty"))

    marginal = case.model.keeping(suits_marginal_fits)
    yield marginal.with_effect(OBJECT_EFFECTS), f"{reason} It needs a marginal fit."


def _drop_what_is_unused(case: _Case) -> _Steps:
    """Take out segments and dimensions that hold nothing."""
    spec, model = case.fit.spec, case.model
    if case.fails("empty_segment", "duplicate_segment"):
        count = distinct_segments(case.fit)
        one = {"segments": None, "spread": "common", "membership": None}
        yield (
            model.with_terms(**one if count == 1 else {"segments": count}),
            f"The fit uses only {count} of its {spec.segments} segments. select_segments() "
            "compares every number.",
        )
    if not case.fails("few_covariates", "empty_dimension"):
        return
    # The smaller model is the same fit, so it would fail the same checks.
    if not _wants_a_larger_map(case, used := used_dimensions(case.fit)):
        smaller = model.with_dim(used)
        reason = f"The objects differ in {used} of the map's {counted(spec.dim, 'dimension')}."
        # A person's distance along an unused dimension lowers all their utilities alike, and so
        # may their projection on objects that covariates have moved together.
        if not spec.random_intercept and (spec.unfolds or case.fails("few_covariates")):
            yield (
                smaller.with_effect(RANDOM_INTERCEPT),
                f"{reason} The others can only show how favourably a person answers, which "
                "(1 | person) does directly.",
            )
        yield smaller, reason


def _drop_what_is_undetermined(case: _Case) -> _Steps:
    spec = case.fit.spec
    if not (spec.dim and case.fails("too_many_parameters", "undetermined_map")):
        return
    reason = "The answers cannot determine this map"
    # Vectors fit comparisons at least as well as ideal points do, and so lose nothing.
    if spec.unfolds and case.fit.family.is_comparative:
        yield _as_vectors(case.model), f"{reason}. Vectors say as much with less to determine."
    if spec.dim > 1:
        yield case.model.with_dim(spec.dim - 1), f"{reason}, so it needs fewer dimensions."


def _add_a_random_intercept(case: _Case) -> _Steps:
    if case.fails("level_on_map"):
        model, dim = case.model.with_effect(RANDOM_INTERCEPT), case.fit.spec.dim
        reason = (
            "The map spends a direction on how favourably a person answers. (1 | person) takes "
            "that over, so that the map shows tastes alone"
        )
        # Unless the residuals ask for more, the freed dimension would only fit noise.
        if dim > 1 and not _wants_a_larger_map(case, dim):
            yield model.with_dim(dim - 1), f"{reason}, in one dimension fewer."
        yield model, f"{reason}."
    is_missing = case.fails("residual_association") and not case.fit.spec.random_intercept
    if is_missing and wants_a_random_intercept(case.fit):
        yield (
            case.model.with_effect(RANDOM_INTERCEPT),
            "Some persons answer more favourably than others, whatever the object. (1 | person) "
            "allows for that.",
        )


def _use_vectors(case: _Case) -> _Steps:
    if case.fails("sliding_to_vector"):
        yield _as_vectors(case.model), "The answers show directions of preference, but no ideals."
    if case.fails("popularity_on_map"):
        yield (
            _as_vectors(case.model),
            "The map only repeats the objects' mean preference. vector() leaves that to "
            "intercepts, so that its map shows how persons differ.",
        )


def _as_vectors(model: _Model) -> _Model:
    return model.keeping(suits_vectors).with_terms(geometry="vector")


def _allow_for_repeated_answers(case: _Case) -> _Steps:
    spec = case.fit.spec
    if (
        case.fails("dependent_answers", "residual_association")
        and PERSON_OBJECT_EFFECTS not in spec.random
    ):
        yield (
            case.model.with_effect(PERSON_OBJECT_EFFECTS),
            "Persons met each object several times, and their answers agree more than the "
            "model allows. (1 | person:object) gives each person their own liking for each "
            "object.",
        )


def _add_a_dimension(case: _Case) -> _Steps:
    spec, formula = case.fit.spec, case.model.formula
    # With more dimensions than half its objects, a map would summarise nothing.
    persons = int(case.fit.problem.design.frequencies.sum())
    most = min(MOST_DIMENSIONS, len(case.fit.objects) // 2, persons // _PERSONS_PER_DIMENSION)
    if spec.dim >= most or not _wants_a_larger_map(case, spec.dim):
        return
    if case.fails("few_covariates", "empty_dimension", "inexact_integral", "singular_hessian"):
        return
    larger = case.model.with_terms(geometry=formula.geometry or "vector").with_dim(spec.dim + 1)
    if (problem := case.posed(larger)) and _can_be_determined(problem):
        shown = "Several pairs of objects go together" if spec.dim else "Persons differ"
        yield larger, f"{shown} in a way that a further dimension would explain."


def _wants_a_larger_map(case: _Case, dim: int) -> bool:
    """Whether the failed checks call for more than `dim` dimensions."""
    if not dim:
        return case.fails("misfit_shares") and case.fit.spec.segments == 1
    return case.fails("residual_association") and wants_a_dimension(case.fit)


def _can_be_determined(problem: Problem) -> bool:
    """Whether a model would pass the checks that would take a dimension from it."""
    if any(finding.name in ("few_covariates", "radii_only") for finding in problem.findings):
        return False
    rank = Rank.of(Structure(problem.family, problem.design))
    most = problem.family.most_parameters(problem.design.answers)
    return not rank.undetermined and rank.identified <= min(most, problem.nobs)


def _mend_the_standard_errors(case: _Case) -> _Steps:
    if case.fails("ties_as_halves"):
        yield (
            case.model.with_options(ties="davidson"),
            "Ties are common, and Davidson's model takes them as answers of their own.",
        )
    if case.fails("dependent_answers") and case.fit.spec.cov_type != "sandwich":
        yield (
            case.model.with_options(cov_type="sandwich"),
            "A person's answers are not independent, so standard errors must be clustered.",
        )


def _search_more_widely(case: _Case) -> _Steps:
    """Come last, as a better model is worth more than a better optimum of this one."""
    if case.fails("lone_optimum") and case.fit.controls.starts is None:
        yield (
            case.searched(starts=4 * case.fit.solution.starts),
            "Only one start reached the best optimum, so more starts may find a better one.",
        )


_RULES: tuple[Callable[[_Case], _Steps], ...] = (
    _finish_the_search,
    _condition_on_the_number_of_picks,
    _let_objects_vary,
    _drop_what_is_unused,
    _drop_what_is_undetermined,
    _add_a_random_intercept,
    _use_vectors,
    _allow_for_repeated_answers,
    _add_a_dimension,
    _mend_the_standard_errors,
    _search_more_widely,
)
