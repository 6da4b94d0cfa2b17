"""From the flat vector that a search moves to a model's parameters, and back."""

from collections.abc import Iterable, Iterator
from math import prod

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.model.blocks import Block
from pickanystats.model.parameters import Parameters


class Layout:
    """A model's blocks. A block may read the parameters of earlier ones.

    The vector holds the `n_shared` numbers that all persons share, then `n_own` for each person.
    """

    def __init__(self, blocks: Iterable[Block], n_persons: int) -> None:
        self.blocks, self.n_persons = list(blocks), n_persons
        self.parts = [block.constraint for block in self.blocks]
        self.n_shared = sum(prod(b.constraint.shape) for b in self.blocks if not b.by_person)
        self.n_own = sum(prod(b.constraint.shape[1:]) for b in self.blocks if b.by_person)
        self.size = self.n_shared + self.n_persons * self.n_own
        self.positions = list(self._positions())
        self._by_person = self.named("person")

    def named(self, rows: str) -> frozenset[str]:
        """Return the parameters that have a row for each "object", "person" or "segment"."""
        return frozenset(block.name for block in self.blocks if block.rows == rows)

    def for_persons(self, parameters: Parameters, rows: slice | Ints) -> Parameters:
        """Keep some persons. With a slice the arrays are views, so a gradient can be added to."""
        return parameters | {name: parameters[name][rows] for name in self._by_person}

    def rotated(self, parameters: Parameters, axes: Floats) -> Parameters:
        """Express the map on new orthogonal `axes`, which are the columns."""
        return parameters | {
            b.name: b.rotation(parameters[b.name], axes) for b in self.blocks if b.rotation
        }

    def with_segments(self, parameters: Parameters, order: Ints) -> Parameters:
        """Take the segments in another order, or some of them twice."""
        rows = {name: parameters[name][order] for name in self.named("segment")}
        columns = {b.name: parameters[b.name][:, order] for b in self.blocks if b.by_segment}
        return parameters | rows | columns

    def expand(self, theta: Floats) -> Parameters:
        """Return the parameters."""
        parameters: Parameters = {}
        for part, where in zip(self.parts, self.positions, strict=True):
            part.expand(theta[where], parameters)
        return parameters

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient by θ. That of the parameters is used up."""
        flat = np.empty(self.size)
        for part, where in zip(self.parts[::-1], self.positions[::-1], strict=True):
            flat[where] = part.pull(theta[where], parameters, gradient)
        return flat

    def pack(self, parameters: Parameters) -> Floats:
        """Return the θ that comes nearest to the parameters."""
        flat = np.empty(self.size)
        for part, where in zip(self.parts, self.positions, strict=True):
            flat[where] = part.pack(parameters)
        return flat

    @property
    def own_positions(self) -> Ints:
        """Where each person's parameters stand in θ, person × parameter."""
        return np.arange(self.n_shared, self.size).reshape(self.n_persons, self.n_own)

    def position_of(self, name: str) -> Ints:
        """Return where a parameter stands in θ."""
        return self.positions[[part.name for part in self.parts].index(name)]

    def own(self, flat: Floats) -> Floats:
        """View the persons' part of θ as person × parameter, keeping any further axes."""
        return flat[self.n_shared :].reshape(self.n_persons, self.n_own, *flat.shape[1:])

    def _positions(self) -> Iterator[Ints]:
        shared: Ints = np.arange(self.n_shared)
        own = self.own_positions
        for block in self.blocks:
            shape = block.constraint.shape
            if block.by_person:
                taken, own = np.split(own, [prod(shape[1:])], axis=1)
            else:
                taken, shared = np.split(shared, [prod(shape)])
            yield taken.reshape(shape)
