"""Numbers as text."""

from math import floor, isnan, log10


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


def right_digits(value: complex, error: float) -> str:
    """How many significant digits of a value an error leaves; nothing for a zero."""
    if not 0 < error < abs(value):
        return ""
    return str(floor(log10(abs(value))) + 1 + floor(-log10(error)))


def rounded_to(value: complex, error: float) -> str:
    """Without the digits that the error reaches."""
    if not error < abs(value):
        return "0"
    return significant(value, max(int(right_digits(value, error)), 1))
