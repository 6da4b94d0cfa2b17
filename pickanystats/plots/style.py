"""Colours, shapes and sizes, read from the user's matplotlib style."""

import textwrap
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb, to_rgba

Colour = tuple[float, float, float]

#: Okabe & Ito's (2008) colours for colour-blind readers, without the black and the yellow.
OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

#: Groups differ in shape or dash as well as in colour, so colour alone never carries a meaning.
SHAPES = ("o", "^", "s", "v", "D", "P", "<", "X", ">", "p", "h", "d")
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))

#: Text from the data is shown as it is, never read as mathematics or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


@dataclass(frozen=True)
class Style:
    """The colours of text and background, those for groups, and the size of the font."""

    ink: Colour
    paper: Colour
    colours: tuple[Colour, ...]
    font_size: float

    @classmethod
    def of(cls, ax: Axes) -> "Style":
        """Read the style. A colour cycle that the user chose is kept; the default one is not."""
        backgrounds = (ax.get_facecolor(), ax.figure.get_facecolor(), "white")
        paper = next(to_rgb(colour) for colour in backgrounds if to_rgba(colour)[3] > 0)
        ink = to_rgb(mpl.rcParams["text.color"])
        if abs(np.mean(ink) - np.mean(paper)) < 0.3:
            ink = to_rgb("white" if np.mean(paper) < 0.5 else "black")
        cycle = mpl.rcParams["axes.prop_cycle"]
        chosen = cycle != mpl.rcParamsDefault["axes.prop_cycle"] and "color" in cycle.keys
        colours = [to_rgb(colour) for colour in (cycle.by_key()["color"] if chosen else OKABE_ITO)]
        return cls(ink, paper, tuple(colours), mpl.rcParams["font.size"])

    @property
    def small(self) -> float:
        """The font size of labels and keys."""
        return 0.85 * self.font_size

    @property
    def tiny(self) -> float:
        """The font size of notes."""
        return 0.75 * self.font_size

    def colour(self, index: int) -> Colour:
        """Return the colour of a group."""
        return self.colours[index % len(self.colours)]

    def line(self, index: int) -> dict[str, Any]:
        """Return the colour and dashes of a group's line."""
        return {"color": self.colour(index), "linestyle": DASHES[index % len(DASHES)]}

    def tint(self, strength: float, colour: Colour | None = None) -> Colour:
        """Return a colour, or the ink, faded toward the background."""
        return _mix(self.paper, colour or self.ink, strength)

    def legible(self, colour: Colour) -> Colour:
        """Return a colour moved far enough toward the ink to write with."""
        return _mix(colour, self.ink, 0.25)


def _mix(one: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (a + share * (b - a) for a, b in zip(one, other, strict=True))
    return red, green, blue


def wrapped(label: object, width: int = 20) -> str:
    """Break a long label into a few lines of like length, and lose none of it."""
    text = str(label)
    if len(text) <= width:
        return text
    count = min(-(-len(text) // width), 4)
    even = -(-len(text) // count)
    for limit in range(even, even + width):
        lines = textwrap.wrap(text, limit, break_long_words=False)
        if len(lines) <= count and max(map(len, lines), default=0) < even + width:
            return "\n".join(lines)
    return textwrap.fill(text, even)
