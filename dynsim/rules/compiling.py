"""How the law is compiled: into one loop over units, which reads their columns where they lie."""

from typing import Any, cast

import numba
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from taxdb.support import compiled
from taxdb.support.compiled import Function


def kernel(function: Function) -> Function:
    """Compile a step of the law on first use.

    Args:
        function: Python that numba compiles: numbers, tuples, `if`, `for`, `math` and other kernels.
    """
    # Small steps are merged into their callers. Merging the stages, `assess...`, would only slow compiling.
    options = {
        "nogil": True,
        "error_model": "numpy",
        "forceinline": not function.__name__.startswith("assess"),
        # Only other kernels call the steps of a bundled country, and a way in from Python is slow to compile.
        "no_cpython_wrapper": function.__module__.startswith(f"{__package__}.uk"),
    }
    return cast(Function, numba.njit(no_cfunc_wrapper=True, **options, **_memory_options(function))(function))


def loop_kernel(function: Function) -> Function:
    """Compile the loop over units. The steps are inside it, so it alone is kept on disk."""
    dispatcher = compiled.kernel(function)
    cast(Any, dispatcher).targetoptions.update(_memory_options(function))
    return dispatcher


def _memory_options(function: Any) -> dict[str, Any]:
    """Counting references to lists of rates costs more than the law itself. A user's code may need to."""
    return {"_nrt": False} if function.__module__.startswith(f"{__package__}.") else {}


@intrinsic  # type: ignore[untyped-decorator]
def number_at(typing_context: Any, address: Any) -> Any:
    """Inside a kernel, the float64 at an address in memory."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], context.get_value_type(types.float64).as_pointer())
        return builder.load(pointer, align=1)

    return types.float64(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, address: Any) -> Any:
    """Inside a kernel, start to bring an address into cache. It need not be a valid one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], function_type)
        to_read, keep_near, is_data = map(cgutils.int32_t, (0, 2, 1))
        builder.call(
            function, [builder.inttoptr(arguments[0], cgutils.voidptr_t), to_read, keep_near, is_data]
        )
        return context.get_dummy_value()

    return types.none(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def numbers_in_each(typing_context: Any, records: Any) -> Any:
    """Inside a kernel, the length of a record in float64, as a constant that the compiler can use."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant(types.int64, records.dtype.size // 8)

    return types.int64(records), generate
