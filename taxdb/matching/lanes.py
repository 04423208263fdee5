"""Sums for a block of units, held in vector registers.

numba keeps such sums in memory, which takes several times as long. BLAS is as fast as this, but its
rounding may depend on a unit's place in the batch. Here `terms` is a C array whose
rows are BLOCK_BYTES long: a lane for each unit of the block.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK_BYTES = 64
ZERO, ALIKE, VARYING = range(3)
TILE = 4
"""Sums that are made at once, so that each term is loaded once for all of them."""


class _Code:
    """Helpers for writing the LLVM of one call, whose first argument is `terms`."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context = context
        self.builder = builder
        self.arguments = arguments
        self.kinds = signature.args
        self.lanes = 8 * BLOCK_BYTES // self.kinds[0].dtype.bitwidth
        self.vector = ir.VectorType(context.get_value_type(self.kinds[0].dtype), self.lanes)

    def index(self, value: int) -> Any:
        return self.context.get_constant(types.intp, value)

    def address(self, argument: int, *indices: Any) -> Any:
        kind = self.kinds[argument]
        array = self.context.make_array(kind)(self.context, self.builder, self.arguments[argument])
        return cgutils.get_item_pointer(self.context, self.builder, kind, array, indices)

    def term(self, row: Any) -> Any:
        first = self.address(0, self.index(0), self.index(0))
        return self.builder.gep(self.builder.bitcast(first, self.vector.as_pointer()), [row])

    def repeated(self, value: Any) -> Any:
        empty = ir.VectorType(value.type, self.lanes)(None)
        first = self.builder.insert_element(empty, value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self.lanes)(None))

    def any(self, flags: Any) -> Any:
        bits = ir.IntType(self.lanes)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(flags, bits), bits(0))


@intrinsic  # type: ignore[untyped-decorator]
def load_term(typing: Any, terms: Any, target: Any, inputs: Any, row: Any, start: Any, cut: Any) -> Any:
    """For kernels only. With `inputs` a C array of float64, it does just this:

    values = inputs[row, start : start + lanes]
    terms[target] = values if cut is None else values >= cut
    return VARYING if np.ptp(terms[target]) else ALIKE if terms[target].any() else ZERO
    """

    def generate(*call: Any) -> Any:
        code = _Code(*call)
        builder = code.builder
        (_, place, _, source, first, least) = code.arguments
        doubles = ir.VectorType(ir.DoubleType(), code.lanes)
        values = builder.load(builder.bitcast(code.address(2, source, first), doubles.as_pointer()), align=8)
        if cut == types.none:
            found = builder.fcmp_unordered("!=", values, doubles(None))
            values = builder.fptrunc(values, code.vector)
        else:
            found = builder.fcmp_ordered(">=", values, code.repeated(least))
            values = builder.select(found, code.vector([1.0] * code.lanes), code.vector(None))
        builder.store(values, code.term(place), align=4)
        first_lane = code.repeated(builder.extract_element(values, ir.IntType(32)(0)))
        varies = code.any(builder.fcmp_unordered("!=", values, first_lane))
        alike = builder.select(code.any(found), code.index(ALIKE), code.index(ZERO))
        return builder.select(varies, code.index(VARYING), alike)

    return types.intp(terms, types.intp, inputs, types.intp, types.intp, cut), generate


@intrinsic  # type: ignore[untyped-decorator]
def set_sums(
    typing: Any, terms: Any, target: Any, floor: Any, weights: Any, tile: Any, rows: Any, count: Any
) -> Any:
    """For kernels only. With `weights` of shape (tiles, terms, TILE), it does just this for k below TILE:

    total = sum(weights[tile, row, k] * terms[row] for row in rows[:count])
    terms[target + k] = np.maximum(total, floor)

    It returns a number whose bit k says whether any of that total is above the floor.
    """

    def generate(*call: Any) -> Any:
        code = _Code(*call)
        builder = code.builder
        (_, place, least, _, which, _, stop) = code.arguments
        totals = [cgutils.alloca_once_value(builder, code.vector(None)) for _ in range(TILE)]
        first_weight = code.address(3, which, code.index(0), code.index(0))
        with cgutils.for_range(builder, stop) as loop:
            row = builder.load(code.address(5, loop.index))
            term = builder.load(code.term(row), align=4)
            own_weights = builder.gep(first_weight, [builder.mul(row, code.index(TILE))])
            for k, total in enumerate(totals):
                weight = code.repeated(builder.load(builder.gep(own_weights, [code.index(k)])))
                product = builder.fmul(weight, term, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        floors = code.repeated(least)
        bits = code.index(0)
        for k, total in enumerate(totals):
            above = builder.fcmp_unordered(">", builder.load(total), floors)
            kept = builder.select(above, builder.load(total), floors)
            builder.store(kept, code.term(builder.add(place, code.index(k))), align=4)
            bits = builder.or_(bits, builder.select(code.any(above), code.index(1 << k), code.index(0)))
        return bits

    index = types.intp
    return index(terms, index, terms.dtype, weights, index, rows, index), generate


@intrinsic  # type: ignore[untyped-decorator]
def floats_at(typing: Any, address: Any, start: Any) -> Any:
    """For kernels only. A pointer to the element `start` of the float64 array at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(builder.inttoptr(arguments[0], ir.DoubleType().as_pointer()), arguments[1:])

    return types.CPointer(types.float64)(types.int64, types.intp), generate
