"""Finding a free place for each label. All lengths are in typographic points.

Each label tries places on rings about its anchor and takes the cheapest. Labels never overlap;
everything else that a reader would mind has a price. Nothing is random.
"""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Bools, Floats

#: Gaps between a marker and its label, in batches. A later batch is tried only if it could win.
_GAPS = ((1.5,), (7.0, 12.0, 18.0), (26.0, 36.0, 48.0), (62.0, 80.0, 100.0, 125.0, 160.0, 200.0))
_ANGLES = np.arange(24) * np.pi / 12
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_PADDING = np.array([1.5, 0.6])
#: Labels nearer to each other than this may be read as one.
_BREATH = np.array([5.0, 3.0])
_SWEEPS = 3

# Prices, as the length of leader line that is worth drawing to avoid each fault.
_COVERS_MARKER = 120.0
_LINE_THROUGH_LABEL = 40.0
_LEADERS_CROSS = 20.0
_LEADER_OVER_MARKER = 10.0
_BESIDE_ANOTHER_MARKER = 30.0
_BESIDE_ANOTHER_LABEL = 12.0


@dataclass(frozen=True)
class Page:
    """The labels to place, and what they should keep clear of.

    Labels have `anchors`, `sizes`, the `radii` of their markers, and `headings`: the side that
    each prefers, longer for a stronger wish. `markers` are rows of x, y, radius and importance.
    `lines` are pairs of ends. `blocks` are pairs of centre and size, which nothing may overlap.
    """

    size: Floats
    anchors: Floats
    sizes: Floats
    radii: Floats
    headings: Floats
    markers: Floats
    lines: Floats
    line_importance: Floats
    blocks: Floats


def place(page: Page) -> tuple[Floats, Floats]:
    """Return each label's centre (n × 2) and leader line (n × 2 × 2), or NaN where it has none."""
    search = _Search(page)
    apart = np.linalg.norm(page.anchors[:, None] - page.anchors, axis=2)
    most_crowded_first = np.argsort(-np.exp(-apart / 30).sum(axis=1).round(6), kind="stable")
    for label in most_crowded_first:
        search.move(label)
    for _ in range(_SWEEPS):
        before = search.centres.copy()
        for label in most_crowded_first[search.placed[most_crowded_first]]:
            search.move(label)
        if np.array_equal(before, search.centres, equal_nan=True):
            break
    return search.centres, search.leaders


class _Search:
    """The places so far, which improve one label at a time."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.halves = page.sizes / 2 + _PADDING
        self.centres = np.full(page.anchors.shape, np.nan)
        self.leaders = np.full((len(page.anchors), 2, 2), np.nan)

    @property
    def placed(self) -> Bools:
        return ~np.isnan(self.centres[:, 0])

    def move(self, label: int) -> None:
        """Give a label its cheapest place, with the others where they are."""
        self.centres[label] = self.leaders[label] = np.nan
        lowest = np.inf
        for gaps in _GAPS:
            if lowest <= gaps[0]:
                break
            centres, prices = self._free_places(label, gaps)
            if not len(centres):
                continue
            leaders = self._leaders(label, centres)
            prices += self._price_of_boxes(label, centres) + self._price_of_doubt(label, centres)
            if gaps is _GAPS[0]:
                leaders[:] = np.nan
            else:
                prices += self._price_of_leaders(label, leaders)
            best = prices.round(6).argmin()
            if prices[best] < lowest:
                lowest, chosen = prices[best], (centres[best], leaders[best])
        if lowest < np.inf:
            self.centres[label], self.leaders[label] = chosen

    def _free_places(self, label: int, gaps: tuple[float, ...]) -> tuple[Floats, Floats]:
        """Return the centres that overlap nothing and stay on the page, with their own prices."""
        page, half = self.page, self.halves[label]
        gap, direction = np.repeat(gaps, len(_DIRECTIONS)), np.tile(_DIRECTIONS, (len(gaps), 1))
        on_square = direction / np.abs(direction).max(axis=1, keepdims=True)
        reach = (gap + page.radii[label])[:, None]
        centres = page.anchors[label] + reach * direction + (half - _PADDING) * on_square
        taken = np.vstack([self.centres[self.placed], page.blocks[:, 0]])
        halves = np.vstack([self.halves[self.placed], page.blocks[:, 1] / 2])
        free = ((centres >= half + 2) & (centres <= page.size - half - 2)).all(axis=1)
        free &= ~_overlap(centres, half, taken, halves).any(axis=1)
        heading = page.headings[label]
        askew = np.abs(direction).min(axis=1)
        prices = gap + np.linalg.norm(heading) - direction @ heading + askew
        return centres[free], prices[free]

    def _leaders(self, label: int, centres: Floats) -> Floats:
        anchor, half = self.page.anchors[label], self.page.sizes[label] / 2
        # A leader stops short of the corners, so that it points at the text and not past it.
        inner = np.maximum(half - half.min(), 0)
        aim = np.clip(anchor, centres - inner, centres + inner) - anchor
        length = np.maximum(np.linalg.norm(aim, axis=1, keepdims=True), 1e-9)
        unit = aim / length
        to_edge = (np.abs(centres - anchor) - half - 0.8) / np.maximum(np.abs(unit), 1e-9)
        end = to_edge.max(axis=1, keepdims=True)
        return anchor + np.stack([self.page.radii[label] * unit, end * unit], axis=1)

    def _price_of_boxes(self, label: int, centres: Floats) -> Floats:
        half, markers = self.page.sizes[label] / 2, self.page.markers
        covered = _overlap(centres, half, markers[:, :2], markers[:, 2:3] * [0.9, 0.9])
        struck = self.page.line_importance @ _cuts(self.page.lines, centres, half + 0.5)
        struck += _cuts(self._drawn_leaders, centres, half + 0.5).sum(axis=0)
        near = _overlap(
            centres, half + _BREATH, self.centres[self.placed], self.halves[self.placed]
        )
        return (
            _COVERS_MARKER * (covered @ markers[:, 3])
            + _LINE_THROUGH_LABEL * struck
            + _BESIDE_ANOTHER_LABEL * near.sum(axis=1)
        )

    def _price_of_doubt(self, label: int, centres: Floats) -> Floats:
        """Charge a label for each other marker that it might be taken to name."""
        others = self._other_markers(label)
        near = _overlap(centres, self.page.sizes[label] / 2 + 4, others[:, :2], others[:, [2, 2]])
        return _BESIDE_ANOTHER_MARKER * (near @ others[:, 3])

    def _price_of_leaders(self, label: int, leaders: Floats) -> Floats:
        others, placed = self._other_markers(label), self.placed
        return (
            _LINE_THROUGH_LABEL * _cuts(leaders, self.centres[placed], self.halves[placed]).sum(1)
            + _LEADER_OVER_MARKER
            * (_cuts(leaders, others[:, :2], others[:, [2, 2]]) @ others[:, 3])
            + _LEADERS_CROSS * _cross(leaders, self._drawn_leaders).sum(axis=1)
        )

    def _other_markers(self, label: int) -> Floats:
        markers = self.page.markers
        return markers[np.abs(markers[:, :2] - self.page.anchors[label]).max(axis=1) > 0.5]

    @property
    def _drawn_leaders(self) -> Floats:
        return self.leaders[~np.isnan(self.leaders[:, 0, 0])]


def _overlap(centres: Floats, half: Floats, others: Floats, halves: Floats) -> Bools:
    """Say which boxes of one size (rows) overlap which others (columns)."""
    across, along = (
        np.abs(centres[:, None, axis] - others[:, axis]) < half[axis] + halves[:, axis]
        for axis in (0, 1)
    )
    return across & along


def _cuts(lines: Floats, centres: Floats, halves: Floats) -> Bools:
    """Say which lines (rows) pass through which boxes (columns), by separating axes."""
    middle, arm = lines.mean(axis=1), (lines[:, 1] - lines[:, 0]) / 2
    x, y = (centres[:, axis] - middle[:, axis, None] for axis in (0, 1))
    dx, dy, width, height = arm[:, :1], arm[:, 1:], halves[..., 0], halves[..., 1]
    return (
        (np.abs(x) < width + np.abs(dx))
        & (np.abs(y) < height + np.abs(dy))
        & (np.abs(dx * y - dy * x) < width * np.abs(dy) + height * np.abs(dx))
    )


def _cross(lines: Floats, others: Floats) -> Bools:
    """Say which lines (rows) cross which others (columns)."""
    return _straddled(lines, others) & _straddled(others, lines).T


def _straddled(lines: Floats, others: Floats) -> Bools:
    normal = (lines[:, 1] - lines[:, 0])[:, ::-1] * [1, -1]
    level = (normal * lines[:, 0]).sum(axis=1, keepdims=True)
    return (normal @ others[:, 0].T - level) * (normal @ others[:, 1].T - level) < 0
