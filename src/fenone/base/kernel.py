"""Decorators for hot loops: compiled once, cached on disk, and free of the interpreter lock.

numba's cache notices changes to a kernel's own file only, so kernels call none of another module but `hashing`.
Indices are unchecked: the Python function around a kernel checks shapes.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while infinities keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vector_kernel(function: F) -> F:
    """A kernel whose floating-point sums may be reordered."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_REORDER)(function))
