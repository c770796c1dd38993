"""Numbers as text."""

from math import isnan


def significant(value: complex, digits: int = 12) -> str:
    if isnan(value.real):
        return ""
    return f"{value.real:#.{digits}g}" + (f"{value.imag:+#.{digits}g}i" if value.imag else "")


def fixed(value: complex, decimals: int) -> str:
    if isnan(value.real):
        return ""
    return f"{value.real:.{decimals}f}" + (f"{value.imag:+.{decimals}f}i" if value.imag else "")


def magnitude(value: float) -> str:
    return "" if isnan(value) else f"{value:.1e}"
