"""Read PrefLib's files of rankings: .soc, .soi, .toc and .toi, in the present and the old form."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.ballots import Ballots, check_count
from pickanystats.io.cells import number_if_plain
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileTable

_ORDERS = ("soc", "soi", "toc", "toi")
_OTHER_KINDS = {"cat": "ratings in categories", "wmd": "a weighted matching graph"}
_HEADER = re.compile(rb"(?im)^[ \t]*# *(DATA TYPE|NUMBER ALTERNATIVES|ALTERNATIVE NAME \d+) *:")
_COMMENTS = re.compile(rb"(?:\s*+#.*+)++")
# Until 2022: the number of alternatives, a line for each, and a line of three counts.
_OLD_HEADER = re.compile(rb"\s*(\d{1,6}) *\n((?:\d{1,6},.*\n)+?)(\d+),(\d+),(\d+) *\n(?=\d+,[\d{])")
_GROUP = re.compile(r"\d{1,9}|\{(?:\d{1,9}(?:,\d{1,9})*+)?\}", re.ASCII)
_ORDER = re.compile(
    rf"(\d{{1,99}})[:,]((?:{_GROUP.pattern})(?:,(?:{_GROUP.pattern}))*+)?", re.ASCII
)


@dataclass(frozen=True)
class _Header:
    """What a file says about itself, and the numbered lines of its orders."""

    names: dict[int, str]
    counts: dict[str, str]
    lines: list[tuple[int, str]]


def is_preflib(text: bytes) -> bool:
    """Tell a PrefLib file from a table."""
    if comments := _COMMENTS.match(text):
        return _HEADER.search(comments[0]) is not None
    old = _OLD_HEADER.match(text)
    return old is not None and old[2].count(b"\n") == int(old[1])


def read_preflib(text: bytes, notes: ReadingNotes) -> FileTable:
    """Return a row of ranks for each voter. Tied alternatives share the mean of their places."""
    header = _header(text) if text.lstrip().startswith(b"#") else _old_header(text)
    counts, orders = [], []
    for number, line in header.lines:
        count, ranks = _order(number, line)
        if header.names and (unknown := ranks.keys() - header.names.keys()):
            raise DataError(
                f"Line {number} ranks alternative {min(unknown)}, which the header does not name. "
                "Correct the line, or download the file again."
            )
        counts.append(count)
        orders.append(ranks)
    names = header.names or dict.fromkeys(sorted(set().union(*orders)), "")
    if not sum(counts) or not names:
        raise DataError("The PrefLib file holds no rankings. Download it again.")
    check_cells(sum(counts), len(names), "voters by {} alternatives", "Check the counts.")
    for what, found in {
        "NUMBER ALTERNATIVES": len(names),
        "NUMBER VOTERS": sum(counts),
        "NUMBER UNIQUE ORDERS": len(orders),
    }.items():
        check_count(what, header.counts.get(what), found, notes)
    orders = [ranks for ranks, count in zip(orders, counts, strict=True) if count]
    column = {alternative: at for at, alternative in enumerate(names)}
    by_order = np.full((len(orders), len(names)), np.nan)
    for row, ranks in zip(by_order, orders, strict=True):
        row[[column[alternative] for alternative in ranks]] = list(ranks.values())
    labels = _labels(names, notes)
    by_voter = np.repeat(by_order, list(filter(None, counts)), axis=0)
    frame = pd.DataFrame(by_voter, columns=labels, copy=False)
    return FileTable(frame, ballots=Ballots("PrefLib", "rankings", pd.DataFrame(index=labels)))


def _header(text: bytes) -> _Header:
    names, stated, lines = {}, {}, []
    for number, line in enumerate(map(str.strip, text.decode().split("\n")), start=1):
        if line.startswith("#"):
            key, _, value = line[1:].partition(":")
            key = " ".join(key.upper().split())
            if named := re.fullmatch(r"ALTERNATIVE NAME ([0-9]{1,9})", key):
                names[int(named[1])] = value.strip()
            else:
                stated[key] = value.strip()
        elif line:
            lines.append((number, line))
    if (kind := stated.get("DATA TYPE", "").lower()) not in (*_ORDERS, ""):
        raise DataError(
            f"This is PrefLib's type {kind!r} ({_OTHER_KINDS.get(kind, 'no rankings')}), which is "
            f"not read. The types of rankings are {listing(_ORDERS)}."
        )
    return _Header(names, stated, lines)


def _old_header(text: bytes) -> _Header:
    found = _OLD_HEADER.match(text)
    assert found is not None
    size, listed, voters, total, unique = (part.decode() for part in found.groups())
    if voters != total:
        raise DataError(
            "This is an old PrefLib file of type 'pwg' or 'wmg' (a graph of pairwise counts), "
            f"which is not read. The types of rankings are {listing(_ORDERS)}."
        )
    pairs = (line.partition(",") for line in listed.strip().split("\n"))
    names = {int(at): name.strip() for at, _, name in pairs}
    counts = {"NUMBER ALTERNATIVES": size, "NUMBER VOTERS": voters, "NUMBER UNIQUE ORDERS": unique}
    below = enumerate(text[found.end() :].decode().split("\n"), start=found[0].count(b"\n") + 1)
    return _Header(names, counts, [(number, line) for number, line in below if line.strip()])


def _order(number: int, line: str) -> tuple[int, dict[int, float]]:
    """Return the count of a line such as "31: 3,{1,2}", and the rank of each alternative."""
    found = _ORDER.fullmatch("".join(line.split()))
    if found is None or re.search(r"\d\s+\d", line):
        raise DataError(
            f"Line {number}, {line[:60]!r}, is not a count of voters and an order, as in "
            "'31: 3,{1,2}'. Correct it, or download the file again."
        )
    ranks: dict[int, float] = {}
    for group in _GROUP.findall(found[2] or ""):
        tied = list(map(int, re.findall(r"\d+", group)))
        taken = len(ranks)
        ranks |= dict.fromkeys(tied, taken + (len(tied) + 1) / 2)
        if len(ranks) < taken + len(tied):
            raise DataError(f"Line {number} ranks an alternative twice. Correct it.")
    return int(found[1]), ranks


def _labels(names: dict[int, str], notes: ReadingNotes) -> pd.Index:
    """Label the alternatives by name, with the number added where a name is shared."""
    times = Counter(names.values())
    if shared := [name for name in times if name and times[name] > 1]:
        notes.append(f"Several alternatives are called {listing(shared)}, so each got its number.")
    labels = [f"{x} ({at})" if x and times[x] > 1 else x or str(at) for at, x in names.items()]
    return pd.Index(list(map(number_if_plain, labels)))
