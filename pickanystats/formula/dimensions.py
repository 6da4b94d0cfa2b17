"""The same model in another number of dimensions."""

from dataclasses import replace
from typing import Any

from pickanystats.formula.parse import Formula
from pickanystats.model.spec import OBJECT_EFFECTS, OPTIONS, RANDOM_INTERCEPT

_MAP_OPTIONS = [name for name, option in OPTIONS.items() if "map" in option.needs]


def in_dimensions(
    formula: Formula, dim: int, options: dict[str, Any]
) -> tuple[Formula, dict[str, Any]]:
    """Return the formula and options in `dim` dimensions. At 0, what describes a map is dropped."""
    formula = formula.with_dim(dim)
    if dim:
        return formula, options
    kept = {k: v for k, v in formula.options.items() if k not in _MAP_OPTIONS and v != "split"}
    by_object = kept.get("threshold", "object") == "object"
    flat = replace(
        formula,
        options=kept,
        objects=formula.objects if by_object else None,
        persons=formula.persons if RANDOM_INTERCEPT in formula.random else None,
        segments=None,
        membership=None,
        spread="common",
        random=tuple(each for each in formula.random if by_object or each != OBJECT_EFFECTS),
    )
    return flat, {name: value for name, value in options.items() if name not in _MAP_OPTIONS}
