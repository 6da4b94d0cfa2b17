"""The distribution of what is random in a person: normal, a mixture, empirical, or one point."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.model import population_constraints as constraints
from pickanystats.model.blocks import Block, Entry, Ridge, rotate_points
from pickanystats.model.constraints import Constraint, Free, Given
from pickanystats.model.design import Design
from pickanystats.model.estimators import WEAK
from pickanystats.model.membership import membership_blocks, share_entries
from pickanystats.model.parameters import Parameters, dimension_names
from pickanystats.model.prior import Latent, Nodes, Prior
from pickanystats.model.spec import Spec


@dataclass(frozen=True)
class Population:
    """A person is at μ_s + L_s x with chance π_s. Without a spread, L is zero.

    x is standard normal, or takes the nodes of `grid` with estimated masses, which are drawn
    toward `log_masses`. The terms' random `effects` follow the map's dimensions. Arrays have the
    shapes that prior.py lists.
    """

    spec: Spec
    design: Design
    effects: tuple[Latent, ...] = ()
    grid: Floats | None = None
    log_masses: Floats | float = 0.0

    @property
    def n_latent(self) -> int:
        """The dimensions of a person's integral: those of the map, then any random effects."""
        return self.spec.dim + sum(effect.size for effect in self.effects)

    def prior(self, parameters: Parameters) -> Prior:
        """Return the distribution of the persons who have rows in `parameters`."""
        return Prior.of(parameters, self.effects)

    def place(
        self, parameters: Parameters, standard: Floats, log_weights: Floats, common: bool = False
    ) -> Nodes:
        """Place a rule's nodes for each person, or in `common` for one without covariates."""
        if self.grid is not None:
            standard, log_weights = (parameters[k][None, None] for k in ("nodes", "log_masses"))
        prior = self.prior(parameters)
        return Nodes(prior.common() if common else prior, standard, log_weights)

    def draw(self, parameters: Parameters, count: int, rng: np.random.Generator) -> Floats:
        """Draw so many persons' latent points. In a joint fit they are the persons' positions."""
        prior = self.prior(parameters)
        segment = (rng.random((count, 1)) >= np.exp(prior.log_weights).cumsum(1)[:, :-1]).sum(1)
        if self.grid is not None:
            standard = rng.choice(parameters["nodes"], count, p=np.exp(parameters["log_masses"]))
        else:
            standard = rng.normal(size=(count, self.n_latent))
        points = prior.with_classes(prior.points(standard[:, None, None]))
        return points[np.arange(count), segment, 0]

    def blocks(self) -> Iterator[Block]:
        """Declare π, μ and L, and any masses."""
        yield from (self._shares(), self._centres(), self._spread())
        if self.design.membership_basis is not None:
            yield from membership_blocks(self.design.membership_basis, self.spec.segments)
        if self.spec.spread == "own":
            yield Block(constraints.SegmentScales("spread", (self.spec.segments - 1,)), "segment")
        if self.grid is not None:
            yield Block(
                constraints.LogShares("log_masses", (len(self.grid) - 1,)),
                ridge=Ridge(target=self.log_masses, about_mean=True),
                entries=_masses,
                is_revealed=True,
            )
            yield Block(constraints.StandardNodes("nodes", (0,), self.grid))

    def _shares(self) -> Block:
        if self.spec.segments == 1:
            return Block(Given("log_shares", (0,), np.zeros(1)), "segment")
        return Block(
            constraints.LogShares("log_shares", (self.spec.segments - 1,)),
            "segment",
            ridge=Ridge(WEAK, about_mean=True),
            entries=partial(share_entries, self.design),
            is_revealed=True,
        )

    def _centres(self) -> Block:
        spec, count = self.spec, self.spec.segments
        if count == 1 and not spec.estimates_mean:
            return Block(Given("centres", (0,), np.zeros((1, spec.dim))), "segment", rotate_points)
        constraint: Constraint = constraints.Centres("centres", (count - 1, spec.dim))
        if spec.estimates_mean:
            constraint = Free("centres", (count, spec.dim))
        entry = Entry("segment_ideals", "segment_{dim}[{segment}]")
        if count == 1:
            entry = Entry("population", "person_mean[{dim}]", title=self._title)
        ridge = Ridge(target=ridge_origin(spec, self.design), lengths=True)
        return Block(constraint, "segment", rotate_points, ridge, [entry])

    def _spread(self) -> Block:
        spec, count, dim = self.spec, self.spec.segments, self.spec.dim
        constraint: Constraint = Given("spread", (0,), np.zeros((count, dim, dim)))
        if spec.spread_shape == "tied":
            constraint = constraints.TiedSpread("spread", (0,), count, dim)
        elif spec.has_spread:
            patterns = constraints.spread_patterns(spec.spread_shape, dim)
            constraint = constraints.Spread("spread", patterns.shape[2:], patterns, count)
        estimated = spec.spread_shape not in ("zero", "identity")
        ridge = Ridge(1 / count, lengths=True) if estimated else None
        return Block(
            constraint, "segment", lambda root, axes: axes.T @ root, ridge, self._variances
        )

    def _variances(self, shown: Parameters) -> Iterator[Entry]:
        spec, axes, title = self.spec, dimension_names(self.spec.dim), self._title
        if spec.spread == "own":
            yield Entry("segment_spreads", "segment_sd[{segment}]", segment_sds)
        if spec.spread_shape == "isotropic":
            yield Entry("population", "person_var", lambda p: _diagonal(p).mean()[None], title)
        elif spec.spread_shape in ("diagonal", "full"):
            yield Entry("population", "person_var[{dim}]", _diagonal, title)
            rotated = (np.abs(shown["spread"][0]) > 1e-9).sum() > spec.dim
            if spec.spread_shape == "full" or rotated:
                above = np.triu_indices(spec.dim, 1)
                labels = [f"person_cov[{axes[s]},{axes[t]}]" for s, t in zip(*above, strict=True)]
                yield Entry("population", labels, lambda p: within_covariance(p)[above], title)

    @property
    def _title(self) -> str:
        if self.spec.segments > 1:
            return "Persons' distribution within a segment"
        return "Persons' distribution" + ", given covariates" * self.spec.person_terms


def within_covariance(parameters: Parameters) -> Floats:
    """Return Σ: the covariance of persons about their segment's centre, over all segments."""
    spread = parameters["spread"]
    if "nodes" in parameters:
        spread = spread @ (parameters["nodes"].T * np.exp(parameters["log_masses"] / 2))
    return np.einsum("s,stq,suq->tu", np.exp(parameters["log_shares"]), spread, spread)


def total_covariance(parameters: Parameters) -> Floats:
    """Return the covariance of persons with equal covariates, within and between segments."""
    shares = np.exp(parameters["log_shares"])
    apart = parameters["centres"] - shares @ parameters["centres"]
    return within_covariance(parameters) + apart.T * shares @ apart


def segment_sds(parameters: Parameters) -> Floats:
    """Return each segment's standard deviation, as a root mean square over the dimensions."""
    return np.sqrt(
        (parameters["spread"] ** 2).sum(axis=(1, 2)) / max(parameters["spread"].shape[1], 1)
    )


def empirical_nodes(parameters: Parameters) -> tuple[Floats, Ints]:
    """Return the nodes of an estimated distribution, sorted on the map, and that order."""
    places = parameters["nodes"] @ parameters["spread"][0].T + parameters["centres"]
    order = np.lexsort(places.round(9).T[::-1])
    return places[order], order


def _diagonal(parameters: Parameters) -> Floats:
    return np.diag(within_covariance(parameters))


def _masses(shown: Parameters) -> Iterator[Entry]:
    order = empirical_nodes(shown)[1]
    labels = [f"mass[{node + 1}]" for node in range(len(order))]
    yield Entry("masses", labels, lambda p: np.exp(p["log_masses"][order]))


def ridge_origin(spec: Spec, design: Design) -> Floats | float:
    """Return what points shrink toward. The origin of given ideal points is arbitrary."""
    given = design.fixed_objects if spec.objects_fixed else design.fixed_persons
    if given is None:
        return 0.0
    return spec.geometry.middle(given, None if spec.objects_fixed else design.weights)
