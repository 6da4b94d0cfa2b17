"""Split cells like ``a;b;c`` into their options, keeping whole the labels that hold a comma."""

import re
from collections import Counter, defaultdict
from itertools import pairwise

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, loose_key
from pickanystats.io.notes import ReadingNotes

_SEPARATORS = (";", "|", "\n", ",")
_ENCLOSED = r'\([^()]{0,300}\)|\[[^\[\]]{0,300}\]|"[^"]{0,300}"'
_AMOUNT = r"[$€£]\d{1,3}(?:,\d{3})+|\d(?:,000)+"
# As in "a > b = c", and in PrefLib's "1,{2,3}".
_TIE = re.compile(r"^(?=.*>).*=|\{[^{}]*,[^{}]*\}", re.DOTALL)
_CODE = re.compile(r"[a-zA-Z]*\d+|.*_.*")
_CONVINCING = 3
"""In this many different cells, two parts that never occur apart are taken as one label."""
_CLAUSE = re.compile(r"(if|when|but|and|or|unless|except|including|such as|e\.g\.|i\.e\.) ")


def split_cells(
    texts: list[str], separator: str | None, known: list[str], in_order: bool, notes: ReadingNotes
) -> list[list[str]]:
    """Return the options in each text. `known` labels are never split."""
    if separator is None:
        candidates = (*_SEPARATORS, ">") if in_order else _SEPARATORS
        separator = _find_separator(texts, known, candidates)
        if any(separator in text for text in texts):
            notes.append(f"The answers were split at {separator!r}; separator= changes that.")
        else:
            notes.append("Each cell was read as a single option; separator= changes that.")
    if in_order and (tied := next(filter(_TIE.search, texts), None)) and not known:
        raise DataError(
            f"{tied!r} has a tie. Give such rankings as a column of ranks per object. If it is "
            "none, list the labels with options=."
        )
    parts = _split(texts, separator, known)
    if in_order and any(parts) and all(map(_is_numbered, parts)):
        notes.append("The places before the objects' names, as in '1. Tea', were cut off.")
        return [[part.split(maxsplit=1)[1] for part in own] for own in parts]
    # Every object is in a full ranking, so it says little that two of them keep together.
    if known or (in_order and separator.strip() != ","):
        return parts
    return _rejoined(texts, parts, separator, notes)


def _is_numbered(parts: list[str]) -> bool:
    return all(re.match(rf"{place}[.):]\s", part) for place, part in enumerate(parts, start=1))


def _split(texts: list[str], separator: str, known: list[str]) -> list[list[str]]:
    """Split at the separator, except within brackets, quotation marks, amounts or known labels."""
    mark = re.escape(separator)
    whole = [
        rf"\s*{re.escape(label)}\s*(?={mark}|\Z)"
        for label in sorted(known, key=len, reverse=True)
        if separator in label
    ]
    any_part = rf"(?:{_ENCLOSED}|{_AMOUNT}|(?!{mark}).)*"
    part = re.compile(rf"({'|'.join([*whole, any_part])})(?:{mark}|\Z)", re.DOTALL | re.IGNORECASE)
    return [[label for found in part.findall(text) if (label := _bare(found))] for text in texts]


def _bare(part: str) -> str:
    part = part.strip()
    is_quoted = part.count('"') == 2 and part[0] == part[-1] == '"'
    return part[1:-1].strip() if is_quoted else part


def _find_separator(texts: list[str], known: list[str], candidates: tuple[str, ...]) -> str:
    """Prefer a separator that cuts out parts which recur: one in a write-in does not."""
    present: list[str] = []
    for separator in candidates:
        if not any(separator in text for text in texts):
            continue
        parts = _split(texts, separator, known)
        if separator == "," and present:
            joints = _joints(parts, separator)[0]
            parts = [_join(text, own, joints) for text, own in zip(texts, parts, strict=True)]
        seen = Counter(loose_key(part) for own in [known, *parts] for part in set(own))
        cut = [part for own in parts if len(own) > 1 for part in own]
        if any(seen[loose_key(part)] > 1 for part in cut):
            return separator
        if cut:
            present.append(separator)
    plain = [text for text in texts if not any(mark in text for mark in candidates)]
    words = [text.split() for text in plain if text.lower() not in MISSING_WORDS]
    if known and not present:
        keys = set(map(loose_key, known))
        lists = [own for own in words if loose_key(" ".join(own)) not in keys and own]
        if any(keys.issuperset(map(loose_key, own)) for own in lists):
            return " "
    elif not known and (example := _spaced_list(words)):
        raise DataError(
            f'{example!r} may be one option or several. Pass separator=" " if spaces stand '
            "between the options, as ODK and Kobo write them, or else separator=';'."
        )
    return (present or candidates)[0]


def _spaced_list(cells: list[list[str]]) -> str | None:
    """Return a cell whose words look like options: they are codes, or they recur."""
    seen = Counter(word for own in cells for word in set(own))
    starts, ends = ({own[at] for own in cells if own} for at in (0, -1))
    are_codes = all(word == word.lower() or re.search(r"[\d_]", word) for word in seen)
    neighbours = {pair for own in cells for pair in pairwise(own)}
    for own in cells:
        # "tea" in "green tea" and "black tea" only ever ends a cell.
        free = [word for word in own if word in starts and word in ends]
        recur = all(seen[word] > 1 for word in own)
        # "rice maize" is "rice beans maize" less one option.
        skips = any(pair in neighbours for pair in zip(own, own[2:], strict=False))
        is_list = all(map(_CODE.fullmatch, own)) or (free or skips if are_codes else free and recur)
        if len(own) > 1 and is_list:
            return " ".join(own)
    return None


def _rejoined(
    texts: list[str], parts: list[list[str]], separator: str, notes: ReadingNotes
) -> list[list[str]]:
    """Put labels like "Salt, pepper" together again, where the parts never occur apart."""
    joints, doubts = _joints(parts, separator)
    if doubts:
        notes.warn(
            f"{listing(doubts)} were split into options that only ever occur together. "
            "If each is one label, list the labels with options=."
        )
    joined = [_join(text, own, joints) for text, own in zip(texts, parts, strict=True)]
    if joints:
        labels = {x for own in joined for x in own} - {x for own in parts for x in own}
        notes.warn(
            f"{listing(sorted(labels))} were each kept within one label, as their parts never "
            "occur apart. To settle this, list the labels with options=."
        )
    if separator.strip() == "," and (twice := [x for x in joined if len(set(x)) < len(x)]):
        notes.warn(
            f"The cell {', '.join(twice[0])!r} names an option twice, so its labels may hold "
            "commas. If they do, list them with options=."
        )
    return joined


def _joints(parts: list[list[str]], separator: str) -> tuple[set[tuple[str, str]], list[str]]:
    """Return the neighbouring parts that are one label, and those that may be."""
    before: defaultdict[str, set[str]] = defaultdict(set)
    after: defaultdict[str, set[str]] = defaultdict(set)
    together: Counter[tuple[str, str]] = Counter()
    repeated = set()
    for own in parts:
        keys = list(map(loose_key, own))
        for left, right in pairwise(["", *keys, ""]):
            after[left].add(right)
            before[right].add(left)
        together.update(pairwise(own))
        repeated |= {key for key, times in Counter(keys).items() if times > 1}
    is_capitalised = not any(own[0][0].islower() for own in parts if own)
    has_commas = separator.strip() == ","
    # Parts that are always followed, and only by parts that follow nothing else.
    heads = {key for key in after if all(tail and before[tail] == {key} for tail in after[key])}
    # Endings that several labels share, as "if dry" does in "Walk, if dry" and "Cycle, if dry".
    endings = {
        tail: all(after[key] == {tail} for key in lefts)
        for tail, lefts in before.items()
        if tail and "" not in lefts and len(lefts) > 1
    }

    joints, doubts = set(), []
    for (left, right), count in together.items():
        if left.isdigit() and right.isdigit():
            continue
        key, tail = loose_key(left), loose_key(right)
        is_inseparable = key in heads and len(after[key]) == 1
        runs_on = is_capitalised and right[0].islower()
        is_clause = "" not in before[tail] and _CLAUSE.match(right) is not None
        if tail in endings:
            is_one = tail in repeated or (runs_on and endings[tail])
            is_doubtful = has_commas and (runs_on or endings[tail])
        else:
            is_one = (key in heads and runs_on) or (is_inseparable and count >= _CONVINCING)
            is_doubtful = is_inseparable and count > 1
        # "Yes" opens both labels in "Yes, Tea, Yes, Milk".
        is_opening = "" not in after[key] and (key in repeated or key in ("yes", "no"))
        if has_commas and (is_one or is_clause or is_opening):
            joints.add((left, right))
        elif is_doubtful:
            doubts.append(f"{left}{separator}{right}")
    return joints, doubts


def _join(text: str, parts: list[str], joints: set[tuple[str, str]]) -> list[str]:
    labels = parts[:1]
    for left, right in pairwise(parts):
        if (left, right) in joints:
            labels[-1] += f", {right}" if f"{left}, {right}" in text else f",{right}"
        else:
            labels.append(right)
    return labels
