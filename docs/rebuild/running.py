"""Running the examples of one page in turn, and keeping what a reader would see."""

import contextlib
import io
import tempfile
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import matplotlib as mpl
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image


@dataclass(frozen=True)
class Outcome:
    """The text that an example printed, with its warnings, and the figures that it made."""

    text: str
    figures: list[Figure]


def run(examples: Iterable[str], name: str) -> Iterator[Outcome]:
    """Run examples that share their variables, in an empty folder."""
    mpl.use("Agg")
    variables = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as folder:
        for code in examples:
            printed = io.StringIO()
            with (
                contextlib.chdir(folder),
                contextlib.redirect_stdout(printed),
                warnings.catch_warnings(),
                mock.patch.object(pyplot, "show"),
                pd.option_context("display.width", 100, "display.max_columns", 20),
            ):
                warnings.simplefilter("default", UserWarning)
                warnings.showwarning = _print_warning
                exec(compile(code, name, "exec"), variables)
            figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
            pyplot.close("all")
            lines = printed.getvalue().rstrip().splitlines()
            yield Outcome("\n".join(line.rstrip() for line in lines), figures)


def _print_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    print(textwrap.fill(f"{category.__name__}: {message}", 100))


def save(figure: Figure, path: Path) -> None:
    """Write a PNG file. A palette makes it a third of the size."""
    full_colour = io.BytesIO()
    figure.savefig(full_colour, dpi=110, bbox_inches="tight")
    path.parent.mkdir(exist_ok=True)
    small = Image.open(full_colour).convert("RGB").quantize(dither=Image.Dither.NONE)
    small.save(path, optimize=True)
