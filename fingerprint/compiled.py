"""The decorator for compiled kernels."""

import logging
import zlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba
from numba.core import event

from fingerprint.parameters import HASH_RECIPE, PEAK_RECIPE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RECIPE_TAG = f"{zlib.crc32(repr((PEAK_RECIPE, HASH_RECIPE)).encode()):08x}"


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile `function` at its first call, and keep the machine code on disk.

    numba renews its cache only when the kernel's own file changes. So a kernel takes constants
    and calls kernels from that file alone, or constants from `parameters`, whose values are made
    part of the cache's name here.
    """
    function.__qualname__ += f"_{_RECIPE_TAG}"
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # no folder that numba tries can be written
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast("Callable[Arguments, Result]", compiled)


class _CompileNotice(event.Listener):
    """Logs why the first run is slow. numba sends the event only when its cache has no answer."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__qualname__.endswith(_RECIPE_TAG):
            logging.getLogger("samesound").info(
                "Compiling the signal code for this machine. Later runs start at once."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
