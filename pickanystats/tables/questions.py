"""Find the columns of one question in a wide table, and the objects that they stand for."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from pickanystats.errors import DataError, counted, listing, suggestion
from pickanystats.io.cells import MISSING_WORDS, as_list, distinct, loose_key
from pickanystats.tables.option_names import (
    option_names,
    question_in,
    split_header,
    without_code,
)
from pickanystats.tables.response_sets import response_set
from pickanystats.tables.source import Source

_WRITE_IN = re.compile(r"(?<![^\W_])other\b|specify|[-_] ?text$|comment\]", re.IGNORECASE)
#: Stata cuts a label at 80 bytes, less a space or a part of a letter at its end.
_CUT_LABEL_BYTES = 77


def answer_columns(
    source: Source, columns: Any, ids: int | None, argument: str = "columns"
) -> tuple[list[int], list[Any]]:
    """Return the positions of the columns that an argument asks for, and their objects."""
    free = [at for at in range(source.levels, len(source.names)) if at != ids]
    if (group := response_set(source, columns)) is not None:
        chosen = [source.find(name, argument) for name in group.columns]
        source.notes.append(f"{argument}={columns!r} found the set of {listing(group.columns)}.")
        return chosen, object_names(source, chosen, columns.removeprefix("$"), group.columns)
    if isinstance(columns, str):
        if found := _sharing(source, columns, free):
            found = _without_parent(source, _without_display_order(source, found), columns)
            found = _one_question(source, found, columns, argument)
            chosen = _without_write_ins(source, found)
            names = object_names(source, chosen, columns, [source.names[at] for at in chosen])
            source.notes.append(
                f"{argument}={columns!r} found {counted(len(chosen), 'column')}, from "
                f"{source.wording[chosen[0]]!r} on."
            )
            return chosen, names
        chosen = _without_write_ins(source, _under_caption(source, columns, free, argument))
    elif columns is None:
        chosen = free
    else:
        chosen = [source.find(name, argument) for name in as_list(columns)]
    if ids in chosen:
        raise DataError(
            f"Column {source.names[ids]!r} holds the ids. Take it out of {argument}=, or pass "
            "person=False."
        )
    if not chosen:
        raise DataError(f"The table has no columns of answers. Check {argument}= and person=.")
    return chosen, [source.names[at] for at in chosen]


def object_names(source: Source, chosen: list[int], text: str, short: list[Any]) -> list[Any]:
    """Name the objects of a question by the wording, or by `short` if the wording was cut off."""
    names = option_names([_wording(source, at) for at in chosen], text)
    times = Counter(names)
    alike = [at for at, name in zip(chosen, names, strict=True) if times[name] > 1]
    if alike and all(_may_be_cut(source, at) for at in alike):
        source.notes.append(
            f"The labels of {listing(source.names[at] for at in alike)} were cut off before they "
            "differ, so the objects are named after the variables."
        )
        return short
    return names


def _may_be_cut(source: Source, at: int) -> bool:
    label = source.wording[at]
    return label != source.names[at] and len(label.encode(errors="replace")) >= _CUT_LABEL_BYTES


def _wording(source: Source, at: int) -> str:
    return without_code(source.wording[at], source.names[at])


def _sharing(source: Source, text: str, free: list[int]) -> list[int]:
    """Return the columns whose headers begin with the text, or else contain it."""
    key = loose_key(text)
    pattern = re.compile(re.escape(key) + (r"(?!\d)" if key[-1:].isdigit() else ""))
    wording = [_wording(source, at) for at in range(len(source.names))]
    for test in (pattern.match, pattern.search):
        for headers in (source.names, wording):
            found = {at: match for at in free if (match := test(loose_key(headers[at])))}
            if len(found) > 1 or (found and not _captioned(source, text, free)):
                return _whole_words(source, found, text)
    return []


def _whole_words(source: Source, found: dict[int, re.Match[str]], text: str) -> list[int]:
    """Let Q1 mean Q1_1 and Q1_2 but not Q1a_1. Where there are none such, it means Q1a and Q1b."""
    rests = {at: match.string[match.end() :] for at, match in found.items()}
    whole = [at for at, rest in rests.items() if not (text[-1:].isalnum() and rest[:1].isalnum())]
    if sum(bool(rests[at]) and not _WRITE_IN.search(rests[at]) for at in whole) < 2:
        return list(found)
    if others := [source.names[at] for at in found if at not in whole]:
        source.notes.append(f"{listing(others)} were not taken to belong to {text!r}.")
    return whole


def _captioned(source: Source, text: str, free: list[int]) -> list[int]:
    captions = source.about.get("captions", {})
    return [at for at in free if loose_key(text) in loose_key(captions.get(source.names[at]))]


def _under_caption(source: Source, text: str, free: list[int], argument: str) -> list[int]:
    if found := _captioned(source, text, free):
        return found
    questions = dict.fromkeys(split_header(_wording(source, at))[0] for at in free)
    raise DataError(f"No header contains {argument}={text!r}. {suggestion(text, questions)}")


def _without_display_order(source: Source, found: list[int]) -> list[int]:
    """Leave out "Q1_DO_1", in which Qualtrics records where an option was shown."""
    shown = [at for at in found if re.search(r"\d_DO(_\d+)?$", str(source.names[at]))]
    if not 0 < len(shown) < len(found):
        return found
    names = listing(source.names[at] for at in shown)
    source.notes.append(f"{names} hold the order of display, and are no objects.")
    return [at for at in found if at not in shown]


def _without_parent(source: Source, found: list[int], text: str) -> list[int]:
    """Leave out "drinks", in which ODK and Kobo repeat "drinks/tea" and "drinks/milk" as text."""
    parents = []
    for at, following in pairwise(found):
        rest = str(source.names[following]).removeprefix(str(source.names[at]))
        if rest != str(source.names[following]) and rest[:1] in ("/", "_", "."):
            own, others = _words(source, at), _words(source, following)
            is_numeric = source.column(following).dtype.kind in "biuf"
            # "drinks/tea" is an option itself, though "drinks/tea/coffee" follows.
            above = loose_key(source.names[at]).rpartition("/")[0]
            is_option = loose_key(text) in above and source.holds_picks(at)
            is_path = rest[0] == "/" and not is_option
            if is_path or (own and is_numeric) or any(" " in x for x in own - others):
                parents.append(at)
    parents = [at for at in parents if not _WRITE_IN.search(split_header(source.wording[at])[1])]
    if parents:
        names = listing(source.names[at] for at in parents)
        source.notes.append(f"{names} sums up the columns after it, and is no object.")
    # Where the options are named after their question, other columns only begin alike.
    starts = tuple(f"{source.names[at]}/" for at in parents)
    options = [at for at in found if str(source.names[at]).startswith(starts)]
    return [at for at in options or found if at not in parents]


def _one_question(source: Source, found: list[int], text: str, argument: str) -> list[int]:
    """Refuse columns of several questions, unless the text is exactly one of them."""
    headers = {at: _wording(source, at) for at in found}
    questions, joined = defaultdict(list), 0
    for at, header in headers.items():
        question, is_sure = question_in(header, text)
        joined += is_sure
        questions[question].append(at)
    several = sum(len(own) > 1 for own in questions.values())
    if len(questions) == 1 or (joined < 2 and several < 2):
        return found
    exact = [own for name, own in questions.items() if loose_key(name) == loose_key(text)]
    if len(exact) == 1 and len(exact[0]) > 1:
        others = listing(source.names[at] for at in found if at not in exact[0])
        source.notes.append(f"{others} were not taken to belong to {text!r}.")
        return exact[0]
    raise DataError(
        f"{argument}={text!r} fits {len(questions)} questions: {listing(questions)}. "
        "Give more of the question's text, or a list of columns."
    )


def _without_write_ins(source: Source, chosen: list[int]) -> list[int]:
    """Leave out columns like "Other (please specify)" that hold what people typed."""
    headers = {at: _wording(source, at) for at in chosen}
    suspects = [at for at, x in headers.items() if _WRITE_IN.search(split_header(x)[1] or x)]
    closed = [at for at in chosen if at not in suspects]
    if not suspects or not closed:
        return chosen
    usual = MISSING_WORDS.union(*(_words(source, at) for at in closed))
    kept: list[int] = []
    for at in chosen:
        if at in suspects:
            header = loose_key(source.wording[at])
            typed = {word for word in _words(source, at) - usual if word not in header}
            repeated = any(source.wording[at] == source.wording[other] for other in kept)
            if typed or repeated or header.endswith(("- text", "_text", "-text")):
                source.notes.warn(
                    f"The write-in column {source.names[at]!r} was left out of the objects, as it "
                    "holds free text. To count write-ins, code them into columns of their own."
                )
                continue
        kept.append(at)
    return kept


def _words(source: Source, at: int) -> set[str]:
    return {loose_key(value) for value in distinct(source.column(at))[1] if isinstance(value, str)}
