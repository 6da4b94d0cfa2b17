"""All that a picture does differently for vectors and for ideal points."""

from abc import ABC, abstractmethod

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.model.geometry import IdealPoints, Vectors
from pickanystats.plots import framing
from pickanystats.plots.boundaries import Holder, draw_circles, draw_lines
from pickanystats.plots.persons import Crowd
from pickanystats.plots.sheet import Sheet


class MapView(ABC):
    """How the map of one geometry is framed and read, on some `columns`."""

    def __init__(self, fit: Fit, columns: list[int]) -> None:
        self.fit, self.columns = fit, columns

    @property
    @abstractmethod
    def origins(self) -> Floats:
        """The origin in a row, if it has a meaning and so must be in view. Else no rows."""

    @abstractmethod
    def frame_for(self, others: Floats) -> Floats:
        """Return what shares a scale with the persons or the objects, given the `others`."""

    @abstractmethod
    def rescaled(self, sheet: Sheet, crowd: Crowd, objects: Floats) -> Crowd:
        """Return the persons on a scale at which neither they nor the objects are a speck."""

    @abstractmethod
    def reading(self) -> str:
        """Say in a sentence how to read the map.

        Where objects have intercepts, it compares persons on one object, and not objects.
        """

    @abstractmethod
    def draw_boundaries(
        self, sheet: Sheet, holders: list[Holder], first: int, others: Floats
    ) -> str:
        """Draw where a pick's chance is one half, and return what a section passes through.

        `first` is the first colour, and `others` the mean of the set that the holders face.
        """


class VectorView(MapView):
    """Directions from the origin count, and persons and objects each have their own scale."""

    @property
    def origins(self) -> Floats:
        """The origin."""
        return np.zeros((1, len(self.columns)))

    def frame_for(self, others: Floats) -> Floats:
        """Return only the origin."""
        return self.origins

    def rescaled(self, sheet: Sheet, crowd: Crowd, objects: Floats) -> Crowd:
        """Stretch the vectors. Only the product of the two scales is fixed, so nothing is lost."""
        return framing.stretched(sheet, crowd, objects)

    def reading(self) -> str:
        """Say that directions count."""
        if self.fit.spec.threshold == "object":
            return "Persons in an object's direction from zero favour it more than others do."
        return "A person prefers the objects that lie furthest in their direction from zero."

    def draw_boundaries(
        self, sheet: Sheet, holders: list[Holder], first: int, others: Floats
    ) -> str:
        """Draw lines, which depend on where the other set stands off the page."""
        draw_lines(sheet, holders, self.columns, first, others)
        return "the mean of the other dimensions"


class IdealPointView(MapView):
    """Distances count, so persons and objects are on one scale."""

    @property
    def origins(self) -> Floats:
        """No rows."""
        return np.zeros((0, len(self.columns)))

    def frame_for(self, others: Floats) -> Floats:
        """Return the other set."""
        return others

    def rescaled(self, sheet: Sheet, crowd: Crowd, objects: Floats) -> Crowd:
        """Move the persons only if one set is a speck, as that falsifies the distances."""
        return framing.magnified(sheet, framing.drawn_in(sheet, crowd, objects), objects)

    def reading(self) -> str:
        """Say that nearness counts, as far as that is true of the model."""
        spec = self.fit.spec
        if spec.salience:
            sign = ", even negatively" * (spec.salience == "free")
            return (
                f"Persons weigh the dimensions in their own ways{sign}, so distances can mislead."
            )
        if spec.centres_objects:
            return "Persons on an object's side of the map favour it more than others do."
        if spec.threshold == "object":
            return "Persons near an object favour it more than others do."
        return "A person prefers the objects that lie nearest to them."

    def draw_boundaries(
        self, sheet: Sheet, holders: list[Holder], first: int, others: Floats
    ) -> str:
        """Draw circles."""
        draw_circles(sheet, self.fit, holders, self.columns, first)
        return "each centre"


_VIEWS: dict[type, type[MapView]] = {Vectors: VectorView, IdealPoints: IdealPointView}


def view_of(fit: Fit, columns: list[int]) -> MapView:
    """Return the view of a fit's geometry."""
    return _VIEWS[type(fit.spec.geometry)](fit, columns)
