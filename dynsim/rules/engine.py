"""Running a country's program over columns, in compiled code and on every thread."""

import functools
import inspect
import re
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError

from dynsim.rules.catalogue import Program
from dynsim.rules.compiling import kernel, loop_kernel, number_at, numbers_in_each, prefetch
from dynsim.rules.inputs import Layout, complete, unit_dtype
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Columns, Floats, Ints
from taxdb.support.compiled import in_threads

TILE = 8
"""Units are read this many at a time: a cache line of each column, into records that stay in cache."""
ROWS_WORTH_A_THREAD = 100_000
COMMON = unit_dtype([])

program: Program  # Each country's copy of `_assess_rows` has its own.


class Tile(NamedTuple):
    """Room for some units and their results. Each is there as plain numbers and as records."""

    defaults: Floats
    numbers: Floats
    units: Array
    commons: Array
    """The units without the country's own inputs, so that one `complete` serves every country."""
    amounts: Floats
    results: Array
    incomes: Floats


def _assess_rows(
    places: Ints,
    tile: Tile,
    rules: Array,
    signs: Floats,
    means_tested: Ints,
    output: Floats,
    start: int,
    stop: int,
) -> None:
    """Assess the units from `start` to `stop`, a tile at a time.

    Row 0 of `output` gets disposable income, and any further rows get the fields of the result.
    """
    for first in range(start, stop, TILE):
        count = min(TILE, stop - first)
        _read_tile(places, tile, first, count)
        for row in range(count):
            unit = tile.units[row]
            tile.incomes[row] = unit.private_income
            complete(tile.commons[row])
            program(unit, rules[0], tile.results[row])  # noqa: F821
            if not unit.take_up:
                for field in means_tested:
                    tile.amounts[row * numbers_in_each(tile.results) + field] = 0.0
        _write_tile(tile, signs, output, first, count)


@kernel
def _read_tile(places: Ints, tile: Tile, first: int, count: int) -> None:
    """Turn part of each column into records. `places` has each column's slot, address and stride."""
    for number in range(len(tile.numbers)):
        tile.numbers[number] = tile.defaults[number]
    width = numbers_in_each(tile.units)
    for column in range(len(places)):
        slots = tile.numbers[places[column, 0] :]
        stride = places[column, 2]
        address = places[column, 1] + first * stride
        if count < TILE or stride != 8:
            for row in range(count):
                slots[row * width] = number_at(address + row * stride)
            continue
        for row in range(TILE):  # The same with constants, which the compiler unrolls.
            slots[row * width] = number_at(address + row * 8)
        prefetch(address + 3 * TILE * 8)  # Processors cannot follow this many columns unaided.


@kernel
def _write_tile(tile: Tile, signs: Floats, output: Floats, first: int, count: int) -> None:
    """Leaves the amounts at 0 for the next tile."""
    width = numbers_in_each(tile.results)
    amounts = tile.amounts
    incomes = tile.incomes
    for field in range(len(signs)):
        sign = signs[field]
        of_field = amounts[field:]
        for row in range(TILE):
            incomes[row] += sign * of_field[row * width]
    for row in range(count):
        output[0, first + row] = incomes[row]
    for field in range(len(output) - 1):
        column = output[field + 1, first:]
        for row in range(count):
            column[row] = amounts[row * width + field]
    amounts[:] = 0.0


@functools.cache
def _loop(assess: Any) -> Program:
    """`_assess_rows` bound to one program.

    numba cannot cache a closure over a kernel, or a kernel passed as an argument, but it does cache
    a function that finds the kernel among its globals. A user's module name turns the cache off.
    """
    module = assess.py_func.__module__
    loop = FunctionType(_assess_rows.__code__, globals() | {"program": assess})
    loop.__module__ = module
    loop.__qualname__ = f"assess_rows_{module.replace('.', '_')}"
    return loop_kernel(loop)


@dataclass(frozen=True)
class Engine:
    """A program, with the layout of what it reads and writes."""

    program: Program
    layout: Layout
    result: np.dtype[Any]
    signs: Floats
    means_tested: Ints
    """The positions of the programmes that a unit must claim."""

    def run(self, units: Columns, rules: Array, fields: int) -> Floats:
        """Rows of disposable income and of the first `fields` of the result."""
        count = len(units["private_income"])
        slots = {name: slot for name, slot in self.layout.slots.items() if name in units}
        # The kernel reads these where they lie, so they must outlive it.
        columns = {slot: _checked(name, units[name], count) for name, slot in slots.items()}
        places = np.array([(slot, each.ctypes.data, each.strides[0]) for slot, each in columns.items()])
        output = np.empty((1 + fields, count))
        work = functools.partial(self._run_rows, places, rules, output)
        if count < 2 * ROWS_WORTH_A_THREAD:
            work(range(count))
        else:
            threads = min(numba.get_num_threads(), count // ROWS_WORTH_A_THREAD)
            in_threads(
                work, [range(count * k // threads, count * (k + 1) // threads) for k in range(threads)]
            )
        return output

    def _run_rows(self, places: Ints, rules: Array, output: Floats, rows: range) -> None:
        """Each call has a tile of its own, and the loop releases the GIL, so threads can share an engine."""
        loop = _loop(self.program)
        tile = self._new_tile()
        try:
            loop(places, tile, rules, self.signs, self.means_tested, output, rows.start, rows.stop)
        except (NumbaError, KeyError) as error:
            folder = Path(inspect.getfile(inspect.unwrap(self.program))).parent
            raise InputError(_explain(error, folder)) from error

    def _new_tile(self) -> Tile:
        numbers = np.empty((TILE, len(self.layout.defaults)))
        results = np.zeros(TILE, self.result)
        return Tile(
            defaults=np.tile(self.layout.defaults, TILE),
            numbers=numbers.ravel(),
            units=numbers.view(self.layout.dtype)[:, 0],
            commons=numbers[:, : COMMON.itemsize // 8].view(COMMON)[:, 0],
            amounts=results.view(np.float64),
            results=results,
            incomes=np.zeros(TILE),
        )


def _checked(name: str, values: Array, count: int) -> Floats:
    column = np.asarray(values, np.float64)
    if column.shape != (count,):
        raise InputError(f"The column {name} has the shape {column.shape}, but there are {count} units.")
    return column


def _explain(error: Exception, folder: Path) -> str:
    """The cause and the place from numba's long report, which spells out every record in full."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if isinstance(error, KeyError):  # How numba reports a field that a record lacks.
        place = _first_use(f".{error.args[0]}", folder)
        return f"{place}: {report} is not in the unit or in that part of the parameter file."
    if unknown := re.search(r"name '(\w+)' is not defined", report):
        return f"{_first_use(unknown[1], folder)}: {unknown[0]}."
    places = [f"{file}, line {line}" for file, line in re.findall(r'File "(.+?)", line (\d+)', report)]
    place = next((each for each in places if Path(__file__).name not in each), str(folder))
    cause = next(line for line in report.splitlines() if line.strip() and not line.startswith("Failed in"))
    return f"{place}: the program cannot be compiled: {cause.strip()[:200]}"


def _first_use(name: str, folder: Path) -> str:
    for file in sorted(folder.rglob("*.py")):
        for number, line in enumerate(file.read_text("utf-8").splitlines(), 1):
            if re.search(rf"{re.escape(name)}\b", line):
                return f"{file}, line {number}"
    return str(folder)
