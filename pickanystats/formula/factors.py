"""Turn covariate terms into patsy factors whose names are bound to columns in advance.

Left alone, patsy looks a name up wherever it can, and lets a column hide a function. Here each
column reference, ``Q("...")`` included, is replaced by an alias before anything runs. So a column
may be called ``C`` or ``np``, and no other variable is in reach.
"""

import ast
import keyword
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from patsy.parse_formula import parse_formula

from pickanystats.errors import FormulaError, suggestion
from pickanystats.formula import safety
from pickanystats.io.cells import exact_key

MAX_TERMS = 1000

_FUNCTIONS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}


def as_levels(values: Iterable[Any], levels: Iterable[Any]) -> list[Any]:
    """Replace each value by the level that it spells, so that 2 and "2" are the same level."""
    known = {level: level for level in levels}
    spelt = {exact_key(level): level for level in known}
    return [known[x] if x in known else spelt.get(exact_key(x), x) for x in values]


def _categorical(data: Any, contrast: Any = None, levels: Any = None) -> Any:
    """Call patsy's ``C``, with whole numbers named as 3 rather than 3.0."""
    if isinstance(data, pd.Series | np.ndarray) and data.ndim == 1:
        data = pd.Series(data)
        if data.dtype.kind == "f" and ((data % 1 == 0) & (data.abs() < 2**53)).all():
            data = data.astype("int64")
        if isinstance(data.dtype, pd.CategoricalDtype):
            known = data.cat.categories
            levels = levels if levels is None else as_levels(levels, known)
            for setting in ("reference", "omit"):
                # patsy takes a number that is no level for a position.
                if isinstance(named := getattr(contrast, setting, None), str):
                    setattr(contrast, setting, as_levels([named], known)[0])
    return patsy.builtins.C(data, contrast, levels)


def _truth(data: Any) -> Any:
    """Return 1 and 0 as True and False, since ``~``, ``&`` and ``|`` refuse floats."""
    if getattr(getattr(data, "dtype", None), "kind", None) != "f":
        return data
    if not np.isin(data, (0, 1)).all():
        raise ValueError("~, & and | need True and False, or a comparison in brackets like (x > 2)")
    return data.astype(bool)


ENVIRONMENT = patsy.EvalEnvironment([{**_FUNCTIONS, "C": _categorical, "truth": _truth, "np": np}])


class Factor(patsy.EvalFactor):
    """A patsy factor that runs on aliases but keeps the name that the user typed."""

    def __init__(self, typed: str, bound: ast.expr, variables: Sequence[Hashable]) -> None:
        super().__init__(ast.unparse(bound))
        self._typed = typed
        self._bound = bound
        self.variables = tuple(variables)

    def name(self) -> str:
        """Return the factor as typed."""
        return self._typed

    def stages(self) -> Iterator["Factor"]:
        """Yield what each stateful transform learns from, innermost first, and then the whole."""
        for node in reversed(list(ast.walk(self._bound))):
            match node:
                case ast.Call(ast.Name(name), [data, *_]) if hasattr(
                    _FUNCTIONS.get(name), "__patsy_stateful_transform__"
                ):
                    yield Factor(self._typed, data, self.variables)
        yield self

    def learn_and_evaluate(self, data: pd.DataFrame) -> Any:
        """Return the factor's values, with its stateful transforms learnt on the same rows."""
        state: dict[str, Any] = {}
        for step in range(self.memorize_passes_needed(state, ENVIRONMENT)):
            self.memorize_chunk(state, step, data)
            self.memorize_finish(state, step)
        return self.eval(state, data)


class BoundTerms:
    """Patsy terms, checked and bound to columns. Messages call them by their `place`.

    Attributes
    ----------
    terms : list of patsy.Term
    factors : list of Factor
    aliases : dict
        The name under which the factors expect each column that they use.
    """

    def __init__(
        self,
        text: str,
        columns: Sequence[Hashable],
        text_columns: Sequence[Hashable],
        role: str,
        trust: bool,
        place: str,
    ) -> None:
        self._text, self._columns, self._role, self._place = text, list(columns), role, place
        self.aliases: dict[Hashable, str] = {}
        try:
            terms = self._expand(trust)
            codes = dict.fromkeys(factor.code for term in terms for factor in term.factors)
            trees = {code: ast.parse(code, mode="eval").body for code in codes}
            if not trust:
                for tree in trees.values():
                    safety.check_expression(tree, text_columns)
            bound = {code: self._factor(code, tree) for code, tree in trees.items()}
        except FormulaError:
            raise
        except Exception as error:  # patsy lets the errors of Python's tokenizer through.
            cause = getattr(error, "message", None) or getattr(error, "msg", None) or error
            remedy = 'Join terms with + and write an unusual name as in Q("unit price").'
            raise self._error(f"the terms cannot be read ({cause}).", remedy) from error
        self.factors = list(dict.fromkeys(bound.values()))
        # `x` and `Q("x")` are one term.
        rebound = (patsy.Term([bound[factor.code] for factor in term.factors]) for term in terms)
        self.terms = list(dict.fromkeys(rebound))

    def _expand(self, trust: bool) -> list[patsy.Term]:
        tree = parse_formula(self._text)
        if len(tree.args) > 1:
            raise self._error("'~' has no place here.", "List only the covariates.")
        self._count_terms(tree, trust)
        description = patsy.ModelDesc.from_formula(tree)
        if not description.rhs_termlist:
            raise self._error("no term is left.", "Name a covariate, or leave the term out.")
        return description.rhs_termlist

    def _count_terms(self, tree: Any, trust: bool) -> int:
        """Bound the number of terms before patsy multiplies them out."""
        counts = [self._count_terms(branch, trust) for branch in tree.args]
        if tree.type == "**" and tree.args[1].type == "NUMBER":
            order = float(tree.args[1].token.extra)
            if not trust and order > safety.MAX_EXPONENT:
                safety.refuse(self._text, "the order of its interactions is huge")
            orders = range(1, int(min(order, counts[0])) + 1)
            count = sum(math.comb(counts[0], k) for k in orders)
        elif tree.type in (":", "*"):
            count = math.prod(counts) + (sum(counts) if tree.type == "*" else 0)
        else:
            count = max(sum(counts), 1)
        if count > MAX_TERMS:
            raise self._error(f"there are over {MAX_TERMS} terms.", "Ask for fewer interactions.")
        return count

    def _factor(self, code: str, tree: ast.expr) -> Factor:
        used: list[Hashable] = []
        bound = self._bind(tree, used)
        if not used:
            raise self._error(f"{code} uses no column.", "Name a covariate there.")
        return Factor(code, bound, list(dict.fromkeys(used)))

    def _bind(self, node: Any, used: list[Hashable]) -> Any:
        """Replace the column references under `node` by aliases, and list them in `used`."""
        match node:
            case ast.Call(ast.Name("Q"), [ast.Constant(name)], []) | ast.Name(name):
                column = self._column(name)
                used.append(column)
                return ast.Name(self.aliases.setdefault(column, f"column_{len(self.aliases)}"))
            case ast.Call(ast.Name("Q")):
                raise self._error("Q() takes one name in quotes.", 'Write as in Q("unit price").')
            case ast.Call(ast.Name(name)):
                self._check_function(name)
                node.args[:1] = [self._bind(argument, used) for argument in node.args[:1]]
                node.args[1:] = [self._bind_setting(setting, used) for setting in node.args[1:]]
                for named in node.keywords:
                    named.value = self._bind_setting(named.value, used)
                return node
            case ast.UnaryOp(ast.Invert(), operand):
                return ast.UnaryOp(ast.Invert(), self._bind_truth(operand, used))
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as operator, right):
                return ast.BinOp(
                    self._bind_truth(left, used), operator, self._bind_truth(right, used)
                )
            case ast.UnaryOp(ast.Not()) | ast.BoolOp():
                raise self._error(
                    "'not', 'and' and 'or' do not work on columns.",
                    "Write ~, & and | within I(), as in I(~member & (age > 30)).",
                )
            case ast.Attribute(ast.Name("np"), name):
                if not hasattr(np, name):
                    nearest = suggestion(name, safety.NUMPY_FUNCTIONS)
                    raise self._error(f"NumPy has no {name!r}.", nearest)
                return node
        for field, child in ast.iter_fields(node):
            if isinstance(child, ast.AST):
                setattr(node, field, self._bind(child, used))
            elif isinstance(child, list):
                child[:] = [self._bind(c, used) if isinstance(c, ast.AST) else c for c in child]
        return node

    def _bind_truth(self, node: ast.expr, used: list[Hashable]) -> ast.expr:
        return ast.Call(ast.Name("truth"), [self._bind(node, used)], [])

    def _bind_setting(self, node: ast.expr, used: list[Hashable]) -> ast.expr:
        is_contrast = isinstance(node, ast.Name) and node.id in safety.CONTRASTS
        return node if is_contrast else self._bind(node, used)

    def _check_function(self, name: str) -> None:
        if name not in _FUNCTIONS:
            known = [*_FUNCTIONS, *(f"np.{function}" for function in safety.NUMPY_FUNCTIONS)]
            raise self._error(
                f"there is no function {name!r}; only patsy's and those of np are known.",
                suggestion(f"np.{name}" if name in safety.NUMPY_FUNCTIONS else name, known),
            )

    def _column(self, name: object) -> Hashable:
        # Python's parser respells some letters, such as the micro sign.
        exact = [column for column in self._columns if str(column) == str(name)]
        respelt = [c for c in self._columns if unicodedata.normalize("NFKC", str(c)) == name]
        if exact or respelt:
            return (exact or respelt)[0]
        kind, remedy = "", suggestion(name, self._columns)
        if other := {"object": "person", "person": "object"}.get(self._role):
            kind = f"{self._role} "
            remedy += f" A variable of the {other}s goes in {other}s(...)."
        error = self._error(f"there is no {kind}variable {name!r}.", remedy)
        error.unknown_variable = str(name)
        raise error

    def _error(self, cause: str, remedy: str) -> FormulaError:
        """Make an error. A column that was typed without the Q() it needs is the likely cause."""
        unquoted = re.sub(r"""Q\(\s*(["']).*?\1\s*\)""", "", self._text)
        for name in sorted(map(str, self._columns), key=len, reverse=True):
            needs_quotes = name and (not name.isidentifier() or keyword.iskeyword(name))
            if needs_quotes and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", unquoted):
                quoted = repr(name) if '"' in name or "\\" in name else f'"{name}"'
                remedy = f"Write the column {name!r} as Q({quoted})."
                break
        return FormulaError(f"In {self._place}, {cause} {remedy}")
