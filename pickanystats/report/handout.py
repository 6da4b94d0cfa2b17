"""What a workbook and a web page are both made from. Unlike a summary, it keeps numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from io import BytesIO
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pickanystats.report.blocks import Facts, Notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Pictures have so many pixels to the inch, and are shown at about two thirds of that.
DPI = 144


@dataclass(frozen=True)
class NumberFormat:
    """How a column's numbers are shown. `least` is the smallest that is not shown as "<…"."""

    decimals: int = 3
    percent: bool = False
    least: float | None = None

    def text(self, value: float) -> str:
        """Return a number as a spreadsheet shows it in this format."""
        if self.least is not None and value < self.least:
            return f"<{self.least:g}"
        return f"{value:z,.{self.decimals}{'%' if self.percent else 'f'}}"

    @property
    def excel(self) -> str:
        """The format as Excel writes it."""
        code = "#,##0" + ("." + "0" * self.decimals) * bool(self.decimals) + "%" * self.percent
        return code if self.least is None else f'[<{self.least:g}]"<{self.least:g}";{code}'


WHOLE, PERCENT, P_VALUE = NumberFormat(0), NumberFormat(1, percent=True), NumberFormat(least=0.001)


@dataclass(frozen=True)
class DataTable:
    """A table with the `name` of its sheet, and a `note` that says how to read it.

    `formats` is one format for all columns of decimals, or those of some columns by header.
    """

    name: str
    frame: pd.DataFrame
    note: str = ""
    formats: NumberFormat | Mapping[str, NumberFormat] = field(default_factory=dict)

    def columns(self) -> list["Column"]:
        """Return the levels of the index, and then the columns."""
        index, frame = self.frame.index, self.frame
        labels = [
            Column(_text(name or ""), list(map(_label, index.get_level_values(at))), None)
            for at, name in enumerate(index.names)
        ]
        return labels + [
            Column(_text(name), list(map(_cell, values)), self._format(name, values))
            for name, values in frame.items()
        ]

    def _format(self, name: Any, values: pd.Series) -> NumberFormat:
        if values.dtype.kind in "iu":
            return WHOLE
        if isinstance(self.formats, NumberFormat):
            return self.formats
        return self.formats.get(name, NumberFormat())


@dataclass(frozen=True)
class Column:
    """Cells that are text, numbers, booleans or None. A column of labels has no `format`."""

    header: str
    cells: list[Any]
    format: NumberFormat | None

    @property
    def is_text(self) -> bool:
        """Whether the column reads from the left."""
        return self.format is None or all(isinstance(cell, str | None) for cell in self.cells)

    def texts(self) -> list[str]:
        """Return the cells as they are shown."""
        return [self._shown(cell) for cell in self.cells]

    def _shown(self, cell: Any) -> str:
        if isinstance(cell, bool):
            return str(cell).upper()
        if self.format is None or isinstance(cell, str | None):
            return "" if cell is None else str(cell)
        return self.format.text(cell)


@dataclass(frozen=True)
class Picture:
    """A PNG image with its title, and its width in `inches`."""

    title: str
    png: bytes
    inches: float

    @classmethod
    def of(cls, title: str, figure: "Figure") -> "Picture":
        """Render a figure."""
        figure.savefig(buffer := BytesIO(), format="png", dpi=DPI, facecolor="white")
        return cls(title, buffer.getvalue(), figure.get_figwidth())


@dataclass(frozen=True)
class Handout:
    """Results for a reader who does not run Python."""

    title: str
    warnings: list[str]
    facts: list[tuple[str, str]]
    notes: list[Notes]
    tables: list[DataTable]
    pictures: list[Picture] = field(default_factory=list)


def facts_in(blocks: Iterable[object]) -> list[tuple[str, str]]:
    """Return all the labelled values among the blocks of a summary."""
    return [row for block in blocks if isinstance(block, Facts) for row in block.rows]


def _text(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple | list) else str(label)


def _label(label: Any) -> str | int:
    """Keep whole-number ids as numbers, as far as a spreadsheet holds all their digits."""
    is_id = isinstance(label, Integral) and not isinstance(label, bool) and abs(int(label)) < 1e15
    return int(label) if is_id else _text(label)


def _cell(value: Any) -> str | float | bool | None:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, Integral):
        return _label(value)
    return float(value) if isinstance(value, Real) and np.isfinite(float(value)) else _text(value)
