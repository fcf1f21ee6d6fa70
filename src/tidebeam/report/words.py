"""Numbers and lists as text."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def number_text(value: float, digits: int = 3) -> str:
    """To so many significant digits, with no exponent."""
    return typeset(np.format_float_positional(value, precision=digits, fractional=False, trim="-"))


def typeset(number: str) -> str:
    return number.replace("inf", "∞").replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def count_range(counts: ArrayLike) -> str:
    least, most = int(np.min(counts)), int(np.max(counts))
    return f"{least:,}" if least == most else f"{least:,}–{most:,}"


def number_range(values: ArrayLike) -> str:
    least, most = number_text(np.min(values)), number_text(np.max(values))
    return least if least == most else f"{least} to {most}"


def listed(names: Iterable[str]) -> str:
    *first, last = list(names) or [""]
    return " and ".join(filter(None, [", ".join(first), last]))


def joined(*parts: str, by: str = ", ") -> str:
    return by.join(filter(None, parts))


def quoted(label: str) -> str:
    return f"“{label}”"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
