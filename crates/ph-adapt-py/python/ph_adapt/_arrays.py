"""From the numbers and arrays that users have to those that the compiled module takes."""

import numbers
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array: TypeAlias = NDArray[np.float64]


class Sparse(Protocol):
    """A SciPy sparse matrix or array. SciPy itself is not needed."""

    def tocoo(self) -> Any: ...


MatrixLike: TypeAlias = ArrayLike | Sparse


def real_array(value: Any, name: str) -> Array:
    """Convert to aligned native float64, refusing whatever that would change or make up."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    kind = array.dtype.kind
    if kind == "c":
        raise ValueError(f"{name} is complex, and must be real")
    # NumPy would turn None into NaN, and parse text.
    if kind not in "biuf" and not (kind == "O" and all(map(_is_real, array.flat))):
        raise TypeError(f"{name} must hold real numbers, but is {_excerpt(value)}")
    return np.require(array, np.float64, "A")


def _is_real(value: object) -> bool:
    return hasattr(value, "__float__") and not np.iscomplexobj(value)  # type: ignore[arg-type]


def _excerpt(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def real_number(value: object, name: str) -> float:
    array = real_array(value, name)
    if array.size != 1:
        raise TypeError(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())


def count(value: object, name: str) -> int:
    """Convert to a size, which may be written as a whole float such as 1e6."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, but is {_excerpt(value)}")
    if not 0 <= float(value) < 2.0**63 or value % 1:
        raise ValueError(f"{name} must be a positive whole number, but is {value}")
    return int(float(value))


def vector(value: Any, name: str) -> Array:
    """Convert a number, a list, a row or a column to one dimension."""
    if hasattr(value, "tocoo") and max(value.shape) == np.prod(value.shape):
        value = value.toarray()
    array = real_array(value, name)
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return array.reshape(-1)


def matrix(value: MatrixLike, name: str) -> _native.Matrix:
    """Convert a matrix. A number is 1 x 1; a 1-D B or P is a column, and a 1-D C or D a row."""
    if not hasattr(value, "tocoo"):
        array = real_array(value, name)
        return _native.Matrix.dense(array.reshape(_shape(array.shape, name)))
    entries = value.tocoo()
    shape = _shape(entries.shape, name)
    entries = entries.reshape(shape)
    rows, columns = entries.row.astype(np.uintp), entries.col.astype(np.uintp)
    return _native.Matrix.sparse(shape, rows, columns, real_array(entries.data, name))


def _shape(shape: tuple[int, ...], name: str) -> tuple[int, int]:
    match shape:
        case (rows, columns):
            return rows, columns
        case () | (1,):
            return 1, 1
        case (length,) if name in ("B", "P", "base"):
            return length, 1
        case (length,) if name in ("C", "D"):
            return 1, length
    hint = "; numpy.diag makes a diagonal matrix" if len(shape) == 1 else ""
    raise ValueError(f"{name} must be a matrix, but has shape {shape}{hint}")


def matrices(**given: MatrixLike | None) -> dict[str, _native.Matrix]:
    """Convert those that are given, under their names in lower case."""
    return {name.lower(): matrix(value, name) for name, value in given.items() if value is not None}
