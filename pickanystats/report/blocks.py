"""The parts that a summary is made of. They hold finished text, and know no output format."""

import re
from dataclasses import dataclass

import pandas as pd

# A formatted number, which a printer may align or leave unescaped.
NUMBER = re.compile(r"[-+−]?(?:(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%?|inf)")


@dataclass(frozen=True)
class Facts:
    """Pairs of a label and a value.

    Attributes
    ----------
    rows : list of (str, str)
    title : str
    columns : {1, 2}
        With 2, the first half of the rows stands left of the second half.

    Examples
    --------
    >>> Facts([("Persons", "50"), ("Objects", "8"), ("AIC", "412.3")]).lines()
    [[('Persons', '50'), ('AIC', '412.3')], [('Objects', '8')]]
    """

    rows: list[tuple[str, str]]
    title: str = ""
    columns: int = 2

    def __post_init__(self) -> None:
        if self.columns not in (1, 2):
            raise ValueError(f"Facts take columns=1 or columns=2, not {self.columns!r}.")

    def lines(self) -> list[list[tuple[str, str]]]:
        """Return the pairs that share each line."""
        height = -(-len(self.rows) // self.columns)
        return [list(self.rows[line::height]) for line in range(height)]


@dataclass(frozen=True)
class Table:
    """A table whose cells are already formatted.

    Attributes
    ----------
    title : str
    frame : pandas.DataFrame
        Cells of text. The index labels the rows.
    note : str
        Printed below the table.
    attached : tuple of str
        Headers of columns that stay beside the column before them, if the table is split.

    Examples
    --------
    >>> Table("Shares", pd.DataFrame({"share": ["0.25"]}, index=["Cola"])).grid()
    [['', 'share'], ['Cola', '0.25']]
    """

    title: str
    frame: pd.DataFrame
    note: str = ""
    attached: tuple[str, ...] = ()

    def grid(self) -> list[list[str]]:
        """Return the header and then each row, as text, with the row's label first."""
        frame = self.frame
        corner = ", ".join(str(name) for name in frame.index.names if name is not None)
        cells = frame.astype(object).where(frame.notna(), "").to_numpy()
        rows = zip(_labels(frame.index), cells, strict=True)
        return [[corner, *_labels(frame.columns)], *([name, *map(str, row)] for name, row in rows)]


@dataclass(frozen=True)
class Notes:
    """Paragraphs of running text under a title, and any `code`, which keeps its lines.

    Examples
    --------
    >>> Notes("Warnings", ["No one picked 'Tab'."]).title
    'Warnings'
    """

    title: str
    paragraphs: list[str]
    code: str = ""


Block = Facts | Table | Notes


def _labels(index: pd.Index) -> list[str]:
    if isinstance(index, pd.MultiIndex):
        return [", ".join(map(str, parts)) for parts in index]
    return [str(label) for label in index]
