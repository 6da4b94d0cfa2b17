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
_SWEEPS = 4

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
    centres, leaders = (
        np.full(page.anchors.shape, np.nan),
        np.full((len(page.anchors), 2, 2), np.nan),
    )
    apart = np.linalg.norm(page.anchors[:, None] - page.anchors, axis=2)
    # The most crowded choose first. Later sweeps let each choose again among all the others.
    order = np.argsort(-np.exp(-apart / 30).sum(axis=1).round(6), kind="stable")
    for _ in range(_SWEEPS):
        before = centres.copy()
        for label in order:
            centres[label] = leaders[label] = np.nan
            lowest = np.inf
            for gaps in _GAPS:
                if lowest > gaps[0]:
                    price, centre, leader = _Choice(page, label, gaps, centres, leaders).best()
                    if price < lowest:
                        lowest, chosen = price, (centre, leader)
            if lowest < np.inf:
                centres[label], leaders[label] = chosen
        order = order[~np.isnan(centres[order, 0])]
        if np.array_equal(before, centres, equal_nan=True):
            break
    return centres, leaders


class _Choice:
    """One label's places at some `gaps`, given the centres and leaders of the others."""

    def __init__(
        self, page: Page, label: int, gaps: tuple[float, ...], centres: Floats, leaders: Floats
    ) -> None:
        self.page, self.gaps, self.heading = page, gaps, page.headings[label]
        self.anchor, self.radius = page.anchors[label], page.radii[label]
        self.half = page.sizes[label] / 2
        # Only what is within reach matters, which keeps hundreds of labels affordable.
        reach = gaps[-1] + self.radius + 2 * self.half + 15
        halves = np.vstack([page.sizes, page.blocks[:, 1]]) / 2 + _PADDING
        centres = np.vstack([centres, page.blocks[:, 0]])
        near = _overlap(self.anchor[None], reach, centres, halves)[0]
        self.boxes = centres[near], halves[near]
        self.leaders = leaders[_cuts(leaders, self.anchor[None], reach)[:, 0]]
        offsets = np.abs(page.markers[:, :2] - self.anchor)
        self.markers = page.markers[(offsets < reach).all(axis=1)]
        self.other_markers = page.markers[
            (offsets < reach).all(axis=1) & (offsets > 0.5).any(axis=1)
        ]

    def best(self) -> tuple[float, Floats, Floats]:
        """Return the lowest price, with its centre and leader. It is infinite if none is free."""
        centres, prices = self._free_places()
        leaders = np.full((len(centres), 2, 2), np.nan)
        if not len(centres):
            return np.inf, centres, leaders
        prices += self._price_of_boxes(centres)
        if self.gaps != _GAPS[0]:
            leaders = self._leaders_to(centres)
            prices += self._price_of_leaders(leaders)
        best = prices.round(6).argmin()
        return prices[best], centres[best], leaders[best]

    def _free_places(self) -> tuple[Floats, Floats]:
        """Return the centres that overlap nothing and stay on the page, with their own prices."""
        gap = np.repeat(self.gaps, len(_DIRECTIONS))
        direction = np.tile(_DIRECTIONS, (len(self.gaps), 1))
        on_square = direction / np.abs(direction).max(axis=1, keepdims=True)
        centres = self.anchor + (gap + self.radius)[:, None] * direction + self.half * on_square
        half = self.half + _PADDING
        free = ((centres >= half + 2) & (centres <= self.page.size - half - 2)).all(axis=1)
        free &= ~_overlap(centres, half, *self.boxes).any(axis=1)
        # Only the corner of a label that stands askew is near its marker.
        askew = 3 * np.abs(direction).min(axis=1)
        prices = gap + askew + np.linalg.norm(self.heading) - direction @ self.heading
        return centres[free], prices[free]

    def _leaders_to(self, centres: Floats) -> Floats:
        # A leader aims inside the corners, so that it points at the text and not past it.
        inner = self.half - self.half.min()
        aim = np.clip(self.anchor, centres - inner, centres + inner) - self.anchor
        unit = aim / np.maximum(np.linalg.norm(aim, axis=1, keepdims=True), 1e-9)
        to_edge = (np.abs(centres - self.anchor) - self.half - 0.8) / np.maximum(np.abs(unit), 1e-9)
        end = to_edge.max(axis=1, keepdims=True)
        return self.anchor + np.stack([self.radius * unit, end * unit], axis=1)

    def _price_of_boxes(self, centres: Floats) -> Floats:
        page, half, markers, others = self.page, self.half, self.markers, self.other_markers
        covered = _overlap(centres, half, markers[:, :2], 0.9 * markers[:, [2, 2]])
        doubtful = _overlap(centres, half + 4, others[:, :2], others[:, [2, 2]])
        struck = page.line_importance @ _cuts(page.lines, centres, half + 0.5)
        struck += _cuts(self.leaders, centres, half + 0.5).sum(axis=0)
        return (
            _COVERS_MARKER * (covered @ markers[:, 3])
            + _BESIDE_ANOTHER_MARKER * (doubtful @ others[:, 3])
            + _LINE_THROUGH_LABEL * struck
            + _BESIDE_ANOTHER_LABEL * _overlap(centres, half + _BREATH, *self.boxes).sum(axis=1)
        )

    def _price_of_leaders(self, leaders: Floats) -> Floats:
        others = self.other_markers
        passed = _cuts(leaders, others[:, :2], others[:, [2, 2]])
        return (
            _LINE_THROUGH_LABEL * _cuts(leaders, *self.boxes).sum(axis=1)
            + _LEADER_OVER_MARKER * (passed @ others[:, 3])
            + _LEADERS_CROSS * _cross(leaders, self.leaders).sum(axis=1)
        )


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
