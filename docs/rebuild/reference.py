"""The reference page, made from the docstrings."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import pickanystats as pa
from pickanystats.compare.crosstab import Crosstab
from pickanystats.compare.dimensions import DimensionChoice
from pickanystats.compare.procrustes import Procrustes
from pickanystats.compare.saturated import Saturated
from pickanystats.compare.segment_choice import SegmentChoice
from pickanystats.compare.selection import ModelChoice
from pickanystats.diagnostics.advice import Advice
from pickanystats.fitted.bootstrap import Bootstrap
from pickanystats.predict.position import Position
from pickanystats.report.document import Summary

PAGE = Path(__file__).resolve().parents[1] / "reference.md"
#: Classes that users receive but never construct.
RETURNED = (
    Summary,
    Bootstrap,
    Advice,
    Position,
    ModelChoice,
    DimensionChoice,
    SegmentChoice,
    Crosstab,
    Procrustes,
    Saturated,
)
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def public() -> Iterator[tuple[str, object]]:
    """Yield every public function and class with its name, and after a class its members."""
    named = [(f"pa.{name}", getattr(pa, name)) for name in pa.__all__ if name != "datasets"]
    named.sort(key=lambda pair: inspect.isclass(pair[1]))
    loaders = [(f"pa.datasets.{name}", getattr(pa.datasets, name)) for name in pa.datasets.__all__]
    for name, thing in [*loaders, *named, *((cls.__name__, cls) for cls in RETURNED)]:
        yield name, thing
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            for member, value in inspect.getmembers(thing):
                if not member.startswith("_") and (callable(value) or _is_property(value)):
                    yield f"{thing.__name__}.{member}", value


def text() -> str:
    """Return the page."""
    entries = dict(public())
    index = [f"[{name}](#{name.replace('.', '').lower()})" for name in filter(_is_top, entries)]
    blocks = [
        "<!-- Built from the docstrings by `make vignettes`. -->",
        "# Reference",
        " · ".join(index),
        *(block for name, thing in entries.items() for block in _entry(name, thing)),
    ]
    return "\n\n".join(blocks) + "\n"


def _is_top(name: str) -> bool:
    return name.startswith("pa.") or "." not in name


def _is_property(value: object) -> bool:
    return isinstance(value, property | cached_property)


def _entry(name: str, thing: object) -> Iterator[str]:
    yield f"{'##' if _is_top(name) else '###'} {name}"
    if inspect.isroutine(thing):
        parameters = inspect.signature(thing).parameters.values()
        plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
        yield f"`{name.split('.')[-1]}{inspect.Signature(plain)}`"
    summary, *sections = _SECTION.split(inspect.getdoc(thing) or "")
    yield summary.strip().replace("``", "`")
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        else:
            yield f"**{title}**"
            yield body.strip() if title == "Notes" else _as_list(body.strip().replace("``", "`"))


def _as_list(body: str) -> str:
    """Turn each `name : type` line, and the indented lines under it, into one item."""
    items = []
    for entry in re.split(r"\n(?=\S)", body):
        head, _, rest = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        item = f"- `{name}`" + (f" ({kind})" if kind else "")
        items.append(f"{item}: {' '.join(rest.split())}" if rest else item)
    return "\n".join(items)
