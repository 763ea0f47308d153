"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]  # all cores, unless that variable is set

# Lets sums be reordered and fused so that loops use vector instructions, while NaN and infinity keep their meaning.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(*, parallel: bool = False, vector_math: bool = False, inline: bool = False) -> Callable[[F], F]:
    """Compile a function on first use and cache it on disk.

    A parallel kernel must give the same bits for any number of threads: its `prange` iterations write to
    separate elements and never share a floating-point sum.
    """

    def compile_lazily(function: F) -> F:
        return cast(
            F,
            numba.njit(
                cache=True,
                nogil=True,
                error_model="numpy",
                parallel=parallel,
                fastmath=_VECTOR_MATH if vector_math else False,
                inline="always" if inline else "never",
            )(function),
        )

    return compile_lazily
