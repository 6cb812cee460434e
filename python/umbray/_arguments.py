"""From Python's values to the few forms that the native part takes."""

import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import ArgumentError


def array(name: str, value: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """Real numbers of any type and order, as a plain C array. What is masked becomes NaN."""
    try:
        given = np.asanyarray(value)
    except (TypeError, ValueError) as cause:
        raise ArgumentError(f"{name} must be an array of real numbers: {cause}") from None
    if given.dtype.kind not in "biuf":
        raise ArgumentError(f"{name} must hold real numbers, not {given.dtype}")
    with np.errstate(over="ignore"):
        if isinstance(given, np.ma.MaskedArray):
            given = np.where(np.ma.getmaskarray(given), np.nan, given.data)
        plain: NDArray[Any] = np.require(given, dtype, ["C", "A", "E"])
    return plain


def vectors(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """An array of shape (n, 3)."""
    given = array(name, value, np.float64)
    if given.ndim != 2 or given.shape[1] != 3:
        raise ArgumentError(f"{name} must have the shape (n, 3), not {given.shape}")
    return given


def floats(name: str, value: ArrayLike, count: int) -> list[float]:
    """Just so many numbers."""
    given = array(name, value, np.float64)
    if given.shape != (count,):
        raise ArgumentError(f"{name} must be {count} numbers, not an array of shape {given.shape}")
    return [float(number) for number in given]


def whole(name: str, value: object) -> int:
    """A whole number that 32 bits hold."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 <= int(value) < 2**32:
        raise ArgumentError(f"{name} must be a whole number from 0 to {2**32 - 1}, not {value!r}")
    return int(value)


def flags(keywords: Mapping[str, object]) -> list[tuple[str, bool | str]]:
    """Each keyword with its value as it would be typed. None leaves the default."""
    return [
        (name, bool(value) if isinstance(value, bool | np.bool_) else _typed(name, value))
        for name, value in keywords.items()
        if value is not None
    ]


def _typed(name: str, value: object) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, tuple | list) and all(isinstance(item, numbers.Real | str) for item in value):
        return ("x" if name == "size" else ",").join(_typed(name, item) for item in value)
    raise ArgumentError(f"{name} must be a number, a string or a sequence of them, not {value!r}")
