"""Picks of attributes for each object, or of objects on each occasion."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, DataWarning, Finding, FormulaError, counted, listing
from pickanystats.families.family import Arrangement, Family, Words
from pickanystats.families.holdout import WholePersons
from pickanystats.families.picks import Picks
from pickanystats.formula.parse import Formula
from pickanystats.formula.refusals import refuse
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.options import Rules
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import RANDOM_INTERCEPT, Spec
from pickanystats.tables.responses import ResponseTable

_PLAIN_FORMULA = Formula("", None)


@dataclass(frozen=True, eq=False)
class ThreeWayPicks(Picks):
    """Picks whose items are `n_objects` objects, each with every label of the `third_way`.

    The model takes only the terms and options that are listed, so a new one is refused at first.
    """

    n_objects: int

    third_way: ClassVar[str]
    #: Fields of a `Formula`, how to name them to the user, and options of any place.
    terms: ClassVar[tuple[str, ...]] = ("response", "geometry", "options", "random")
    named_terms: ClassVar[str]
    all_options: ClassVar[tuple[str, ...]] = (
        *("dim", "threshold", "method", "link", "penalty"),
        *("weights", "weight_type", "nodes", "cov_type"),
    )

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether the picks have this third way."""
        return response.third_way == cls.third_way

    @classmethod
    def specified(cls, spec: Spec, formula: Formula, given: Collection[str]) -> Spec:
        """Return the spec with its third way, refusing whatever the model does not take."""
        typed = [f"({effect})" for effect in formula.random if effect != RANDOM_INTERCEPT]
        for name in (each.name for each in fields(formula) if each.name not in cls.terms):
            if getattr(formula, name) != getattr(_PLAIN_FORMULA, name):
                alone = replace(_PLAIN_FORMULA, **{name: getattr(formula, name)})
                typed.append(str(alone).removeprefix(" ~ "))
        if typed:
            raise FormulaError(
                f"{typed[0]} does not apply to {cls.words.answers}, which take only "
                f"{cls.named_terms}. Leave it out."
            )
        typed = [f"{name}=" for name in given if name not in cls.all_options]
        typed += ["method='joint'"] * spec.joint
        typed += [f"threshold={spec.threshold!r}"] * (spec.threshold != "object")
        if typed:
            raise FormulaError(f"{typed[0]} does not apply to {cls.words.answers}. Leave it out.")
        refuse(cls.own_refusals(spec, given))
        return replace(spec, third_way=cls.third_way)

    @classmethod
    def own_refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Yield the rules that come before those of all families."""
        yield from ()

    @classmethod
    def of(cls, spec: Spec, response: ResponseTable, objects: pd.DataFrame) -> Self:
        """Return the family for some answers."""
        return cls(spec, len(response.ways["object"]))

    @property
    def is_factor_analysis(self) -> bool:
        """Return False: the items' coordinates are not free."""
        return False

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Refuse too many dimensions, and look for labels whose answers are all alike."""
        picks, dim = response.by_way, self.spec.map_dim
        for axis, (way, labels) in enumerate(response.ways.items(), 1):
            if len(labels) < 2:
                raise DataError(
                    f"Three-way picks need at least two {way}s, and these have one. For a two-way "
                    f"model, drop that dimension with data.squeeze({way!r}, drop=True)"
                    + f".rename({self.third_way}='object')" * (way == "object")
                    + "."
                )
            if dim >= len(labels) and way != "occasion":
                raise DataError(
                    f"{len(labels)} {way}s cannot fill {dim} dimensions. "
                    f"Use dim={len(labels) - 1} or fewer."
                )
            yes, no = ((picks == value).any(axis=(0, 3 - axis)) for value in (1, 0))
            leave = f"Leave them out with data.drop_sel({way}=...)."
            if (unasked := ~yes & ~no).any():
                raise DataError(
                    f"No one answered on the {way}s {listing(labels[unasked])}. {leave}"
                )
            if (alike := yes != no).any():
                yield Finding(
                    "unanimous_objects" if way == "object" else f"unanimous_{way}s",
                    DataWarning,
                    f"All answers on the {way}s {listing(labels[alike])} are the same, so their "
                    f"positions on a map mean little. {leave}",
                )

    def within_fit(self, new: ResponseTable, fitted: ResponseTable) -> ResponseTable:
        """Return new respondents' answers, which by now are in the order of the fit's items."""
        return replace(new, ways=fitted.ways)

    def arrange(
        self, response: ResponseTable, source: xr.Dataset, new: pd.Index | None, pairs: object
    ) -> Arrangement:
        """Lay out the predictions as object × attribute or occasion."""
        questions = super().arrange(response, source, new, pairs).questions
        sizes = {way: len(labels) for way, labels in response.ways.items()}
        return Arrangement(questions, sizes, dict(response.ways.items()))

    def is_within(self, other: Family, objects: Ints) -> bool:
        """Whether `other` has the same link, and no fewer dimensions."""
        return super().is_within(other, objects) and self.spec.map_dim <= other.spec.map_dim

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the link and the thresholds."""
        yield f"{self.spec.link} link"
        yield f"a threshold per object and per {self.third_way}"


class AttributePicks(ThreeWayPicks):
    """Which attributes describe each object. A person's answers are taken as independent.

    They are not, so standard errors are clustered by person, and whole persons are held out.
    """

    third_way, named_terms = "attribute", "vector() and (1 | person)"
    words = Words("picks of attributes", "Chance of a pick", "share of picks")
    share_kinds, holdout = ("pick",), WholePersons()

    @classmethod
    def specified(cls, spec: Spec, formula: Formula, given: Collection[str]) -> Spec:
        """Give the formula's dimensions to the attributes, as persons have no position."""
        spec = super().specified(spec, formula, given)
        return replace(spec, dim=0, attribute_dim=spec.dim, cov_type="sandwich")

    @classmethod
    def own_refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Refuse a geometry that adds nothing, and standard errors that would be wrong."""
        yield (
            spec.term == "unfold",
            "With a threshold for each object and each attribute, unfold() is the same model as "
            "vector(): the thresholds absorb the squares in a squared distance. Use vector().",
        )
        yield (
            "cov_type" in given and spec.cov_type != "sandwich",
            f"cov_type={spec.cov_type!r} would take one person's picks of attributes as "
            "independent. Leave it out, for standard errors that are clustered by person.",
        )
        yield (
            "nodes" in given and not spec.random_intercept,
            "nodes= sets up an integral, which picks of attributes need only with (1 | person). "
            "Leave it out.",
        )

    def by_cell(self, answers: Answers) -> None:
        """Ask for the Hessian by differences. Louis's identity works item by item, at more cost."""

    def notes(self, response: ResponseTable, design: Design) -> Iterator[str]:
        """Say which figures allow for the dependence of a person's answers."""
        given = ", given their random intercept" * self.spec.random_intercept
        yield (
            f"The log-likelihood, AIC and BIC take a person's answers as independent{given}. The "
            "standard errors do not, as they are clustered by person. Choose the number of "
            "dimensions with select_model(), which holds out whole persons."
        )

    def title(self, response: ResponseTable) -> str:
        """Return the summary's title."""
        if dim := self.spec.attribute_dim:
            return f"Map of objects and attributes in {counted(dim, 'dimension')}"
        return super().title(response)


class OccasionPicks(ThreeWayPicks):
    """Which objects a person picks on each occasion."""

    third_way = "occasion"
    terms = (*ThreeWayPicks.terms, "objects", "persons", "segments", "spread", "membership")
    named_terms = "a geometry, objects(), persons(), segments(), membership() and (1 | person)"
    all_options = (*ThreeWayPicks.all_options, "power")
    words = Words("picks by occasion", "Chance of a pick", "share of picks")
    share_kinds, repeats_objects = ("pick", "first"), True

    @classmethod
    def own_refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Refuse latent classes, which would have an intercept for every item."""
        yield (
            spec.segments > 1 and not spec.dim,
            "For picks by occasion, segments() needs a map. Add vector() or unfold(), with dim=1 "
            "or more.",
        )

    def first_choice(self, predictor: LinearPredictor) -> Floats:
        """Return the chance that each object comes first on its occasion."""
        eta = predictor.eta
        return self.link.first_choice(eta.reshape(self.n_objects, -1, eta.shape[2])).reshape(
            eta.shape
        )
