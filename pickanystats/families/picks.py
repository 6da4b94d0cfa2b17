"""Picks of any number of objects."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, DataWarning, Finding, listing
from pickanystats.families.binary import Binary
from pickanystats.families.cells import Questions
from pickanystats.families.family import Words
from pickanystats.model.design import Design
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable

#: Fewer persons than this may pick equally many objects by chance.
_ENOUGH_PERSONS = 10


class Picks(Binary):
    """P(pick) = F(u + c): DeSarbo & Hoffman (1986) eq. 9, DeSarbo & Cho (1989) eq. 4."""

    words = Words("picks", "Chance of a pick", "share of picks")
    options = frozenset({"threshold", "centroid", "truncated", "power", "link", "conditional"})
    share_kinds: ClassVar[tuple[str, ...]] = ("pick", "first", "luce")

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are picks."""
        return response.kind == "picks"

    @classmethod
    def defaults(
        cls, spec: Spec, response: ResponseTable, given: Collection[str]
    ) -> dict[str, Any]:
        """Give the thresholds to the persons in a joint fit, as the papers do."""
        return {"threshold": "person" if spec.joint and spec.dim else "object"}

    @property
    def is_factor_analysis(self) -> bool:
        """Whether under the vector model the answers reveal only correlations between objects."""
        return self.spec.link == "probit"

    def coefficients(self, values: Floats) -> Floats:
        """Return 1 for a pick and −1 otherwise, as 1 − F(x) = F(−x)."""
        return 2 * values[:, None] - 1

    def linear_summary(self, design: Design) -> LinearSummary:
        """Summarise the answers in the units of η."""
        linear_summary, logits = super().linear_summary(design), self.link.logits
        share = np.clip(linear_summary.mean, 0.01, 0.99)
        size = np.minimum(1.2 / np.sqrt(share * (1 - share)), 3.5)
        return replace(linear_summary, mean=1.3 * special.logit(share) / logits, size=size / logits)

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance of a pick."""
        return self.link.cdf(predictor.eta[questions.object])

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the link, the thresholds and any truncation."""
        named = {"none": "no threshold", "common": "one common threshold"}
        yield f"{self.spec.link} link"
        yield named.get(self.spec.threshold, f"a threshold per {self.spec.threshold}")
        if self.spec.truncated:
            yield "given at least one pick"

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Look for persons who picked nothing, unanimous objects and a fixed number of picks."""
        picked, asked = response.values == 1, ~np.isnan(response.values)
        picks, questions = picked.sum(axis=1), asked.sum(axis=1)
        nothing = response.persons[(picks == 0) & (questions > 0)]
        if self.spec.truncated and len(nothing):
            raise DataError(
                f"truncated=True says that those who picked nothing are not in the sample, "
                f"but {len(nothing):,} persons picked nothing: {listing(nothing)}. Drop the "
                "option, or keep the others with data.isel(person=data.choice.sum('object') > 0)."
            )
        if self.spec.centroid == "persons" and len(nothing):
            yield Finding(
                "centroid_without_picks",
                DataWarning,
                f"Persons {listing(nothing)} picked nothing, so their picks have no centroid. "
                "They sit at the centroid of all objects. Drop centroid= to place them by their "
                "answers.",
            )
        yield from unanimous_objects(response)
        most, complete = picks.max(), picks[questions == questions.max()]
        if (
            0 < most < questions.max()
            and len(complete) >= _ENOUGH_PERSONS
            and (complete == most).all()
        ):
            yield Finding(
                "fixed_number_of_picks",
                DataWarning,
                f"Everyone picked exactly {most}, so the picks are not independent, as the "
                "model assumes, so its standard errors are wrong. Add conditional=True, which "
                "takes the number of picks as given.",
            )


def unanimous_objects(response: ResponseTable) -> Iterator[Finding]:
    """Look for objects that everyone or no one picked."""
    takers, offered = (response.values == 1).sum(axis=0), (~np.isnan(response.values)).sum(axis=0)
    unanimous = [
        f"{who} picked {listing(response.objects[which & (offered > 0)])}"
        for who, which in (("everyone", takers == offered), ("no one", takers == 0))
        if (which & (offered > 0)).any()
    ]
    if unanimous:
        yield Finding(
            "unanimous_objects",
            DataWarning,
            f"Of those asked, {' and '.join(unanimous)}. Such an object tells no persons "
            "apart, so its position on the map means little. Consider leaving it out.",
        )
