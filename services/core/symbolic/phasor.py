"""Complex arithmetic on pairs of real expressions."""

from __future__ import annotations

from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, atan2, cos, sin, sqrt


class Phasor:
    """A complex expression. In a product or quotient with a real one, the phasor comes first."""

    def __init__(self, re: Value, im: Value) -> None:
        self.re = as_expr(re)
        self.im = as_expr(im)

    @staticmethod
    def unit(angle: Value) -> Phasor:
        return Phasor(cos(angle), sin(angle))

    def __add__(self, other: Phasor) -> Phasor:
        return Phasor(self.re + other.re, self.im + other.im)

    def __sub__(self, other: Phasor) -> Phasor:
        return Phasor(self.re - other.re, self.im - other.im)

    def __neg__(self) -> Phasor:
        return Phasor(-self.re, -self.im)

    def __mul__(self, other: Phasor | Value) -> Phasor:
        if isinstance(other, Phasor):
            return Phasor(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
        return Phasor(self.re * other, self.im * other)

    def __truediv__(self, other: Phasor | Value) -> Phasor:
        if isinstance(other, Phasor):
            return self * (other.conjugate() / other.squared())
        return Phasor(self.re / other, self.im / other)

    def __abs__(self) -> Expr:
        return sqrt(self.squared() + 1e-30)  # the offset keeps the derivative finite on a dead bus

    def conjugate(self) -> Phasor:
        return Phasor(self.re, -self.im)

    def squared(self) -> Expr:
        """The square of the magnitude."""
        return self.re * self.re + self.im * self.im

    def angle(self) -> Expr:
        return atan2(self.im, self.re)


J = Phasor(0, 1)
