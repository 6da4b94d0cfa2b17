"""Parse a formula: a response, ``~``, and terms such as a geometry or ``segments(k)``."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import patsy.builtins

from pickanystats.errors import FormulaError, suggestion
from pickanystats.formula.options import options_in
from pickanystats.formula.safety import NUMPY_FUNCTIONS
from pickanystats.model.options import Option
from pickanystats.model.terms import random_effects

MAX_LENGTH = 20_000

_EXAMPLE = "'choice ~ unfold(dim=2) + objects(price)'"
_GEOMETRIES = ("unfold", "vector")
_TERMS = (*_GEOMETRIES, "objects", "persons", "segments", "membership")

_GEOMETRY_OPTIONS, _SEGMENT_OPTIONS, _FIT_OPTIONS = map(options_in, ("geometry", "segments", "fit"))

_STRING_OR_CHARACTER = re.compile(r""" "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' | . """, re.S | re.X)
_CLOSER = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Formula:
    """A model formula, taken apart. ``str`` gives text that parses back to an equal one.

    Attributes
    ----------
    response : str
        The name left of ``~``.
    geometry : {"unfold", "vector"} or None
        Without one the model has no map.
    options : dict
        The options typed in the geometry term, without defaults.
    objects, persons : str or None
        The patsy terms inside ``objects(...)`` and ``persons(...)``.
    segments : int or None
    spread : {"common", "own"}
        Whether each segment has a scale of its own.
    random : tuple of str
        What stands between the brackets of each random effect, such as ``1 | person``.
    membership : str or None
        The patsy terms inside ``membership(...)``.
    plain : str or None
        The patsy terms that stand by themselves, which are covariates of the answers.

    Examples
    --------
    >>> print(parse("choice~segments(2)+vector").with_dim(3))
    choice ~ vector(dim=3) + segments(2)
    """

    response: str
    geometry: Literal["unfold", "vector"] | None
    options: dict[str, object] = field(default_factory=dict, hash=False)
    objects: str | None = None
    persons: str | None = None
    segments: int | None = None
    spread: Literal["common", "own"] = "common"
    random: tuple[str, ...] = ()
    membership: str | None = None
    plain: str | None = None

    def with_dim(self, k: int) -> "Formula":
        """Return a copy whose map has `k` dimensions."""
        if self.geometry is None:
            raise FormulaError(
                f"{str(self)!r} has no geometry whose dimensions could change. Add unfold() for "
                "ideal points, or vector() for preference vectors."
            )
        return replace(self, options={**self.options, "dim": _checked("dim", k, _GEOMETRY_OPTIONS)})

    def __str__(self) -> str:
        typed = [f"{n}={self.options[n]!r}" for n in _GEOMETRY_OPTIONS if n in self.options]
        terms = [f"{self.geometry}({', '.join(typed)})"] if self.geometry else []
        if self.plain is not None:
            terms.append(self.plain)
        if self.objects is not None:
            terms.append(f"objects({self.objects})")
        if self.persons is not None:
            terms.append(f"persons({self.persons})")
        if self.segments is not None:
            spread = ", spread='own'" if self.spread == "own" else ""
            terms.append(f"segments({self.segments}{spread})")
        terms += [f"({effect})" for effect in self.random]
        if self.membership is not None:
            terms.append(f"membership({self.membership})")
        return f"{self.response} ~ {' + '.join(terms) or 1}"


def parse(text: str) -> Formula:
    """Take a formula apart, and check each option by itself.

    Parameters
    ----------
    text : str
        A response, ``~``, and terms joined by ``+`` in any order. ``choice ~ 1`` has only the
        objects' intercepts.

    Returns
    -------
    Formula

    Raises
    ------
    FormulaError
        If the text is no formula, or a name or a value is unknown.

    Examples
    --------
    >>> formula = parse("choice ~ objects(cola + diet) + unfold(3, threshold='common')")
    >>> formula.options, formula.objects
    ({'dim': 3, 'threshold': 'common'}, 'cola + diet')
    """
    response, right_side = _sides(text)
    terms: dict[str, str] = {}
    random: list[str] = []
    typed = _split(right_side, "+")
    plain = [term for term in typed if _is_plain(term)]
    for term in typed:
        # The objects have their intercepts whether or not the formula says so.
        if term in plain or (term == "1" and (plain or len(typed) == 1)):
            continue
        if effect := _random_effect(term):
            if effect in random:
                raise FormulaError(f"({effect}) appears twice in the formula. Keep one.")
            random.append(effect)
            continue
        name, inside = _name_and_inside(term)
        if name in terms:
            raise FormulaError(
                f"{name}(...) appears twice in the formula. Merge the two into one {name}(...)."
            )
        terms[name] = inside

    geometry = _geometry(terms)
    segments = {}
    if "segments" in terms:
        segments = _arguments("segments", terms["segments"], _SEGMENT_OPTIONS)
        if "k" not in segments:
            raise FormulaError("segments() needs the number of segments, as in segments(3).")
    for name in ("objects", "persons", "membership"):
        if terms.get(name) == "":
            raise FormulaError(
                f"{name}() is empty. Name covariates, as in {name}(x1 + x2), or leave it out."
            )
    return Formula(
        response=response,
        geometry=geometry,
        options=_arguments(geometry, terms[geometry], _GEOMETRY_OPTIONS) if geometry else {},
        objects=terms.get("objects"),
        persons=terms.get("persons"),
        segments=segments.get("k"),
        spread=segments.get("spread", "common"),
        random=tuple(effect for effect in random_effects() if effect in random),
        membership=terms.get("membership"),
        plain=" + ".join(plain) or None,
    )


def _sides(text: str) -> tuple[str, str]:
    if not isinstance(text, str):
        raise FormulaError(
            f"The formula must be text such as {_EXAMPLE}, not a {type(text).__name__}. "
            "It comes first, and the data second."
        )
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"The formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
    sides = _split(text, "~")
    if len(sides) != 2:
        raise FormulaError(f"The formula {text!r} needs exactly one '~', as in {_EXAMPLE}.")
    if not sides[0].isidentifier():
        raise FormulaError(
            f"Left of '~' stands {sides[0]!r}. Put the response's name there: 'choice' for picks "
            "and pairs, 'rating' for ratings and rankings."
        )
    return sides[0], sides[1]


def _outermost(text: str) -> Iterator[tuple[int, str]]:
    """Yield each position and character that is outside all brackets, outer brackets included."""
    awaited: list[str] = []
    for match in _STRING_OR_CHARACTER.finditer(text):
        token = match.group()
        if token in ("'", '"'):
            raise FormulaError(
                f"The quote {token} in {text!r} is never closed. Close it; a name that holds a "
                'quote is written as in Q("Levi\'s").'
            )
        if token in _CLOSER.values() and (not awaited or awaited.pop() != token):
            raise FormulaError(f"The {token!r} in {text!r} has no opening bracket. Pair them up.")
        if not awaited:
            yield match.start(), token
        if token in _CLOSER:
            awaited.append(_CLOSER[token])
    if awaited:
        raise FormulaError(f"A bracket in {text!r} is never closed. Add {awaited[-1]!r}.")


def _split(text: str, separator: str) -> list[str]:
    cuts = [position for position, token in _outermost(text) if token == separator]
    bounds = zip([-1, *cuts], [*cuts, len(text)], strict=True)
    return [text[start + 1 : stop].strip() for start, stop in bounds]


def _is_plain(term: str) -> bool:
    """Whether a term is for patsy, and no term or option of ours, misspelt or misplaced."""
    outline = "".join(token for _, token in _outermost(term))
    if not term or term in ("0", "1") or "=" in outline or "|" in outline:
        return False
    if outline.startswith("("):
        return "|" not in "".join(token for _, token in _outermost(term[1 : term.rfind(")")]))
    functions = re.findall(r"(?<![\w.])(\w+)\s*\(", outline)
    is_ours = re.split(r"\W", outline)[0] in _TERMS
    return not is_ours and all(name in patsy.builtins.__all__ for name in functions)


def _random_effect(term: str) -> str | None:
    """Return what stands between the brackets of a term such as ``(1 | person)``."""
    outline = "".join(token for _, token in _outermost(term))
    if "|" not in (term if outline.startswith("(") else outline):
        return None
    typed = re.sub(r"\s*([(|:+)])\s*", r"\1", term).replace("object:person", "person:object")
    for written in random_effects():
        if typed == f"({written.replace(' ', '')})":
            return written
    known = "; ".join(f"({written}) for {meaning}" for written, meaning in random_effects().items())
    raise FormulaError(
        f"{term!r} is not a random effect that can be fitted. These can, each in brackets: {known}."
    )


def _name_and_inside(term: str) -> tuple[str, str]:
    if not term:
        raise FormulaError(f"A term is missing after '~' or beside a '+'. Write as in {_EXAMPLE}.")
    outline = "".join(token for _, token in _outermost(term))
    name = re.split(r"\W", outline)[0]
    if name not in _TERMS:
        raise FormulaError(_unknown_term(term, name))
    if not re.fullmatch(r"\w+\s*(\(\))?", outline):
        raise FormulaError(
            f"{term!r} is not one term. Write each as {name}(...) and join them with '+' only. "
            "Interactions and '- 1' go inside objects(...) or persons(...), and options of the "
            "fit go after the formula."
        )
    return name, term[len(name) :].strip()[1:-1].strip()


def _unknown_term(term: str, name: str) -> str:
    if name in _FIT_OPTIONS and term[len(name) :].lstrip().startswith(("=", "(")):
        return _home_of(name)
    if name in _GEOMETRY_OPTIONS | _SEGMENT_OPTIONS and term[len(name) :].lstrip().startswith("="):
        return _home_of(name)
    if term in ("0", "1"):
        return f"An intercept is set inside a covariate term, as in objects({term} + price)."
    known = (*_TERMS, *(f"np.{function}" for function in NUMPY_FUNCTIONS))
    nearest = (
        suggestion(f"np.{name}", known) if name in NUMPY_FUNCTIONS else suggestion(name, _TERMS)
    )
    return (
        f"{term!r} is not a term of the formula. {nearest} A covariate of the answers stands by "
        "itself, or in patsy's and NumPy's functions; others go inside objects() or persons()."
    )


def _home_of(option: str) -> str:
    """Say where a known option belongs."""
    if option in _FIT_OPTIONS:
        return (
            f"{option}= is an option of the fit, not of the formula. "
            f"Write fit(formula, data, {option}=...)."
        )
    if option in _GEOMETRY_OPTIONS:
        return f"{option}= belongs in the geometry term. Write unfold({option}=...)."
    return f"{option}= belongs in the segments term, as in segments(k=3, spread='own')."


def _geometry(terms: dict[str, str]) -> Literal["unfold", "vector"] | None:
    if "unfold" in terms and "vector" in terms:
        raise FormulaError(
            "The formula has two geometries. Keep either unfold(...) or vector(...); "
            "to compare them, fit one model with each."
        )
    if "unfold" in terms:
        return "unfold"
    return "vector" if "vector" in terms else None


def _arguments(term: str, inside: str, allowed: dict[str, Option]) -> dict[str, Any]:
    """Read a term's options. The first allowed one may be given without its name."""
    first = next(iter(allowed))
    arguments = _split(inside, ",")
    if not arguments[-1]:
        arguments.pop()
    options: dict[str, Any] = {}
    for position, argument in enumerate(arguments):
        named = re.fullmatch(r"(\w+)\s*=\s*(.*)", argument, re.S)
        if not named and position > 0:
            raise FormulaError(
                f"{argument!r} in {term}(...) needs an option's name, as in {first}=2. "
                f"The options are {', '.join(allowed)}."
            )
        name, value = named.groups() if named else (first, argument)
        if name not in allowed:
            raise FormulaError(_unknown_option(term, name, allowed))
        if name in options:
            raise FormulaError(f"{name}= is given twice in {term}(...). Keep one.")
        options[name] = _checked(name, _literal(name, value, allowed), allowed)
    return options


def _unknown_option(term: str, name: str, allowed: dict[str, Option]) -> str:
    if name in (*_FIT_OPTIONS, *_GEOMETRY_OPTIONS, *_SEGMENT_OPTIONS):
        return _home_of(name)
    if name in _TERMS:
        return f"{name} is a term of its own. Write {term}(...) + {name}(...)."
    return f"{term}(...) has no option {name!r}. {suggestion(name, allowed)}"


def _literal(name: str, text: str, allowed: dict[str, Option]) -> object:
    try:
        value = ast.literal_eval(text)
        repr(value)  # Fails on an integer too long for a message.
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError, OverflowError):
        raise FormulaError(
            f"{name}={text} is not a plain value, and a formula sees none of your variables. "
            f"{name}= takes {_description(allowed[name])}."
        ) from None
    return value


def _checked(name: str, value: object, allowed: dict[str, Option]) -> object:
    takes = allowed[name].values
    if takes.accepts(value):
        return int(value) if isinstance(value, np.integer) else value
    nearest = f" {suggestion(value, takes.choices)}" if takes.choices else ""
    subject = "segments(k)" if name == "k" else f"{name}="
    raise FormulaError(f"{subject} takes {_description(allowed[name])}, not {value!r}.{nearest}")


def _description(option: Option) -> str:
    return option.values.wanted + " in quotes" * bool(option.values.choices)
