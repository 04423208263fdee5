"""A term of a regression, a condition or an amount, such as `age^2` or `female and education == 'high'`."""

import ast
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from taxdb.errors import suggestion
from taxdb.support.arrays import Array, Floats

CONSTANTS = ("constant", "intercept", "const", "_cons")
_OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal},
    **{ast.Gt: np.greater, ast.GtE: np.greater_equal, ast.And: np.logical_and, ast.Or: np.logical_or},
    **{ast.Not: np.logical_not, ast.USub: np.negative},
}
_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    **{("log", 1): np.log, ("exp", 1): np.exp, ("sqrt", 1): np.sqrt, ("abs", 1): np.abs},
    **{("min", 2): np.minimum, ("max", 2): np.maximum},
}


class FaultError(Exception):
    """Its words go on from the name of what is at fault, as in "The process 'smoking'"."""


class Formula:
    """Arithmetic on columns, in which true is 1 and false is 0."""

    def __init__(self, text: str, names: str = "a fact about people") -> None:
        """`names` says what a name in it must be, for when one is not."""
        self.text = text
        self._names = names
        # As Stata and R read these, which is not as Python would.
        python = text.replace("^", "**").replace("&", " and ").replace("|", " or ")
        try:
            self._tree = ast.parse(python.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._fault("it is not a formula. Write it as age^2, or as education == 'high'.") from None

    def values(
        self, people: Mapping[str, Array], year: int, labels: Callable[[str], tuple[str, ...]]
    ) -> Floats:
        """For each person. `labels` gives the words that a column can hold."""

        def apply(operator: Callable[..., Any], *operands: Any) -> Any:
            return np.asarray(operator(*operands), dtype=np.float64)

        def column(name: str) -> Any:
            if name in people:
                return people[name] if people[name].dtype.kind == "U" else 1.0 * people[name]
            if name not in ("year", *CONSTANTS):
                hint = suggestion(name, [*people, CONSTANTS[0]]) or f" Use: {', '.join(people)}."
                raise self._fault(f"'{name}' is not {self._names}.{hint}")
            return float(year) if name == "year" else 1.0

        def value(node: ast.expr) -> Any:
            match node:
                case ast.Constant(int() | float() as number):
                    return float(number)
                case ast.Name(name):
                    return column(name)
                case ast.Compare(ast.Name(name), [ast.Eq() | ast.NotEq() as op], [ast.Constant(str(word))]):
                    if labels(name) and word not in labels(name):
                        raise self._fault(f"'{word}' is none of: {', '.join(labels(name))}.")
                    return apply(_OPERATORS[type(op)], column(name), word)
                case ast.Compare(first, operators, others) if all(type(op) in _OPERATORS for op in operators):
                    sides = [value(each) for each in (first, *others)]
                    tests = (_OPERATORS[type(op)](*sides[at : at + 2]) for at, op in enumerate(operators))
                    return reduce(
                        lambda all_so_far, test: apply(np.logical_and, all_so_far, test), tests, 1.0
                    )
                case ast.BoolOp(op, operands):
                    return reduce(lambda a, b: apply(_OPERATORS[type(op)], a, b), map(value, operands))
                case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                    return apply(_OPERATORS[type(op)], value(left), value(right))
                case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                    return apply(_OPERATORS[type(op)], value(operand))
                case ast.Call(ast.Name(name), arguments, []) if (name, len(arguments)) in _FUNCTIONS:
                    return apply(_FUNCTIONS[name, len(arguments)], *map(value, arguments))
            functions = ", ".join(name for name, _ in _FUNCTIONS)
            raise self._fault(f"it may use + - * / ^, comparisons, and, or, not, and: {functions}.")

        try:
            with np.errstate(all="ignore"):
                return np.broadcast_to(np.asarray(value(self._tree), dtype=np.float64), len(people["age"]))
        except (RecursionError, OverflowError):
            raise self._fault("it is nested too deeply, or has a number too large.") from None
        except (TypeError, ValueError):
            raise self._fault("it mixes words and numbers. Test for a word as in sex == 'male'.") from None

    def _fault(self, problem: str) -> FaultError:
        return FaultError(f'cannot use "{self.text}": {problem}')
