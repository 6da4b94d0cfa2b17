"""The models that `select_model` tries on some data."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, Self

import xarray as xr

from pickanystats.errors import DataError, DataWarning, FormulaError
from pickanystats.fitting import posed
from pickanystats.formula.dimensions import in_dimensions
from pickanystats.formula.parse import Formula, parse
from pickanystats.model.spec import PERSON_OBJECT_EFFECTS, RANDOM_INTERCEPT
from pickanystats.problem.problem import Problem
from pickanystats.tables.responses import read_response, response_name

_Geometry = Literal["vector", "unfold"]
_GEOMETRIES: tuple[_Geometry, ...] = ("vector", "unfold")
_PERSON_EFFECTS = (RANDOM_INTERCEPT, PERSON_OBJECT_EFFECTS)
_GEOMETRY_TERM = re.compile(r"(^|\+)\s*(unfold|vector)\s*\(")


@dataclass(frozen=True)
class Candidate:
    """A formula and its options.

    `person_term` is the term that was added to the user's. It `is_whole` unless ``dim=0`` had
    no use for something that they asked for. `refusal` says why the data cannot support it.
    It is `within_vectors` if it is a special case of the vector model with the same terms.
    """

    formula: str
    options: dict[str, Any]
    geometry: str
    dim: int
    person_term: str
    is_whole: bool
    refusal: ValueError | None = None
    within_vectors: bool = False

    @property
    def unfolds(self) -> bool:
        """Whether it has ideal points."""
        return self.geometry == "unfold"

    @property
    def has_person_object_effects(self) -> bool:
        """Whether it has ``(1 | person:object)``, added or among the user's terms."""
        return PERSON_OBJECT_EFFECTS in parse(self.formula).random


@dataclass(frozen=True)
class Candidates:
    """The `models`, and the `simplest` problem that has all the user's terms and options."""

    models: list[Candidate]
    simplest: Problem

    @classmethod
    def of(
        cls,
        data: xr.Dataset,
        response: str | None,
        terms: str,
        dims: list[int],
        options: dict[str, Any],
    ) -> Self:
        """List the models that suit the data and the options, and warn once about the data."""
        base = _with_terms(response or usual_response(data), terms)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = cls._posed(base, data, dims, options)
            fixed_number = any(f.name == "fixed_number_of_picks" for f in found.simplest.findings)
            if fixed_number and options.get("conditional") is None:
                # If the user's own terms or options rule this out, the finding warns them.
                with suppress(FormulaError):
                    found = cls._posed(base, data, dims, options | {"conditional": True})
        read_response(data, base.response, three_way=True)
        for finding in found.simplest.findings:
            if finding.category is DataWarning:
                finding.announce()
        return found

    @classmethod
    def _posed(
        cls, base: Formula, data: xr.Dataset, dims: list[int], options: dict[str, Any]
    ) -> Self:
        models, simplest = [], None
        # On a map of attributes the two geometries are the same model.
        of_attributes = base.response in data and "attribute" in data[base.response].dims
        geometries = _GEOMETRIES[:1] if of_attributes else _GEOMETRIES
        for model in _variants(base, geometries, dims, options):
            try:
                problem = posed(model.formula, data, model.options)
            except (DataError, FormulaError) as error:
                # A term that makes no sense for such answers or options is no candidate at all.
                if not (model.person_term and isinstance(error, FormulaError)):
                    models.append(replace(model, refusal=error))
                continue
            models.append(replace(model, within_vectors=_is_within_vectors(problem)))
            if simplest is None and model.is_whole:
                simplest = problem
        if simplest is None:
            # The fault then lies in what the user gave, and not in one of the models.
            refusals = (model.refusal for model in models if model.is_whole and model.refusal)
            raise next(refusals, None) or FormulaError(
                "terms= or an option describes a map, and dims= has only 0. Add 1 or more to it."
            )
        return cls(models, simplest)


def _is_within_vectors(problem: Problem) -> bool:
    """Whether |a|² cancels from −|a − b|², which leaves a vector model with intercepts −|b|²."""
    spec, family = problem.spec, problem.family
    compares = spec.nests_dimensions and not family.has_thresholds
    return compares and spec.geometry.is_quadratic and spec.free_objects and not spec.object_effects


def usual_response(data: xr.Dataset) -> str:
    """Return what stands left of ``~``: for ranks, the name that treats them as choices."""
    name = response_name(data)
    if name == "rating" and "ranking" not in data.variables:
        with suppress(FormulaError):
            read_response(data, "ranking")
            return "ranking"
    return name


def _with_terms(response: str, terms: str) -> Formula:
    if not isinstance(terms, str) or re.match(r"\s*\w*\s*~", terms) or _GEOMETRY_TERM.search(terms):
        raise FormulaError(
            "terms= takes what to add to every formula, such as 'objects(price) + (1 | object)', "
            f"not {terms!r}. select_model finds the response and the geometry; to keep yours, "
            "use select_dim(formula, data)."
        )
    terms = terms.strip().removeprefix("+")
    return parse(f"{response} ~ vector()" + f" + {terms}" * bool(terms))


def _variants(
    base: Formula, geometries: tuple[_Geometry, ...], dims: list[int], options: dict[str, Any]
) -> Iterator[Candidate]:
    """Yield each model once, the simpler first. Without a map the geometries are the same."""
    effects = ("", *(effect for effect in _PERSON_EFFECTS if effect not in base.random))
    for dim, geometry, effect in product(dims, geometries, effects):
        if dim or geometry == "vector":
            term = f"({effect})" if effect else ""
            whole = parse(str(replace(base, geometry=geometry)) + f" + {term}" * bool(term))
            formula, given = in_dimensions(whole, dim, options)
            is_whole = formula == whole.with_dim(dim) and len(given) == len(options)
            yield Candidate(str(formula), given, geometry, dim, term, is_whole)
