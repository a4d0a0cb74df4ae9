"""Real expressions, built with Python's operators. A comparison is an expression too, worth 1 or 0."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np


class Op(IntEnum):
    NUMBER = 0
    SYMBOL = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    POWER = 6
    NEGATE = 7
    SQRT = 8
    EXP = 9
    LOG = 10
    SIN = 11
    COS = 12
    ATAN2 = 13
    LESS = 14
    AT_MOST = 15
    EQUAL = 16
    WHERE = 17


FUNCTIONS: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.POWER: np.power,
    Op.NEGATE: np.negative,
    Op.SQRT: np.sqrt,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.SIN: np.sin,
    Op.COS: np.cos,
    Op.ATAN2: np.arctan2,
    Op.LESS: lambda a, b: np.less(a, b) * 1.0,
    Op.AT_MOST: lambda a, b: np.less_equal(a, b) * 1.0,
    Op.EQUAL: lambda a, b: np.equal(a, b) * 1.0,
    Op.WHERE: np.where,
}

decide: ContextVar[Callable[[Expr], bool]] = ContextVar("decide")
"""Answers an `if` on an expression while a device's equations are being written down."""


class Expr:
    """A node of an expression. Nodes are shared, never changed, and hashed by identity."""

    __slots__ = ("args", "op", "value")

    def __init__(self, op: Op, args: tuple[Expr, ...] = (), value: float | None = None) -> None:
        self.op = op
        self.args = args
        self.value = value

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        return decide.get()(self) if self.value is None else bool(self.value)

    def __add__(self, other: Value) -> Expr:
        return apply(Op.ADD, self, other)

    def __radd__(self, other: float) -> Expr:
        return apply(Op.ADD, other, self)

    def __sub__(self, other: Value) -> Expr:
        return apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply(Op.SUBTRACT, other, self)

    def __mul__(self, other: Value) -> Expr:
        return apply(Op.MULTIPLY, self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply(Op.MULTIPLY, other, self)

    def __truediv__(self, other: Value) -> Expr:
        return apply(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply(Op.DIVIDE, other, self)

    def __pow__(self, other: Value) -> Expr:
        return apply(Op.POWER, self, other)

    def __neg__(self) -> Expr:
        return apply(Op.NEGATE, self)

    def __abs__(self) -> Expr:
        return where(self < 0, -self, self)

    def __lt__(self, other: Value) -> Expr:
        return apply(Op.LESS, self, other)

    def __le__(self, other: Value) -> Expr:
        return apply(Op.AT_MOST, self, other)

    def __gt__(self, other: Value) -> Expr:
        return apply(Op.LESS, other, self)

    def __ge__(self, other: Value) -> Expr:
        return apply(Op.AT_MOST, other, self)

    def __eq__(self, other: Value) -> Expr:  # type: ignore[override]
        return apply(Op.EQUAL, self, other)

    def __ne__(self, other: Value) -> Expr:  # type: ignore[override]
        return 1 - (self == other)

    def __and__(self, other: Expr) -> Expr:
        return self * other

    def __or__(self, other: Expr) -> Expr:
        return maximum(self, other)


class Symbol(Expr):
    """A leaf whose value is given later."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        super().__init__(Op.SYMBOL)
        self.name = name


Value: TypeAlias = Expr | float


def as_expr(value: Value) -> Expr:
    return value if isinstance(value, Expr) else Expr(Op.NUMBER, value=float(value))


def apply(op: Op, *operands: Value) -> Expr:
    """The node for `op`, with what is plain from numbers alone worked out."""
    args = tuple(map(as_expr, operands))
    values = [arg.value for arg in args]
    if None not in values:
        return as_expr(FUNCTIONS[op](*values))
    match op, *values:
        case (Op.ADD, 0, _) | (Op.MULTIPLY, 1, _) | (Op.MULTIPLY, _, 0):
            return args[1]
        case (Op.ADD | Op.SUBTRACT, _, 0) | (Op.MULTIPLY | Op.DIVIDE | Op.POWER, _, 1):
            return args[0]
        case (Op.MULTIPLY | Op.DIVIDE, 0, _):
            return args[0]
        case (Op.SUBTRACT, 0, _) | (Op.MULTIPLY, -1, _):
            return -args[1]
        case (Op.POWER, _, 2):
            return args[0] * args[0]
        case (Op.WHERE, float(condition), _, _):
            return args[1] if condition else args[2]
    return Expr(op, args)


def sqrt(x: Value) -> Expr:
    return apply(Op.SQRT, x)


def exp(x: Value) -> Expr:
    return apply(Op.EXP, x)


def log(x: Value) -> Expr:
    return apply(Op.LOG, x)


def sin(x: Value) -> Expr:
    return apply(Op.SIN, x)


def cos(x: Value) -> Expr:
    return apply(Op.COS, x)


def atan2(y: Value, x: Value) -> Expr:
    return apply(Op.ATAN2, y, x)


def where(condition: Expr, then: Value, otherwise: Value) -> Expr:
    """A choice made anew at each instant. The branch not taken may be infinite or undefined."""
    return apply(Op.WHERE, condition, then, otherwise)


def minimum(a: Value, b: Value) -> Expr:
    """The lesser. At a tie the derivative is that of `a`."""
    return where(as_expr(b) < a, b, a)


def maximum(a: Value, b: Value) -> Expr:
    """The greater. At a tie the derivative is that of `a`."""
    return where(as_expr(b) > a, b, a)


def clip(x: Value, low: Value, high: Value) -> Expr:
    return minimum(maximum(x, low), high)
