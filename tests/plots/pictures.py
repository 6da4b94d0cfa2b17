"""Small fits to draw, and ways to read a picture back."""

import warnings
from functools import cache
from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import pickanystats as pa


def quiet_fit(formula, data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return pa.fit(formula, data, **{"starts": 1, **options})


@cache
def drinks(terms="unfold(dim=2)", **options):
    return quiet_fit(f"choice ~ {terms}", pa.datasets.load_soft_drinks(), **options)


def blank():
    """Return an Axes without a layout engine, which is the quickest to draw on."""
    return FigureCanvasAgg(Figure()).figure.add_subplot()


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def offsets(ax, gid):
    return np.vstack(
        [markers.get_offsets().data for markers in drawn(ax, gid) if markers not in ax.texts]
    )


def unwrapped(text):
    return text.get_text().replace("-\n", "-").replace("\n", " ")


def note(ax):
    return " ".join(unwrapped(text) for text in drawn(ax, "note"))


def remarks(ax):
    """Return the details of the drawing, which end the legend."""
    texts = ax.get_legend().findobj(lambda artist: artist.get_gid() == "remark")
    return " ".join(unwrapped(text) for text in texts)


def legend(ax):
    return [unwrapped(text) for text in ax.get_legend().get_texts()]


def names(ax):
    return [unwrapped(text) for text in drawn(ax, "object") if text.get_visible()]


def faults(ax, renderer=None):
    """Return the labels that overlap another, or that leave the Axes, as they stand now."""
    labels = [text for text in ax.texts if text.get_visible() and text.get_gid() != "note"]
    boxes = [(text.get_text(), text.get_window_extent(renderer)) for text in labels]
    outside = [name for name, box in boxes if ax.bbox.count_contains(box.corners()) < 4]
    return outside + [
        (a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)
    ]
