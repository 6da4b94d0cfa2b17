"""Labels that find their places again whenever the figure is drawn."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from numpy.typing import ArrayLike

from pickanystats.arrays import Floats
from pickanystats.plots.placement import Page, place
from pickanystats.plots.style import LITERAL, Style, wrapped


@dataclass
class _Label:
    text: Text
    anchor: Floats
    radius: float
    heading: Floats
    #: Where this artist last put the text. If it is elsewhere now, the user moved it.
    put: tuple[float, ...]
    withheld: bool = False


class Labels(LineCollection):
    """The leader lines of an Axes' labels. Drawing them first moves the labels apart.

    A label's size on the map depends on the layout, the zoom and the output format, so its
    place cannot be settled any earlier. The labels are ordinary members of ``ax.texts``.
    """

    def __init__(self, ax: Axes, style: Style) -> None:
        super().__init__([], colors=[style.tint(0.75)], linewidths=0.5, zorder=3.5, gid="leaders")
        ax.add_collection(self, autolim=False)
        self.set_in_layout(False)
        self._ax, self._style = ax, style
        self._labels: list[_Label] = []
        self._markers, self._lines = np.zeros((0, 4)), np.zeros((0, 2, 2))
        self._line_importance = np.zeros(0)
        self._notice = Text(0.01, 0.01, fontsize=style.tiny, va="bottom", visible=False)
        self._notice.set(transform=ax.transAxes, figure=ax.figure)
        self._solved: dict[bytes, tuple[Floats, Floats]] = {}

    def add(
        self,
        name: object,
        anchor: ArrayLike,
        radius: float = 3.0,
        heading: ArrayLike = (0.3, 0.8),
        wrap_at: int = 20,
        **font: Any,
    ) -> None:
        """Label the marker of that `radius` (in points) at `anchor`, toward `heading` if free."""
        x, y = at = np.array(anchor, dtype=float)
        font = {"fontsize": self._style.small, "color": self._style.ink, **font, **LITERAL}
        text = self._ax.text(
            x, y, wrapped(name, wrap_at), ha="center", va="center", zorder=3.7, **font
        )
        backing = {"facecolor": self._style.paper, "alpha": 0.55, "linewidth": 0}
        text.set(in_layout=False, linespacing=1.0, bbox={"boxstyle": "round,pad=0.08", **backing})
        self._labels.append(_Label(text, at, radius, np.array(heading, dtype=float), (x, y)))

    def avoid_markers(
        self, coords: Floats, radius: Floats | float, importance: float = 1.0
    ) -> None:
        """Keep the labels off markers."""
        rows = np.column_stack(
            [coords, np.zeros(len(coords)) + radius, np.full(len(coords), importance)]
        )
        self._markers = np.vstack([self._markers, rows])

    def avoid_lines(self, starts: Floats, ends: Floats, importance: float = 1.0) -> None:
        """Keep the labels off straight lines."""
        lines = np.stack(np.broadcast_arrays(starts, ends), axis=1)
        self._lines = np.concatenate([self._lines, lines])
        self._line_importance = np.append(self._line_importance, np.full(len(lines), importance))

    def remove_backing(self) -> None:
        """Take away the pale ground that sets labels off from points. On shading it is a blot."""
        for label in self._labels:
            label.text.set_bbox(None)

    def draw(self, renderer: RendererBase) -> None:
        """Arrange the labels, which are drawn later, and draw their leaders."""
        self.arrange(renderer)
        super().draw(renderer)
        self._notice.draw(renderer)

    def arrange(self, renderer: RendererBase | None = None) -> None:
        """Place the labels. Those that find no room are withheld, and a notice counts them."""
        free, fixed = self._in_view()
        centres, leaders = self._solve(free, fixed, renderer)
        self._tell(0)
        if np.isnan(centres).any():
            centres, leaders = self._solve(free, [*fixed, self._tell(len(free))], renderer)
            self._tell(int(np.isnan(centres[:, 0]).sum()))
        for label, centre in zip(free, centres, strict=True):
            if np.isnan(centre[0]):
                self._withhold(label)
            else:
                x, y = label.put = tuple(self._to_data(centre))
                label.text.set_position((x, y))
        self.set_segments([self._to_data(ends) for ends in leaders if not np.isnan(ends[0, 0])])

    def _in_view(self) -> tuple[list[_Label], list[Text]]:
        """Return the labels to place, and the texts that the user has moved."""
        free, fixed = [], []
        for label in self._labels:
            if label.withheld:
                label.withheld = False
                label.text.set_visible(True)
            if label.text.axes is None or not label.text.get_visible():
                continue
            if label.text.get_position() != label.put:
                fixed.append(label.text)
            elif self._ax.bbox.padded(1).contains(*self._ax.transData.transform(label.anchor)):
                free.append(label)
            else:
                self._withhold(label)
        return free, fixed

    def _solve(
        self, free: list[_Label], fixed: list[Text], renderer: RendererBase | None
    ) -> tuple[Floats, Floats]:
        def boxes(texts: list[Text]) -> Floats:
            extents = [text.get_window_extent(renderer) for text in texts]
            found = [((box.p0 + box.p1) / 2 - self._ax.bbox.p0, box.size) for box in extents]
            return np.reshape(found, (-1, 2, 2)) / self._pixels_per_point

        page = Page(
            size=np.array(self._ax.bbox.size) / self._pixels_per_point,
            anchors=self._to_points([label.anchor for label in free]),
            sizes=boxes([label.text for label in free])[:, 1],
            radii=np.array([label.radius for label in free]),
            headings=np.array([label.heading for label in free]),
            markers=np.hstack([self._to_points(self._markers[:, :2]), self._markers[:, 2:]]),
            lines=self._to_points(self._lines).reshape(-1, 2, 2),
            line_importance=self._line_importance,
            blocks=boxes(fixed),
        )
        key = b"".join(part.round(2).tobytes() for part in astuple(page))
        if key not in self._solved:
            self._solved = dict(list(self._solved.items())[-3:]) | {key: place(page)}
        return self._solved[key]

    def _tell(self, withheld: int) -> Text:
        self._notice.set(text=f"No room for {withheld} of the labels", visible=withheld > 0)
        return self._notice

    @staticmethod
    def _withhold(label: _Label) -> None:
        label.withheld = True
        label.text.set_visible(False)

    @property
    def _pixels_per_point(self) -> float:
        return self._ax.figure.dpi / 72

    def _to_points(self, coords: ArrayLike) -> Floats:
        pixels = self._ax.transData.transform(np.reshape(coords, (-1, 2)))
        return (pixels - self._ax.bbox.p0) / self._pixels_per_point

    def _to_data(self, points: Floats) -> Floats:
        pixels = points * self._pixels_per_point + self._ax.bbox.p0
        return self._ax.transData.inverted().transform(pixels)
