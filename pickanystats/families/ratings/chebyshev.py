"""A costly, smooth function of the location, evaluated at a few sites and read off at many.

A rating's log-probability depends on the person's point through one number, the location.
A Chebyshev series in it takes a few dozen exact values for each distinct rating, however many
objects and nodes there are. The series is made anew for each call, and checks its own error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from pickanystats.arrays import Floats, Ints

#: Takes edges (each M) and locations (M or 1 × Q). Returns the value, and its derivatives.
Exact = Callable[..., Sequence[Floats]]
#: A value, and what returns its derivatives. Checks and posteriors never ask for those.
Reading = tuple[Floats, Callable[[], Sequence[Floats]]]

#: A series is used only if its estimated error is below this.
TOLERANCE = 2e-9
_MOST_TERMS = 160
#: Tabulating one site costs as much as reading this many values saves.
_SITE_COST = 2.5
_ORDER, _PIECES_PER_TERM = 6, 2
#: Values read at a time, so that the intermediate arrays stay in the processor's cache.
_BLOCK = 8192


class Axis(Protocol):
    """A map of the locations onto [−1, 1], along which the function is smooth."""

    @property
    def terms(self) -> float:
        """About how many terms a series needs."""

    def place(self, location: Floats) -> tuple[Floats, Floats | float]:
        """Return the places of some locations, and their derivatives."""

    def location(self, place: Floats) -> Floats:
        """Return the locations of some places."""


@dataclass(frozen=True)
class EvenAxis:
    """For a location that is a mean, from −`reach` to `reach`."""

    reach: float

    @property
    def terms(self) -> float:
        """About how many terms a series needs."""
        return 4 + 5.2 * self.reach

    def place(self, location: Floats) -> tuple[Floats, Floats | float]:
        """Return the places of some locations, and their derivatives."""
        return location / self.reach, 1 / self.reach

    def location(self, place: Floats) -> Floats:
        """Return the locations of some places."""
        return place * self.reach


@dataclass(frozen=True)
class RootAxis:
    """For a location that is a squared distance, up to `reach`².

    A noncentral chi bends within 1/`edge` of zero distance, so the places crowd there.
    """

    reach: float
    edge: float

    @property
    def terms(self) -> float:
        """About how many terms a series needs."""
        return 14 + 9 * self._half

    def place(self, location: Floats) -> tuple[Floats, Floats | float]:
        """Return the places of some locations, and their derivatives."""
        scaled = 1 + location * self.edge**2
        root = np.sqrt(np.sqrt(scaled)) * (1 / self._half)
        return root - (1 / self._half + 1), root / scaled * (self.edge**2 / 4)

    def location(self, place: Floats) -> Floats:
        """Return the locations of some places."""
        return ((1 + (place + 1) * self._half) ** 4 - 1) / self.edge**2

    @property
    def _half(self) -> float:
        return ((1 + (self.reach * self.edge) ** 2) ** 0.25 - 1) / 2


def round_up(size: float) -> float:
    """Round a size up to a power of √2, so that small moves leave an axis alone."""
    return float(2 ** (np.ceil(2 * np.log2(np.clip(size, 1, 1e9))) / 2))


def evaluate(exact: Exact, edges: Floats, location: Floats, axis: Axis) -> Reading:
    """Return ``exact(*edges, location)``, through a series where that is cheaper and as good."""
    # Complex numbers sort as pairs, far faster than rows do.
    pairs = edges[0] + 1j * np.minimum(edges[-1], 1e300)
    _, first, kind = np.unique(pairs, return_index=True, return_inverse=True)
    most = min(location.size / (_SITE_COST * max(len(first), 1)), _MOST_TERMS)
    for terms in 8 * np.ceil(axis.terms / 8 * np.array([1, 1.5])):
        if not terms <= most:
            break
        sites, to_pieces, to_errors = _plan(int(terms))
        tables = np.stack(exact(*edges[:, first], axis.location(sites[None]))[:-1])
        if np.abs(tables[0] @ to_errors).max() < TOLERANCE:
            return _read(tables @ to_pieces, kind, location, axis)
    return exactly(exact, *edges, location)


def exactly(exact: Exact, *arguments: Floats) -> Reading:
    """Return ``exact(*arguments)`` with no series."""
    value, *derivatives = exact(*arguments)
    return value, lambda: derivatives


@cache
def _plan(terms: int) -> tuple[Floats, Floats, Floats]:
    """Return Chebyshev points, and matrices that turn values there into pieces and errors.

    The series is cut into short polynomials, which are quicker to read. The errors are its
    last terms, and the pieces' distances from it at their middles, where they stray most.
    """
    sites = chebyshev.chebpts1(terms)
    to_series = np.linalg.inv(chebyshev.chebvander(sites, terms - 1)).T
    pieces, fractions = _PIECES_PER_TERM * terms, (chebyshev.chebpts2(_ORDER) + 1) / 2

    def series_at(fraction: Floats) -> Floats:
        places = (np.arange(pieces) + fraction[:, None]) * 2 / pieces - 1
        return to_series @ chebyshev.chebvander(places, terms - 1).swapaxes(1, 2)

    to_powers = np.linalg.inv(np.vander(fractions, increasing=True))
    to_pieces = np.tensordot(to_powers, series_at(fractions), axes=1)
    strays = np.tensordot(0.5 ** np.arange(_ORDER), to_pieces, axes=1) - series_at(np.array([0.5]))
    return sites, to_pieces[:, None], np.hstack([to_series[:, -3:], strays[0]])


def _read(tables: Floats, kind: Ints, location: Floats, axis: Axis) -> Reading:
    """Evaluate polynomials (power × output × kind × piece), of which the first is the value."""
    _, outputs, _, pieces = tables.shape
    value, *others = tables.reshape(_ORDER, outputs, -1).swapaxes(0, 1)
    # At shared nodes, all ratings of an object have the same locations.
    is_new = np.append(True, (location[1:] != location[:-1]).any(axis=1))
    source, (place, stretch) = is_new.cumsum() - 1, axis.place(location[is_new])
    fraction = (place + 1) * (pieces / 2)
    piece = np.minimum(fraction.astype(np.intp), pieces - 1)
    fraction -= piece
    height = max(_BLOCK // location.shape[1], 1)

    def read(*polynomials: Floats) -> list[Floats]:
        found = [np.empty(location.shape) for _ in polynomials]
        for rows in (slice(start, start + height) for start in range(0, len(kind), height)):
            where, within = piece[source[rows]] + pieces * kind[rows, None], fraction[source[rows]]
            for coefficients, out in zip(polynomials, found, strict=True):
                _horner(coefficients, where, within, out[rows])
        return found

    @cache
    def derivatives() -> Sequence[Floats]:
        # The slope is the polynomial's own, so that the gradient fits the values.
        found = read(*others, value[1:] * np.arange(1, _ORDER)[:, None] * (pieces / 2))
        found[-1] *= np.broadcast_to(stretch, piece.shape)[source]
        return found

    return read(value)[0], derivatives


def _horner(coefficients: Floats, piece: Ints, fraction: Floats, out: Floats) -> None:
    """Evaluate polynomials (rising power × piece) into `out`."""
    coefficients[-1].take(piece, out=out, mode="clip")
    for row in coefficients[-2::-1]:
        out *= fraction
        out += row.take(piece, mode="clip")
