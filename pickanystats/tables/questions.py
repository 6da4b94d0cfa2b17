"""Find the columns of one question in a wide table, and the objects that they stand for."""

import re
from typing import Any

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io.cells import MISSING_WORDS, as_list, distinct, loose_key
from pickanystats.tables.source import Source

# SurveyMonkey and Qualtrics write "question - option", Google Forms "question [option]".
_JOINT = re.compile(r"\s+[-–]\s+|\s*\[(?=.*\]$)")
_WRITE_IN = re.compile(r"\bother\b|specify|[-_] ?text$", re.IGNORECASE)


def answer_columns(source: Source, columns: Any, ids: int | None) -> tuple[list[int], list[Any]]:
    """Return the positions of the columns that `columns=` asks for, and their objects."""
    if isinstance(columns, str):
        chosen = _without_write_ins(source, _sharing(source, columns, ids))
        return chosen, _options([source.wording[at] for at in chosen], columns)
    if columns is None:
        chosen = [at for at in range(len(source.names)) if at != ids]
    else:
        chosen = [source.find(name, "columns") for name in as_list(columns)]
    if ids in chosen:
        raise DataError(f"Column {source.names[ids]!r} holds the ids. Take it out of columns=.")
    if not chosen:
        raise DataError("The table has no columns of answers. Check columns= and person=.")
    return chosen, [source.names[at] for at in chosen]


def _sharing(source: Source, text: str, ids: int | None) -> list[int]:
    """Return the columns whose headers begin with the text, or else contain it."""
    key = loose_key(text)
    pattern = re.compile(re.escape(key) + (r"(?!\d)" if key[-1:].isdigit() else ""))
    for test in (pattern.match, pattern.search):
        for headers in (source.names, source.wording):
            found = [at for at, name in enumerate(headers) if at != ids and test(loose_key(name))]
            if found:
                return _one_question(source, found, text)
    questions = dict.fromkeys(_JOINT.split(header)[0] for header in source.wording)
    raise DataError(f"No header contains columns={text!r}. {suggestion(text, questions)}")


def _one_question(source: Source, found: list[int], text: str) -> list[int]:
    parts = [_JOINT.split(source.wording[at]) for at in found]
    questions = dict.fromkeys(part[0] for part in parts)
    if len(questions) > 1 and sum(len(part) > 1 for part in parts) > 1:
        raise DataError(
            f"columns={text!r} fits {len(questions)} questions: {listing(questions)}. "
            "Give more of the question's text, or a list of columns."
        )
    return found


def _without_write_ins(source: Source, chosen: list[int]) -> list[int]:
    """Leave out columns like "Other (please specify)" that hold what people typed."""
    options = {at: _JOINT.split(source.wording[at], maxsplit=1)[-1] for at in chosen}
    suspects = [at for at in chosen if _WRITE_IN.search(options[at])]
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
            if typed or repeated or header.endswith(("- text", "_text")):
                source.notes.warn(
                    f"The write-in column {source.names[at]!r} was left out of the objects, as it "
                    "holds free text. To count write-ins, code them into columns of their own."
                )
                continue
        kept.append(at)
    return kept


def _words(source: Source, at: int) -> set[str]:
    return {loose_key(value) for value in distinct(source.column(at))[1] if isinstance(value, str)}


def _options(headers: list[str], text: str) -> list[str]:
    """Cut the shared question off the headers."""
    joints = list(_JOINT.finditer(headers[0]))
    if joints := [j for j in joints if len({header[: j.end()] for header in headers}) == 1]:
        closing = "]" if "[" in joints[-1].group() else ""
        options = [header[joints[-1].end() :].removesuffix(closing) for header in headers]
        options = [option.removeprefix("Selected Choice").lstrip(" -") for option in options]
    else:
        prefix = re.compile(rf"^{re.escape(text.rstrip(' _.:/'))}[_.:/?\s]+", re.IGNORECASE)
        options = [prefix.sub("", header) for header in headers]
        if all(option.isdigit() for option in options):
            return headers
    return [option.strip() or header for option, header in zip(options, headers, strict=True)]
