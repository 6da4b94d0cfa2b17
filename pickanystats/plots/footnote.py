"""The note under a picture."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from pickanystats.plots.style import LITERAL

#: The width of an average letter, in multiples of the font size, and the fewest in a line.
_LETTER, _SHORTEST_LINE = 0.54, 30


class Footnote(Annotation):
    """Paragraphs under the x-axis, as wide as the Axes and its legend.

    They are wrapped anew whenever a layout engine measures them. Lines that were too long for a
    figure made smaller would squeeze the Axes to nothing.
    """

    def __init__(self, ax: Axes, paragraphs: list[str], size: float) -> None:
        corner = ("axes fraction", ax.xaxis.label)
        super().__init__("", (0, 0), (0, -4), corner, "offset points", annotation_clip=False)
        self.set(va="top", fontsize=size, clip_on=False, gid="note", **LITERAL)
        self._ax, self._paragraphs, self._letter = ax, paragraphs, _LETTER * size
        self._wrapped = ""
        ax.add_artist(self)
        self._rewrap(ax.bbox.width)

    def get_tightbbox(self, renderer: RendererBase | None = None) -> Bbox | None:
        """Wrap the paragraphs, and return their box."""
        frame, legend = self._ax.bbox, self._ax.get_legend()
        beside = legend.get_window_extent(renderer) if legend else frame
        self._rewrap((max(beside.x1, frame.x1) if beside.y0 >= frame.y0 else frame.x1) - frame.x0)
        return super().get_tightbbox(renderer)

    def _rewrap(self, pixels: float) -> None:
        # A text that the user has set stays as it is.
        if self.get_text() == self._wrapped:
            letters = max(int(pixels * 72 / self._ax.figure.dpi / self._letter), _SHORTEST_LINE)
            self._wrapped = "\n".join(textwrap.fill(each, letters) for each in self._paragraphs)
            self.set_text(self._wrapped)
