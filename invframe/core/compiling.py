"""Compiling kernels with numba, with a cache on disk wherever one can be written."""

from collections.abc import Callable
from typing import Any


def compiled(function: Callable[..., Any] | None = None, *, decorator: Any = None, **options: Any) -> Any:
    """Compile a function as `numba.njit(nogil=True, cache=True, **options)` would, or with another numba `decorator`.

    numba caches beside the source, or else in the user's cache folder. Where neither can be written, as in a
    read-only install run without a home folder, numba raises an error; this compiles in every process instead.

    Example:
        @invframe.compiled(fastmath=True)
        def total(values): ...
    """
    if function is None:
        return lambda function: compiled(function, decorator=decorator, **options)
    if decorator is None:
        import numba

        decorator, options = numba.njit, {"nogil": True, **options}
    try:
        return decorator(cache=True, **options)(function)
    except RuntimeError:
        return decorator(**options)(function)
