"""The decorators for compiled kernels.

numba renews its cache only when a kernel's own file changes. So a kernel takes constants and calls
kernels from that file alone, or constants from `parameters`, whose values are made part of the
cache's name here.

Compiling is most of a first run. Each NumPy function in a kernel adds to it, from a fifth of a
second for `zeros` or `mean` to several for a sort, so leave them to the code around the kernel.
"""

import zlib
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

from fingerprint.kernel_cache import cache_for
from fingerprint.parameters import HASH_RECIPE, PEAK_RECIPE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RECIPE_TAG = f"{zlib.crc32(repr((PEAK_RECIPE, HASH_RECIPE)).encode()):08x}"
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[Arguments, Result], **options: Any) -> Callable[Arguments, Result]:
    """Compile `function` at its first call, and keep the machine code on disk."""
    function.__qualname__ += f"_{_RECIPE_TAG}"
    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS, **options)
    compiled._cache = cache_for(function)  # what `cache=True` does, but with a cache of our own
    return cast("Callable[Arguments, Result]", compiled)


def summing_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A kernel that may add in any order, which lets its sums use vector instructions.

    Its last bits depend on the processor, so it must compute nothing that is hashed.
    """
    return kernel(function, fastmath={"reassoc", "contract"})


def inner_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile `function` as a part of the kernels that call it, which takes half the time."""
    return register_jitable(**_OPTIONS)(function)


def _unaligned_load(kind: Any) -> Callable[[Any, int], Any]:
    """For kernels: an integer at any offset of an array of bytes. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.gep(array.data, [arguments[1]])
        pointer = builder.bitcast(address, context.get_value_type(kind).as_pointer())
        return builder.load(pointer, align=1)

    return cast("Any", intrinsic(lambda _, data, offset: (kind(data, numba.int64), generate)))  # type: ignore[no-any-return]


load_uint32, load_uint64 = _unaligned_load(numba.uint32), _unaligned_load(numba.uint64)


def awaits_compiling(compiled: Callable[..., object]) -> bool:
    """Tell whether a kernel has yet to be compiled into the cache on disk."""
    return bool(cast("Any", compiled)._cache.awaits_compiling())
