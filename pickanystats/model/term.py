"""What every term of the linear predictor provides. docs/structure.md teaches how to add one.

J objects, n persons, Q points for each person, and D latent dimensions:

    eta     J × n × Q
    points  n × Q × D, with the map's dimensions first
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.model.blocks import Block
from pickanystats.model.design import Design
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Latent
from pickanystats.model.spec import Spec

#: Takes the derivative by η, adds to the gradient and to the derivative by the points, and returns
#: the derivative by the η of the terms before.
TermPullback = Callable[[Floats, Parameters, Floats], Floats]


@dataclass(frozen=True)
class AnswerKind:
    """What a term must know of a family: see `Likelihood` for the two flags."""

    name: str
    is_comparative: bool
    repeats_objects: bool


@dataclass(frozen=True)
class Term(ABC):
    """One part of the linear predictor. The latent dimensions at `axes` are its own."""

    spec: Spec
    design: Design
    axes: slice

    #: A random effect as a formula has it between the brackets, and what it stands for.
    written: ClassVar[str] = ""
    meaning: ClassVar[str] = ""
    #: Numeric variables of the data that it reads, as the parameters "object_NAME" and
    #: "person_NAME". Persons who differ in one are never merged.
    object_variables: ClassVar[tuple[str, ...]] = ()
    person_variables: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether a model has this term."""
        return cls.written in spec.random

    @classmethod
    def refusals(cls, spec: Spec, answers: AnswerKind) -> Rules:
        """Yield whether each rule on its use is broken, and the message."""
        yield from ()

    def check_identified(self) -> None:  # noqa: B027 (most terms have nothing to check)
        """Raise a DataError if these answers cannot determine its parameters."""

    @abstractmethod
    def blocks(self) -> Iterable[Block]:
        """Declare the parameters."""

    def latent(self) -> Latent | None:
        """Declare the dimensions that it adds to each person's integral."""
        return None

    @abstractmethod
    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η with this term, and its pullback."""

    def invariances(self, parameters: Parameters, step: float) -> Iterable[Parameters]:
        """Yield small changes which, combined with others, may leave η as it is."""
        return ()

    def start(self) -> Parameters:
        """Return start values for the parameters that need no look at the answers."""
        return {}

    def random_start(self, rng: np.random.Generator) -> Parameters:
        """Return what replaces those values in further starts, if its optima may be several."""
        return {}

    def carried_over(self, values: Parameters, objects: Ints, dim: int) -> Parameters:
        """Express its estimates as a start for a model of some `objects` in `dim` dimensions."""
        return values

    def notes(self) -> Iterable[str]:
        """Yield what a reader of the summary should know of it."""
        return ()

    def left_off_map(self) -> Iterable[str]:
        """Name what a picture of the map leaves out of it, to follow "The map leaves out"."""
        return ()
