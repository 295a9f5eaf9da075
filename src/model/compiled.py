"""Hot loops, each written once: numba compiles them for long work, and Python runs them for short.

Loading numba takes half a second, and a kernel's first compilation on a machine a second or two.
So a kernel runs as plain Python until the kernels together would have spent about the former.
"""

import threading
import zlib
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

_P = ParamSpec("_P")
_F = TypeVar("_F", bound=Callable[..., Any])

_PATIENCE = 0.3  # seconds
_spent = 0.0
_helpers: list[Callable[..., Any]] = []
_lock = threading.Lock()


class Kernel(Generic[_P]):
    """A function that fills the arrays it is given.

    Compiled, it releases the GIL and checks no index. Give it arguments of one type and layout
    only, since each other is compiled anew.
    """

    def __init__(
        self, function: Callable[_P, None], seconds: Callable[..., float], options: dict[str, Any]
    ) -> None:
        update_wrapper(self, function)
        self._function, self._seconds, self._options = function, seconds, options
        self._compiled: Callable[_P, None] | None = None

    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> None:
        global _spent
        if _spent <= _PATIENCE:
            _spent += self._seconds(*args)
        (self._function if _spent <= _PATIENCE else self._load())(*args, **kwargs)

    def _load(self) -> Callable[_P, None]:
        with _lock:
            if self._compiled is None:
                self._compiled = _compile(self._function, self._options)
            return self._compiled


def kernel(
    seconds: Callable[..., float], **options: Any
) -> Callable[[Callable[_P, None]], Kernel[_P]]:
    """`seconds` tells from a call's arguments about how long Python would take over it."""
    return lambda function: Kernel(function, seconds, options)


def helper(function: _F) -> _F:
    """Let kernels call it. numba notices a change only in a kernel's own file, so keep it there."""
    _helpers.append(function)
    return function


def expect_long_work() -> None:
    """Compile each kernel at its next call, however short that is."""
    global _spent
    _spent = float("inf")


def _compile(function: _F, options: dict[str, Any]) -> _F:
    import numba
    from numba.extending import register_jitable

    from . import simd, simd_lowering

    # numba keeps code under the function's name, and watches only the function's own file.
    sources = (Path(str(module.__file__)).read_bytes() for module in (simd, simd_lowering))
    function.__qualname__ += f"_{zlib.crc32(b''.join(sources)):08x}"
    # Once glibc has freed a block this large, it stops handing each smaller one back to the
    # system, which would cost long work a sixth of its time.
    np.empty(30 << 20, np.uint8)
    while _helpers:
        register_jitable(forceinline=True, error_model="numpy")(_helpers.pop())
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # it found no folder in which to keep the code
        return numba.njit(**options)(function)
