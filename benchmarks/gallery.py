"""The default picture of `select_model`'s choice for every real data set.

    python benchmarks/gallery.py FOLDER [NAME ...] [--outside DIR]

FOLDER gets NAME.png, and the chosen fit as NAME.nc, which a later run draws without choosing
again. The table counts the labels that overlap another or found no room. Sets that are not
bundled are used if their CSV files are in DIR.
"""

import argparse
import warnings
from itertools import combinations
from pathlib import Path

import real_sets
from matplotlib import pyplot

import pickanystats as pa


def chosen_fit(name, folder, outside):
    """Return the saved choice for a set, or make and save it."""
    path = folder / f"{name}.nc"
    if not path.exists():
        data, options = real_sets.load(name, outside)
        pa.select_model(data, progress=False, **options).results.save(path)
    return pa.load(path)


def count_labels(ax):
    """Return the number of objects' labels, of pairs that overlap, and of labels withheld."""
    ax.figure.canvas.draw()
    labels = [text for text in ax.texts if text.get_gid() == "object"] or ax.get_yticklabels()
    boxes = [text.get_window_extent() for text in labels if text.get_visible()]
    overlaps = sum(one.overlaps(other) for one, other in combinations(boxes, 2))
    return len(labels), overlaps, len(labels) - len(boxes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--outside", type=Path, default=real_sets.OUTSIDE)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    print(f"{'set':24}{'labels':>7}{'overlaps':>9}{'withheld':>9}  formula")
    for name in given.names or (real_sets.NAMES if given.outside.is_dir() else real_sets.BUNDLED):
        result = chosen_fit(name, given.folder, given.outside)
        ax = result.plot()
        ax.set_title(f"{name}: {result.formula}", fontsize="small")
        labels, overlaps, withheld = count_labels(ax)
        ax.figure.savefig(given.folder / f"{name}.png")
        pyplot.close(ax.figure)
        print(f"{name:24}{labels:7}{overlaps:9}{withheld:9}  {result.formula}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
