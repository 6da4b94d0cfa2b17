"""Read Pabulib's .pb files: the projects of a participatory budget, and the votes on them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.ballots import BallotKind, Ballots, check_count
from pickanystats.io.cells import as_list, distinct, expanded, number_if_plain
from pickanystats.io.delimited import read_delimited
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileOptions, FileTable

_KINDS: dict[str, BallotKind] = {
    "approval": "approvals",
    "choose-1": "approvals",
    "ordinal": "rankings",
}
# A spreadsheet pads each line with separators, and may quote it.
_SECTION = re.compile(rb'(?im)^"?(META|PROJECTS|VOTES)"?[; \t]*$')
_START = re.compile(rb'(?i)\s*"?META"?[; \t]*\n\s*"?key"? *; *"?value')
_SETTING = re.compile(r'(?m)^"?(\w+)"? *; *"?([^;"\n]*)')


def is_pabulib(text: bytes) -> bool:
    """Tell a Pabulib file from a table."""
    return _START.match(text) is not None


def read_pabulib(text: bytes, options: FileOptions, notes: ReadingNotes) -> FileTable:
    """Return a row for each voter: 1 or 0, or a rank, for each project; then their covariates."""
    sections = _sections(text)
    meta = {key.lower(): x.strip() for key, x in _SETTING.findall(text[sections["META"]].decode())}
    if (kind := _KINDS.get(meta.get("vote_type", "").lower())) is None:
        raise DataError(
            f"The Pabulib file has the vote_type {meta.get('vote_type', '')!r}, which is not read. "
            f"The types that are read are {listing(_KINDS)}."
        )
    # Codes by column are meant for the voters, as they are in any other table of answers.
    absent = None if isinstance(options.na_values, Mapping) else options.na_values
    of_projects = replace(options, na_values=absent, text_columns=None)
    projects = _table(text, sections["PROJECTS"], ["project_id"], of_projects, notes)
    voters = _table(text, sections["VOTES"], ["voter_id", "vote"], options, notes)
    if projects.index.has_duplicates:
        twice = projects.index[projects.index.duplicated()].unique()
        raise DataError(f"The projects {listing(twice)} are listed twice. Keep one line of each.")
    check_count("num_projects", meta.get("num_projects"), len(projects), notes)
    check_count("num_votes", meta.get("num_votes"), len(voters), notes)
    ranks = _ranks(voters.pop("vote"), projects.index)
    listed = ~np.isnan(ranks)
    _check_totals(projects, listed.sum(axis=0), notes)
    values = ranks if kind == "rankings" else listed.astype(np.int8)
    answers = pd.DataFrame(values, voters.index, projects.index.rename(None), copy=False)
    frame = pd.concat([answers, voters], axis=1)
    return FileTable(frame, ballots=Ballots("Pabulib", kind, projects))


def _sections(text: bytes) -> dict[str, slice]:
    """Return the bytes of each section, below its title."""
    titles = list(_SECTION.finditer(text))
    names = [title[1].decode().upper() for title in titles]
    if sorted(names) != ["META", "PROJECTS", "VOTES"]:
        raise DataError(
            "A Pabulib file has the sections META, PROJECTS and VOTES, once each, but this one "
            f"has {listing(names)}. Download it again."
        )
    ends = [*(title.start() for title in titles[1:]), len(text)]
    return {x: slice(title.end(), end) for x, title, end in zip(names, titles, ends, strict=True)}


def _table(
    text: bytes, section: slice, needed: list[str], options: FileOptions, notes: ReadingNotes
) -> pd.DataFrame:
    """Return a section's table, indexed by the first of the columns that it needs."""
    options = replace(
        options,
        sep=";",
        decimal=options.decimal or ".",
        skip_rows=text.count(b"\n", 0, section.start) + 1,
        header_rows=1,
        text_columns=[*needed, *as_list(options.text_columns)],
    )
    frame = read_delimited(text[: section.stop], options, notes).frame
    names = [x.lower() if x.lower() in needed else x for x in frame.columns]
    if len(set(names)) < len(names) or not set(needed) <= set(names) or frame.empty:
        raise DataError(
            f"The section below line {options.skip_rows} needs the columns {listing(needed)}, no "
            "column twice, and at least one row. Download the file again."
        )
    table = pd.DataFrame({x: expanded(frame.iloc[:, at]) for at, x in enumerate(names)})
    ids = table.pop(needed[0])
    if ids.hasnans:
        raise DataError(f"Row {ids.isna().argmax() + 1} of its section has no {needed[0]}. Add it.")
    return table.set_axis(pd.Index(list(map(number_if_plain, ids)), name=needed[0]))


def _ranks(votes: pd.Series, projects: pd.Index) -> np.ndarray:
    """Return each project's place in each vote, voter × project, or NaN if it is not listed."""
    check_cells(len(votes), len(projects), "voters by {} projects", "Split the file.")
    column = {str(project): at for at, project in enumerate(projects)}
    codes, cells = distinct(votes)
    by_cell = np.full((len(cells) + 1, len(projects)), np.nan)
    for code, cell in enumerate(cells):
        listed = list(filter(None, map(str.strip, cell.split(","))))
        unknown = [project for project in listed if project not in column]
        if unknown or len(set(listed)) < len(listed):
            fault = (
                f"{unknown[0]!r}, which is not among the projects" if unknown else "a project twice"
            )
            raise DataError(
                f"Voter '{votes.index[(codes == code).argmax()]}' lists {fault}. Correct the vote, "
                "or download the file again."
            )
        by_cell[code, [column[project] for project in listed]] = range(1, len(listed) + 1)
    return by_cell[codes]


def _check_totals(projects: pd.DataFrame, found: Any, notes: ReadingNotes) -> None:
    if "votes" not in projects:
        return
    stated = pd.to_numeric(projects["votes"], errors="coerce").to_numpy(float)
    if (wrong := ~np.isnan(stated) & (stated != found)).any():
        at = wrong.argmax()
        notes.warn(
            f"The votes of the projects {listing(projects.index[wrong])} differ from the totals in "
            f"the file: the first has {found[at]:,}, not {stated[at]:,.0f}. The file may have been "
            "cut short or edited; compare it with the original."
        )
