"""What every format returns, and the limits and checks that the formats share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

MAX_ORDER = 16384
MAX_TEXT_BYTES = 128 * 2**20
#: The largest complex matrix, and room for headers.
MAX_BINARY_BYTES = 16 * MAX_ORDER**2 + 2**20


@dataclass(frozen=True)
class StoredMatrix:
    """A matrix with the digits that its file holds.

    The parts are separate because decimal text is kept as `decimal.Decimal`, which has no complex type:
    rounding it is left to the precision that the matrix will be used in.

    Attributes:
        real: A 2-D array: float32 or float64 from a binary file, `Decimal` objects from text.
        imag: The same for the imaginary part, or None for a real matrix.
        notes: What was skipped or assumed, to be shown to the user.
    """

    real: NDArray[Any]
    imag: NDArray[Any] | None
    notes: tuple[str, ...]


def check_shape(shape: Sequence[int]) -> None:
    """Refuse a shape that is no matrix or vector, or too large. Call this before allocating it."""
    if len(shape) not in (1, 2):
        raise ValueError(f"the array has {len(shape)} dimensions; a matrix has 2")
    size = " x ".join(map(str, shape))
    if min(shape) < 1:
        raise ValueError(f"the matrix is empty ({size})")
    if max(shape) > MAX_ORDER:
        raise ValueError(f"the size {size} is past the limit of {MAX_ORDER} rows or columns")


def choose_variable(names: Sequence[str], variable: str | None) -> str:
    """The name to read. One among several is never guessed, since any of them could be the matrix."""
    if not names:
        raise ValueError("holds no variables")
    listing = ", ".join(names)
    if variable is None:
        if len(set(names)) > 1:
            raise ValueError(f"holds several variables ({listing}); choose one with --variable")
        variable = names[0]
    if variable not in names:
        raise ValueError(f"has no variable {variable!r}; it holds {listing}")
    if names.count(variable) > 1:
        raise ValueError(f"holds {variable!r} more than once; keep only one")
    return variable


def check_unnamed(variable: str | None) -> None:
    """Refuse a name for a file that has none: the user probably meant another file."""
    if variable is not None:
        raise ValueError(f"has no named variables, so no {variable!r}; leave out --variable")
