"""A summary: one list of blocks, printed as text, HTML, LaTeX or CSV."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import pandas as pd

from pickanystats.report import to_csv, to_html, to_latex, to_text
from pickanystats.report.blocks import Block, Facts, Notes, Table

__all__ = ["Block", "Facts", "Notes", "Summary", "Table"]


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A report that prints as text, shows in a notebook and exports to other formats.

    Labels stay text in every format, whatever characters they hold.

    Attributes
    ----------
    title : str
    blocks : list of Facts, Table or Notes

    Examples
    --------
    >>> import pandas as pd
    >>> shares = pd.DataFrame({"share": ["0.25", "0.75"]}, index=["=1+1", "Cola"])
    >>> print(Summary("Drinks", [Table("Shares", shares)]).as_csv())
    Drinks
    <BLANKLINE>
    Shares
    ,share
    '=1+1,0.25
    Cola,0.75
    """

    title: str
    blocks: list[Block]

    @property
    def tables(self) -> list[pd.DataFrame]:
        """The formatted DataFrame of each table, in order."""
        return [block.frame for block in self.blocks if isinstance(block, Table)]

    def as_text(self) -> str:
        """Return plain text, at most 80 columns wide.

        Examples
        --------
        >>> import pickanystats as pa
        >>> summary = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks()).summary()
        >>> max(map(len, summary.as_text().splitlines()))
        80
        """
        return to_text.render(self.title, self._filled_blocks())

    def as_html(self) -> str:
        """Return an HTML fragment.

        Examples
        --------
        >>> import pickanystats as pa
        >>> summary = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks()).summary()
        >>> "<table" in summary.as_html()
        True
        """
        return to_html.render(self.title, self._filled_blocks())

    def as_latex(self) -> str:
        """Return a LaTeX fragment, which needs the packages booktabs and longtable.

        Greek letters and common symbols become commands. Labels in other scripts, such as
        Chinese, are kept as typed and need an engine and a font that have them.

        Examples
        --------
        >>> import pickanystats as pa
        >>> summary = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks()).summary()
        >>> "longtable" in summary.as_latex()
        True
        """
        return to_latex.render(self.title, self._filled_blocks())

    def as_csv(self) -> str:
        """Return CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Examples
        --------
        >>> import pickanystats as pa
        >>> summary = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks()).summary()
        >>> "Persons,45" in summary.as_csv()
        True
        """
        return to_csv.render(self.title, self._filled_blocks())

    def __str__(self) -> str:
        return self.as_text()

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _filled_blocks(self) -> list[Block]:
        """Skip facts and notes with nothing in them, so that no title stands alone."""
        return [
            block
            for block in self.blocks
            if isinstance(block, Table)
            or (block.rows if isinstance(block, Facts) else block.paragraphs)
        ]


class Summarised(ABC):
    """A result that prints as its summary, in a terminal and in a notebook."""

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    @abstractmethod
    def _summary(self) -> Summary:
        """Return what is printed."""
