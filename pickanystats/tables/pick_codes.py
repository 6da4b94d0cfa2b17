"""Turn the many spellings of "picked" and "not picked" into 1 and 0."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from pickanystats.arrays import Bools
from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, loose_key, missing_keys
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.numerals import marks_that_fit
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.layout import Grid

Blank: TypeAlias = Literal["missing", "not picked"]

_TICKED = ("checked", "selected", "ticked", "mentioned", "chosen")
_NOT_TICKED = tuple(f"not {word}" for word in _TICKED)
_YES = ("1", "true", "t", "yes", "y", "x", "✓", "✔", *_TICKED)
_NO = ("0", "false", "f", "no", "n", "unchecked", "unselected", "unticked", *_NOT_TICKED)
_NEGATIVE = re.compile(
    r"(not?|non|never|nicht|nein|niet|nee|nej|nei|ikke|inte|não|nie|absent)\b|.*(n't| not)\b"
)
#: Qualtrics' code for an option that was seen and left alone.
_SEEN = "-99"
USUAL_PICK_CODES = (
    dict.fromkeys(MISSING_WORDS, np.nan) | dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
)


def stated_codes(**arguments: tuple[Any, float]) -> dict[str, float]:
    """Return the meaning of each code that the arguments state, if they do not disagree."""
    meanings: dict[str, float] = {}
    stated_by: dict[str, str] = {}
    for argument, (codes, meaning) in arguments.items():
        for key in map(code_key, as_list(codes)):
            if stated_by.setdefault(key, argument) != argument:
                raise DataError(
                    f"{key!r} is in both {stated_by[key]}= and {argument}=. Choose one."
                )
            meanings[key] = meaning
    return meanings


def read_picks(
    grid: Grid,
    picked: Any,
    not_picked: Any,
    missing: Any,
    blank: Blank | None,
    notes: ReadingNotes,
    counted_value: Any = None,
) -> np.ndarray:
    """Return the picks as 1, 0 and NaN, person × object.

    The `counted_value` of a multiple-response set is the pick, unless `picked` names another.
    """
    if blank not in (None, "missing", "not picked"):
        raise DataError(f"blank={blank!r} is unknown. Use 'missing' or 'not picked'.")
    by_number = picked is None and counted_value is not None
    picked = counted_value if by_number else picked
    stated = stated_codes(
        picked=(picked, 1), not_picked=(not_picked, 0), missing=(missing_keys(missing), np.nan)
    )
    columns = [x.unlabelled(stated, by_number or _is_dummy(x, stated)) for x in grid.columns]
    grid = replace(grid, columns=columns)
    keys = [set(map(code_key, cells.values)) for cells in grid.columns]
    if picked is None:
        _refuse_reversed(grid)
        labels = _own_labels(grid, [own - stated.keys() for own in keys])
        meanings = [USUAL_PICK_CODES | own | stated for own in labels]
    else:
        meanings = [_beside_picked(keys, stated, not_picked is None, notes)] * len(keys)
    pairs = zip(keys, meanings, strict=True)
    says_no = any(meaning.get(key) == 0 for own, meaning in pairs for key in own)
    _refuse_unknown(grid, meanings, picked, says_no)
    said = set().union(*keys) - USUAL_PICK_CODES.keys() - stated.keys()
    if picked is None and said:
        notes.append(
            f"An option's own label, as in {listing(sorted(said), 2)}, was read as a pick."
        )

    values = np.empty((len(columns), len(grid.persons.labels)), dtype=np.float32)
    for row, cells, meaning in zip(values, columns, meanings, strict=True):
        row[:] = cells.decode(meaning)
    if blank is None and not says_no and any(cells.hides_missing_codes for cells in columns):
        raise DataError(
            "The columns have missing codes but no code for 'not picked', so a blank could "
            "be either. Choose with blank='missing' or blank='not picked'."
        )
    meant = blank or ("missing" if says_no or not any(keys) else "not picked")
    blanks = np.array([cells.codes < 0 for cells in columns])
    if meant == "not picked" and blanks.any():
        blanks &= ~_coded_as_missing(grid, blanks, stated, says_no)
        values[blanks] = 0
    if blank is None and (n_blank := int(blanks.sum())):
        notes.append(
            f"{counted(n_blank, 'blank cell')} {'was' if n_blank == 1 else 'were'} read as "
            f"{meant}, since {'some' if says_no else 'no'} cells say 'not picked'; blank= changes "
            "that."
        )
    return values.T.astype(float, order="C")


def _coded_as_missing(grid: Grid, blanks: Bools, stated: dict[str, float], says_no: bool) -> Bools:
    """Mark the blanks (object × person) that a file wrote as N/A or the like, not as empty."""
    nothing = AnswerColumn(np.full(blanks.shape[1], -1), [])
    columns = [x.missing_codes() if x.missing_codes else nothing for x in grid.columns]
    coded = np.array([cells.codes >= 0 for cells in columns])
    if (blanks & ~coded).any():
        return coded

    # With no empty cell anywhere, a code is the file's way to write one, as R's NA is.
    def is_meant(value: Any) -> bool:
        return code_key(value) in stated or (says_no and code_key(value) not in MISSING_WORDS)

    return np.array([cells.translate(is_meant, blank=0) == 1 for cells in columns])


def _refuse_reversed(grid: Grid) -> None:
    """Refuse to read 1 as the pick where SPSS or Stata says that it is 0."""
    for name, cells in zip(grid.objects.labels, grid.columns, strict=True):
        if not {0, 1} & set(cells.values):
            continue
        zero, one = (loose_key(cells.labels.get(code)) for code in (0, 1))
        is_own = loose_key(name).endswith(one)  # An option may be called "No sugar".
        denies = one in _NO or (_NEGATIVE.match(one) and not is_own) or one.endswith(zero)
        affirms = zero and zero != one and zero not in _NO and not _NEGATIVE.match(zero)
        if cells.counts_zero or zero in _YES or (affirms and denies and not marks_that_fit(zero)):
            sign = (
                "counts 0 in a multiple-response set"
                if cells.counts_zero
                else f"labels 0 {cells.labels[0]!r}"
            )
            raise DataError(
                f"The file {sign} for '{name}', so the pick may be 0 rather than 1. Say which with "
                "picked=0 or picked=1."
            )


def _is_dummy(cells: AnswerColumn, stated: dict[str, float]) -> bool:
    """Tell whether SPSS labels stand for 0 and 1, and say nothing clearer themselves."""
    labels = [
        value
        for value in cells.values
        if not {code_key(value), code_key(cells.numbers.get(value))} & stated.keys()
    ]
    numbers = {cells.numbers.get(label) for label in labels}
    is_stated = any(meaning == 1 for meaning in stated.values())
    is_clear = set(map(code_key, labels)) <= {*_YES, *_NO}
    return numbers <= {0, 1} and not is_clear and not is_stated


def _own_labels(grid: Grid, keys: list[set[str]]) -> list[dict[str, float]]:
    """Find, for each column, the option's own label, which many exports write for a pick."""
    columns_with = Counter(key for own in keys for key in own)
    # Headers like Q1_1 do not repeat the label, but then every column holds one text of its own.
    all_labelled = (
        max(map(len, keys)) == max(columns_with.values(), default=0) == 1
        and len(columns_with.keys() - USUAL_PICK_CODES.keys()) > 1
        and not any(map(marks_that_fit, columns_with))
    )
    labels = list(map(loose_key, grid.objects.labels))
    found = []
    for label, own in zip(labels, keys, strict=True):
        named = {key for key in own if not marks_that_fit(key) and f" {label}".endswith(f" {key}")}
        # An option may be called "No" or "NA", if that word is used for nothing else.
        if own != {label} or columns_with[label] > 1:
            named -= USUAL_PICK_CODES.keys()
        found.append(dict.fromkeys(own if all_labelled else named, 1.0))
    return found


def _beside_picked(
    keys: list[set[str]], stated: dict[str, float], infer: bool, notes: ReadingNotes
) -> dict[str, float]:
    """Complete the user's codes: if just one other code occurs, it means "not picked"."""
    meanings = dict.fromkeys(MISSING_WORDS, np.nan) | stated
    present = set().union(*keys)
    if not any(stated.get(key) == 1 for key in present):
        raise DataError(f"No cell holds what picked= names. They hold {listing(sorted(present))}.")
    others = present - meanings.keys()
    if infer and len(others) == 1:
        notes.append(f"{listing(others)} was read as not picked, being the only other code.")
        return meanings | dict.fromkeys(others, 0.0)
    return meanings


def _refuse_unknown(
    grid: Grid, meanings: list[dict[str, float]], picked: Any, says_no: bool
) -> None:
    """Refuse codes without a meaning, naming the rarest: it is the likeliest stray."""
    counts: Counter[Any] = Counter()
    first_column: dict[Any, int] = {}
    for at, (cells, meaning) in enumerate(zip(grid.columns, meanings, strict=True)):
        if unknown := [value for value in cells.values if code_key(value) not in meaning]:
            times = dict(zip(cells.values, np.bincount(cells.codes[cells.codes >= 0]), strict=True))
            for value in unknown:
                counts[value] += times[value]
                first_column.setdefault(value, at)
    if not counts:
        return
    value = min(counts, key=counts.__getitem__)
    at = first_column[value]
    if not says_no and (seen := [x for x in counts if code_key(x) == _SEEN]):
        raise DataError(
            f"{grid.cell_name(first_column[seen[0]], seen[0])}, which Qualtrics writes for an "
            f"option that was seen and not ticked. Pass not_picked={_SEEN}; a blank then means "
            "that the question was never seen. If it means no answer here, name it in missing=."
        )
    codes = (
        f"State the codes, as in picked=1, not_picked={value if len(counts) == 1 else 2!r}"
        if picked is None
        else "Add it to picked= or not_picked="
    )
    raise DataError(
        f"{grid.cell_name(at, value)}, which is no known code for a pick; that column holds "
        f"{listing(grid.columns[at].values)}. {codes}, or pass missing={value!r} if it means no "
        "answer. If the column is no object, use columns= or person=; for cells like 'a;b', "
        "use answers=."
    )
