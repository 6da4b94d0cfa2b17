"""An Axes being drawn on, with the key, the notes and the labels that go round a picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.offsetbox import TextArea
from matplotlib.transforms import Bbox

from pickanystats.arrays import Floats
from pickanystats.plots.footnote import Footnote
from pickanystats.plots.labels import Labels
from pickanystats.plots.style import LITERAL, Style, wrapped

#: The width and height of a side panel, and the room for its title, in multiples of the font size.
_PANEL, _PANEL_TITLE = (10.0, 5.0), 5.0


class Sheet:
    """Collects what the layers of a picture add, and lays it out once they are all drawn."""

    def __init__(self, ax: Axes, own_figure: bool) -> None:
        self.ax, self.style, self._own_figure = ax, Style.of(ax), own_figure
        self._keys: list[tuple[Artist, str]] = []
        self._notes: list[str] = []
        self._remarks: list[str] = []
        self._cautions: list[str] = []
        self._extent = np.zeros((0, 2))
        self._colours_taken = 0
        self._panel: Axes | None = None
        #: Whether this is a map, whose limits are to fill the Axes at equal scales.
        self.fills_evenly = False
        #: Whether the labels stand on shaded areas.
        self.shaded = False

    @cached_property
    def labels(self) -> Labels:
        """The labels that keep clear of each other."""
        return Labels(self.ax, self.style)

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of all that must be in view."""
        return np.array([self._extent.min(axis=0), self._extent.max(axis=0)])

    def include(self, coords: Floats) -> None:
        """Keep some positions in view."""
        self._extent = np.vstack([self._extent, coords.min(axis=0), coords.max(axis=0)])

    def include_nearby(self, coords: Floats, growth: float = 0.25) -> None:
        """Keep some positions in view, as far as each side may grow by a part of the whole."""
        low, high = self.bounds
        slack = growth * (high - low).max()
        self.include(np.clip(coords, low - slack, high + slack))

    def take_colours(self, count: int = 1) -> int:
        """Reserve colours for a layer, and return the index of the first."""
        self._colours_taken += count
        return self._colours_taken - count

    def key(self, name: object, handle: Artist | None = None, /, **line: Any) -> None:
        """Add an entry to the legend: an artist, or else a marker or line of that description."""
        handle = handle or Line2D([], [], **{"linestyle": "none", **line})
        self._keys.append((handle, wrapped(name, 20)))

    def note(self, sentence: str) -> None:
        """Add a sentence to the note under the picture."""
        self._notes.append(sentence)

    def remark(self, phrase: str) -> None:
        """Add a detail of the drawing. It ends the legend or, without a legend, the note."""
        self._remarks.append(phrase)

    def caution(self, sentence: str) -> None:
        """Add a line of its own, below the note, for what changes how to read the picture."""
        self._cautions.append(f"Caution: {sentence}")

    def mark(self, coords: Floats, **look: Any) -> None:
        """Put a marker at one position, or at each of several."""
        x, y = np.transpose(coords)
        self.ax.scatter(x, y, **look)

    def colour_bar(self, colours: ScalarMappable, name: object, **options: Any) -> Colorbar:
        """Add a colour bar below the legend."""
        bar = self._figure.colorbar(colours, self.ax.inset_axes((1.04, 0, 0.035, 0.5)), **options)
        bar.set_label(wrapped(name, 28), fontsize=self.style.small, **LITERAL)
        bar.ax.tick_params(labelsize=self.style.small)
        return bar

    def side_panel(self) -> Axes:
        """Add a small Axes at the lower right, outside the picture."""
        self.enlarge(60, 44)
        self._panel = self.ax.inset_axes((1, 0, 0.1, 0.1))
        return self._panel

    def enlarge(self, width: float, height: float) -> None:
        """Make a figure of our own at least so large, in multiples of the font size."""
        if self._own_figure:
            inches = np.array([width, height]) * self.style.font_size / 72
            self._figure.set_size_inches(*np.maximum(self._figure.get_size_inches(), inches))

    def finish(self, legend: bool) -> None:
        """Add the legend and the note, make room for them, and place the labels."""
        if legend and self._keys:
            self._add_legend()
        else:
            self._notes += [f"{phrase}." for phrase in self._remarks]
        if self._panel:
            self._place_panel(self._panel)
        depth = self._add_note() if self._notes or self._cautions else 0.0
        if self.fills_evenly:
            self._set_limits(None)
        engine = self._figure.get_layout_engine()
        if isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine):
            engine.execute(self._figure)
        else:
            self._give_up_room(depth)
        if self.fills_evenly:
            self._set_limits(np.array(self.ax.bbox.size))
            self.ax.set_aspect("equal", adjustable="box")
        if "labels" in vars(self):
            if self.shaded:
                self.labels.remove_backing()
            self.ax.apply_aspect()
            self.labels.arrange()

    @property
    def _figure(self) -> Figure:
        return self.ax.figure.figure

    def _add_legend(self) -> None:
        # matplotlib drops names that begin with "_", so the names go in afterwards.
        legend = self.ax.legend(
            [handle for handle, _ in self._keys],
            ["name"] * len(self._keys),
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            borderaxespad=0,
            frameon=False,
            alignment="left",
            labelspacing=0.9,
            fontsize=self.style.small,
        )
        for text, (_, name) in zip(legend.get_texts(), self._keys, strict=True):
            text.set(text=name, **LITERAL)
        look = {"fontsize": self.style.tiny, "color": self.style.tint(0.7), "gid": "remark"}
        column = legend.get_children()[0]
        for phrase in self._remarks:
            remark = TextArea(wrapped(phrase, 28), textprops=look | LITERAL)
            remark.set_figure(self._figure)
            column.get_children().append(remark)

    def _place_panel(self, panel: Axes) -> None:
        """Put the panel under the legend, or beside any legend or colour bar that is in its way."""
        ax, em = self.ax, self.style.font_size / 72
        pixels = em * self._figure.dpi
        top = ax.bbox.y0 + (_PANEL[1] + _PANEL_TITLE) * pixels
        others = [each for each in (ax.get_legend(), *ax.child_axes) if each and each is not panel]
        boxes = [box for each in others if (box := each.get_tightbbox()) and box.y0 < top]
        left = 2 + max([0, *((box.x1 - ax.bbox.x1) / pixels for box in boxes)])
        inches = Bbox.from_bounds(left * em, 0, _PANEL[0] * em, _PANEL[1] * em)
        panel.set_axes_locator(partial(_at_lower_right, ax, inches))

    def _add_note(self) -> float:
        """Write the notes under the x-axis, and return their height in pixels."""
        paragraphs = filter(None, [" ".join(self._notes), *self._cautions])
        note = Footnote(self.ax, list(paragraphs), self.style.tiny)
        return note.get_window_extent().height + 4 * self._figure.dpi / 72

    def _give_up_room(self, depth: float) -> None:
        """Shrink an Axes that no layout engine looks after, as matplotlib's colour bars do."""
        ax, box = self.ax, self.ax.bbox
        beside = [artist.get_tightbbox() for artist in (ax.get_legend(), *ax.child_axes) if artist]
        overhang = max([0, *(extent.x1 - box.x1 for extent in beside if extent)])
        x0, y0, width, height = ax.get_position(original=True).bounds
        narrower, lower = min(overhang / box.width, 0.5), min(depth / box.height, 0.3)
        kept = Bbox.from_bounds(
            x0, y0 + lower * height, (1 - narrower) * width, (1 - lower) * height
        )
        ax.set_position(kept)
        # Setting a position takes an Axes out of any layout that the user applies later.
        ax.set_in_layout(True)

    def _set_limits(self, shape: Floats | None) -> None:
        low, high = self.bounds
        span = high - low + 0.16 * ((high - low).max() or 1.0)
        if shape is not None:
            filling = shape * (span / shape).max()
            # Labels can use spare width. Spare height is only a gap, so the Axes gives it up.
            span = np.array([filling[0], np.clip(0.7 * filling[0], span[1], filling[1])])
        (left, bottom), (right, top) = (low + high - span) / 2, (low + high + span) / 2
        self.ax.set(xlim=(left, right), ylim=(bottom, top))


def _at_lower_right(ax: Axes, inches: Bbox, *_: object) -> Bbox:
    """Return where a box that is measured from the lower right corner lies on the figure."""
    box = inches.transformed(ax.figure.dpi_scale_trans).translated(ax.bbox.x1, ax.bbox.y0)
    return box.transformed(ax.figure.transSubfigure.inverted())


@contextmanager
def drawing(ax: Axes | None, simulated: bool, legend: bool = True) -> Iterator[Sheet]:
    """Yield a sheet on `ax` or on a new figure, and finish it. An error leaves no new figure."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax= must be one matplotlib Axes, not a {type(ax).__name__}.")
    own_figure = ax is None
    if ax is None:
        from matplotlib import pyplot

        figure, ax = pyplot.subplots(layout="compressed")
    try:
        sheet = Sheet(ax, own_figure)
        if simulated:
            sheet.note("Simulated data.")
        yield sheet
        sheet.finish(legend)
    except BaseException:
        if own_figure:
            pyplot.close(figure)
        raise
