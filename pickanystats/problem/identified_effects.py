"""Whether the answers determine the effects of their covariates, and keep them finite.

R contrasts, J objects and K effects:

    covariates  R × K
    objects     R × J
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, Finding, SeparationWarning, listing
from pickanystats.families.family import Family
from pickanystats.formula.collinearity import first_dependence
from pickanystats.model.answers import Answers
from pickanystats.model.coding import Coding
from pickanystats.model.design import Design
from pickanystats.model.spec import Spec
from pickanystats.problem.situations import GivenAnswers

#: What is left of a column counts as rounding error below this share of its length.
_NOTHING = 1e-8
#: The search for a separating direction takes in so many more answers at a time.
_CONSTRAINTS = 300


@dataclass(frozen=True)
class Contrasts:
    """What answers reveal: an object's covariates, or their differences within an answer."""

    covariates: Floats
    objects: sparse.csr_array
    person: Ints
    value: Floats
    names: np.ndarray
    compares: bool
    #: The columns' lengths before any differences were taken.
    lengths: Floats

    @classmethod
    def of(cls, given: GivenAnswers, covariates: Floats, names: np.ndarray) -> "Contrasts":
        """Take each object of an answer against its first, or by itself if it is alone."""
        identity, compares = (
            sparse.eye_array(given.shape[1], format="csr"),
            given.slots.shape[1] > 1,
        )
        answer, slot = np.nonzero(given.slots[:, int(compares) :] >= 0)
        rows, objects = covariates[answer, slot + compares], given.objects[answer, slot + compares]
        lengths, dummies = np.linalg.norm(rows, axis=0), identity[objects]
        if compares:
            rows, dummies = (
                rows - covariates[answer, 0],
                dummies - identity[given.objects[answer, 0]],
            )
        person, value = given.person[answer], given.value[answer]
        return cls(rows, dummies, person, value, names, compares, lengths)

    def take(self, columns: Ints) -> "Contrasts":
        """Keep some effects."""
        names, lengths = self.names[columns], self.lengths[columns]
        return replace(self, covariates=self.covariates[:, columns], names=names, lengths=lengths)

    def without_reference(self, interactions: Sequence[Ints]) -> Ints:
        """Return the columns that stay. Where an interaction's sum cancels, its first ones go."""
        kept = np.ones(len(self.names), bool)
        for columns in interactions if self.compares else ():
            columns = columns[self.covariates[:, columns].any(axis=0)][::-1]
            span = np.zeros((len(self.covariates), 0))
            for column in columns:
                values = self.covariates[:, column]
                rest = values - span @ (values @ span)
                kept[column] = np.linalg.norm(rest) > _NOTHING * np.linalg.norm(values)
                if kept[column]:
                    span = np.column_stack([span, rest / np.linalg.norm(rest)])
        return np.flatnonzero(kept)

    def refuse_unidentified(self, spec: Spec, design: Design) -> None:
        """Refuse what cancels, what another part of the model has already, and what repeats."""
        rest = self.covariates
        if self.compares:
            self._refuse(
                rest,
                "is the same for all the objects that an answer compares, so it cancels. Let its "
                "effect differ by object with {name}:object, or multiply it with a covariate that "
                "differs between them. A variable of the persons can also go in persons({name}).",
            )
        else:
            self._refuse(
                rest - rest[0], "is constant, so it has no effect to estimate. Leave it out."
            )
        self._refuse(
            rest := _residuals(rest, self.objects),
            "never varies for any one object, so the objects' intercepts or coordinates absorb "
            "it. Write objects({name}), which explains the differences between objects by it.",
        )
        others = self.objects
        if spec.threshold == "person":
            sums = np.array([np.bincount(self.person, column) for column in self.covariates.T]).T
            means = sums / np.maximum(np.bincount(self.person), 1)[:, None]
            self._refuse(
                self.covariates - means[self.person],
                "never varies for any one person, so the persons' thresholds absorb it. Use "
                "threshold='object', or leave it out.",
            )
        if spec.random_intercept and design.person_basis is not None:
            others = sparse.hstack([others, design.person_basis[self.person]], format="csr")
            self._refuse(
                rest := _residuals(rest, others),
                "raises all of a person's answers alike, as persons(...) already does through "
                "(1 | person). Keep one of them.",
            )
        if spec.order_effect:
            first_won = np.where(self.value < 0, -1.0, 1.0)[:, None]
            self._refuse(
                rest := _residuals(rest, sparse.hstack([others, first_won], format="csr")),
                "says which object was shown first, as order_effect=True does. Keep one of them.",
            )
        dependent = list(range(len(self.names)))
        if len(rest) <= len(self.names) or (dependent := first_dependence(rest, False)):
            raise DataError(
                f"The covariates {listing(self.names[dependent], 12)} are collinear, given "
                "the objects' intercepts, so their effects cannot be told apart. Take one of them "
                "out of the formula. A spline such as cr() needs constraints='center'."
            )

    def basis(self, origin: Floats) -> Floats:
        """Return the triangular mix of the centred columns that is orthogonal, of mean square 1."""
        centred = self.covariates - self.objects @ origin
        triangle = np.linalg.qr(centred, mode="r") / np.sqrt(len(centred))
        triangle *= np.sign(np.diag(triangle))[:, None]
        return linalg.solve_triangular(triangle, np.eye(len(triangle)))

    def _refuse(self, rest: Floats, reason: str) -> None:
        """Refuse the first column of which nothing is left."""
        for name in self.names[np.linalg.norm(rest, axis=0) <= _NOTHING * self.lengths][:1]:
            variable = name.partition("[")[0]
            raise DataError(f"The covariate {name} {reason.format(name=variable)}")


def _residuals(columns: Floats, predictors: sparse.csr_array) -> Floats:
    """Return what least squares on some predictors leaves."""
    gram = (predictors.T @ predictors).toarray()
    return columns - predictors @ np.linalg.lstsq(gram, predictors.T @ columns, rcond=1e-12)[0]


def separated_effects(family: Family, answers: Answers, coding: Coding) -> Iterator[Finding]:
    """Name effects that can grow without making any answer less likely (Albert & Anderson 1984)."""
    # Whatever separates all the answers separates a few of them, which usually settles it.
    if family.is_density or _separating(family, _some(answers)) is None:
        return
    if (direction := _separating(family, answers)) is not None:
        sizes = np.abs(coding.basis @ direction) / np.linalg.norm(coding.basis, axis=1)
        names = np.array(coding.names)[sizes > 1e-3 * sizes.max()]
        yield Finding(
            "separation",
            SeparationWarning,
            f"The likelihood has no finite maximum: {listing(names)} predicts some answers "
            "perfectly, so its effect runs off, and no standard errors or p-values are given. "
            "Merge rare levels, or take it out of the formula. An object that could not be chosen "
            "should be marked as not on offer, with available=.",
        )


def _some(answers: Answers) -> Answers:
    """Return a few of the distinct answers, as if one person had given them."""
    assert answers.covariates is not None
    kept = slice(None, None, 1 + len(answers.value) // _CONSTRAINTS)
    value, objects, covariates = (
        answers.value[kept],
        answers.objects[kept],
        answers.covariates[kept],
    )
    counts = sparse.csr_array(np.ones((1, len(value))))
    return Answers(counts, objects, value, answers.n_objects, covariates)


def _separating(family: Family, answers: Answers) -> Floats | None:
    """Return a change of the effects that harms no answer, if there is one."""
    assert answers.covariates is not None
    rising, count = _rising(family.simplified(answers)[1]), answers.covariates.shape[2]
    aim = np.append(np.random.default_rng(0).uniform(0.5, 1.5, count), np.zeros(answers.n_objects))
    directions = (_furthest(rising, side, count)[:count] for side in (aim, -aim))
    return next((each for each in directions if np.abs(each).max() > 1e-3), None)


def _rising(judgments: Answers) -> sparse.csr_array:
    """Return rows r such that a change d of (effects, intercepts) harms no answer if r·d ≥ 0."""
    assert judgments.covariates is not None
    value, objects = judgments.value, judgments.contrasts()[1]
    covariates = judgments.covariates[:, 0]
    if judgments.objects.shape[1] > 1:
        covariates, up, down = -judgments.covariates[:, 1], np.ones(len(value), bool), value == 0
    else:
        # An answer between the ends of its scale is harmed by a change in either direction.
        up, down = value > value.min(), value < value.max()
    rows = sparse.hstack([covariates, objects], format="csr")
    return sparse.vstack([rows[up], -rows[down]], format="csr")


def _furthest(rising: sparse.csr_array, aim: Floats, count: int) -> Floats:
    """Go furthest toward `aim` with effects of at most 1. Constraints are added once broken."""
    from scipy.optimize import linprog

    active = np.arange(0, rising.shape[0], 1 + rising.shape[0] // _CONSTRAINTS)
    bounds = [(-1, 1)] * count + [(None, None)] * (len(aim) - count)
    while True:
        direction = linprog(-aim, -rising[active], np.zeros(len(active)), bounds=bounds).x
        slack = rising @ direction
        slack[active] = 0
        if not len(broken := np.flatnonzero(slack < -1e-6)):
            return direction
        active = np.append(active, broken[np.argsort(slack[broken])[:_CONSTRAINTS]])
