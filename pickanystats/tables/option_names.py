"""Cut a question off the headers of its columns, in the ways that survey tools join the two."""

import re

from pickanystats.io.cells import loose_key

# SurveyMonkey and Qualtrics write "question - option", Google Forms and LimeSurvey
# "question [option]", and REDCap "question (choice=option)".
_JOINT = re.compile(r"(?<=\S)\s+[-–—]\s+|\[(?=.*\]$)|\(choice=(?=.*\)$)", re.DOTALL)
# A word processor may have changed these in some headers only.
_PLAIN_MARKS = str.maketrans("–—‘’“”", "--''\"\"")
_CLOSING = {"[": "]", "(": ")"}
# Older Qualtrics exports write "question?-option".
_SUREST_JOINT = re.compile(r"(?<=\?)-(?=\S)")
_TIGHT_JOINT = re.compile(r"(?<=[?:.!)])-")
# These occur within names too, so they count only just before the headers begin to differ.
_WEAK_JOINT = re.compile(r"(?:[-/_.]|[:?]\s+)(?=[^\W_]*\Z)| [a-z]+-(?=[A-Z][^-]*\Z)")
_QUESTION_AFTER = re.compile(r": | [-–] |\] ")
_LIMESURVEY_CODE = re.compile(r"(?s)\w+\[\w+\]\.\s*(?=\S)|\w+(\[\w+\]|_\w+\.)\s+(?=.*\]$)")


def without_code(header: str, name: object) -> str:
    """Return a header less the code that LimeSurvey or SPSS puts before the wording."""
    code = _LIMESURVEY_CODE.match(header) or re.match(
        rf"{re.escape(str(name))}[.:]?\s+(?=\w)", header
    )
    return header[code.end() :] if code and re.search(r"\d|\[", code[0]) else header


def split_header(header: str) -> tuple[str, str]:
    """Return a header's question and option, if a sure sign parts them; else itself and ""."""
    joint = _SUREST_JOINT.search(header) or _JOINT.search(header) or _TIGHT_JOINT.search(header)
    return (header[: joint.start()].strip(), header[joint.end() :]) if joint else (header, "")


def question_in(header: str, text: str) -> tuple[str, bool]:
    """Return the part of a header that is the question with `text` in it, and if that is sure."""
    *before, last = _QUESTION_AFTER.split(header)
    key = loose_key(text)
    if before and key in loose_key(last) and key not in loose_key(" ".join(before)):
        return split_header(last)[0], False
    question, option = split_header(header)
    if option:
        return question, True
    # "Q1a_2", "Q1.5_2", "Q1#1_2" and "Q1ar2" are of other questions than "Q1".
    if code := re.match(rf"(?i){re.escape(text)}([a-z]?|[.#]\d+)(?=[_ra]\d+$)", header):
        return code[0], True
    # "Drinks? Tea" and "drinks/tea".
    found = re.match(r"[^?]*\?(?=.)|.*(?=/)", header)
    return found[0] if found else text, False


def _question_follows(headers: list[str]) -> re.Match[str] | None:
    """Find the question in headers like "Tea: Drinks?", in the ending that they share."""
    return _QUESTION_AFTER.search(_shared_start([header[::-1] for header in headers])[::-1])


def option_names(headers: list[str], text: str) -> list[str]:
    """Return what tells the headers apart. `text` is what the user gave of the question."""
    options = _after_question(headers, text)
    if options is None and len(headers) > 1 and (joint := _question_follows(headers)):
        length = len(joint.string) - joint.start()
        options = [header[:-length].removeprefix("[" * (joint[0] == "] ")) for header in headers]
    if options is None:
        shared = re.compile(rf"^{re.escape(text.rstrip(' _.:/'))}[_.:/?\s]+", re.IGNORECASE)
        options = _unless_numbers([shared.sub("", header) for header in headers], headers)
    return [option.strip() or header for option, header in zip(options, headers, strict=True)]


def _after_question(headers: list[str], text: str) -> list[str] | None:
    shared = _shared_start([header.translate(_PLAIN_MARKS) for header in headers])
    joints = [joint for joint in _JOINT.finditer(headers[0]) if joint.end() <= len(shared)]
    if joints and not _SUREST_JOINT.search(headers[0], 0, len(shared) + 1):
        # A bracket within the option, as in "Drinks? [Tea [hot]]", is no joint.
        joint = next(
            (x for x in joints if x[0] == "[" and "]" not in shared[x.end() :]), joints[-1]
        )
        closing = _CLOSING.get(joint[0][0], "")
        options = [header[joint.end() :].removesuffix(closing) for header in headers]
        if all(option.startswith("Selected Choice") for option in options):
            return [option.removeprefix("Selected Choice").lstrip(" -") for option in options]
        return options
    if tight := _TIGHT_JOINT.search(shared):
        return [header[tight.end() :] for header in headers]
    code = re.match(rf"{re.escape(text.rstrip('_./'))}[_./]+(?!\s)", shared, re.IGNORECASE)
    ends = code or _WEAK_JOINT.search(shared) or re.match(r".*\?\s+", shared, re.DOTALL)
    if not ends or (not code and len(headers) > 1 and _question_follows(headers)):
        return None
    return _unless_numbers([header[ends.end() :] for header in headers], headers)


def _shared_start(texts: list[str]) -> str:
    first, last = min(texts), max(texts)
    return first[: next((at for at, x in enumerate(first) if x != last[at]), len(first))]


def _unless_numbers(options: list[str], headers: list[str]) -> list[str]:
    """Keep Q1_1 and Q1_2 whole, as 1 and 2 would say less."""
    return headers if all(option.isdigit() for option in options) else options
