"""A live function as a file of source, with the values that it sees now. Nothing is pickled."""

import ast
import dis
import functools
import linecache
import math
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.support.scripts import neighbours


def files_of(function: Any, key: str) -> tuple[str, dict[str, bytes]]:
    """The function's name, and the files that define it: its own, and the user's modules that it imports."""
    is_partial = isinstance(function, functools.partial)
    name = getattr(function.func if is_partial else function, "__name__", "") + "_partial" * is_partial
    name = name if name.isidentifier() else "function"
    writer = _Writer(key)
    writer.bind(name, function)
    stem = f"{name}_" if f"{name}.py" in writer.modules else name
    source = "\n\n".join(["# dynsim wrote this file from a function that it was given.", *writer.statements])
    return name, {f"{stem}.py": f"{source}\n".encode(), **writer.modules}


class _Writer:
    """Writes the statements of a file that makes a function again, with all that it refers to."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.bound = dict[str, Any]()
        self.statements = list[str]()
        self.modules = dict[str, bytes]()

    def bind(self, name: str, value: Any) -> None:
        """Add the statements that give this name this value."""
        if name in self.bound:
            if self.bound[name] is not value:
                raise self.error(f"two different things that it uses are both called '{name}'")
            return
        self.bound[name] = value
        if isinstance(value, ModuleType):
            self.copy(value.__name__)
            self.statements.append(f"import {value.__name__} as {name}")
        elif isinstance(value, FunctionType) and not _importable(value):
            self.define(name, value)
        else:
            self.statements.append(f"{name} = {self.expression(value, name)}")

    def define(self, name: str, function: FunctionType) -> None:
        code = function.__code__
        node = self.definition(code)
        seen = {
            each: function.__globals__[each] for each in _globals_of(code) if each in function.__globals__
        }
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        for other, value in (seen | {each: cell.cell_contents for each, cell in cells}).items():
            self.bind(other, value)
        for each in ast.walk(node):
            if isinstance(each, ast.Nonlocal | ast.Global) and {*seen, *code.co_freevars} & {*each.names}:
                raise self.error(f"it changes the variable '{each.names[0]}' outside itself")
            if isinstance(each, ast.Import | ast.ImportFrom):
                for module in [getattr(each, "module", None) or alias.name for alias in each.names]:
                    self.copy(module)

        # Defaults were worked out when it was defined, and its decorators have been applied already.
        arguments = node.args
        keywords = function.__kwdefaults__ or {}
        arguments.defaults = [self.tree(value, name) for value in function.__defaults__ or ()]
        arguments.kw_defaults = [
            self.tree(keywords[each.arg], each.arg) if each.arg in keywords else None
            for each in arguments.kwonlyargs
        ]
        for argument in (each for each in ast.walk(arguments) if isinstance(each, ast.arg)):
            argument.annotation = None
        if isinstance(node, ast.FunctionDef):
            node.name = name
            node.decorator_list = []
            node.returns = None
        self.statements.append(
            ("" if isinstance(node, ast.FunctionDef) else f"{name} = ") + ast.unparse(node)
        )
        for attribute, value in vars(function).items():
            if attribute != "__wrapped__":
                self.statements.append(f"{name}.{attribute} = {self.expression(value, attribute)}")

    def definition(self, code: CodeType) -> ast.FunctionDef | ast.Lambda:
        linecache.checkcache(code.co_filename)
        try:
            tree = ast.parse("".join(linecache.getlines(code.co_filename)))
        except SyntaxError:
            tree = ast.parse("")
        found = [
            node
            for node in ast.walk(tree)
            if isinstance(node, ast.FunctionDef | ast.Lambda)
            and getattr(node, "name", "<lambda>") == code.co_name
            and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
        ]
        if len(found) > 1:
            raise self.error("there are two lambdas on one of its lines")
        if not found:
            raise self.error(f"Python has no source for '{code.co_name}', or its file has since changed")
        return found[0]

    def tree(self, value: Any, name: str) -> ast.expr:
        return ast.parse(self.expression(value, name), mode="eval").body

    def expression(self, value: Any, name: str) -> str:
        """Source that makes the value again. Errors call it by this name."""
        each = functools.partial(self.expression, name=name)
        kind = type(value)
        if kind is float and not math.isfinite(value):
            return f"float('{value}')"
        if kind in (type(None), bool, int, float, str, bytes, range):
            return repr(value)
        if kind in (list, tuple, set, frozenset):
            items = [each(item) for item in value]
            listed = f"[{', '.join(sorted(items) if kind in (set, frozenset) else items)}]"
            return listed if kind is list else f"{kind.__name__}({listed})"
        if kind is dict:
            return f"{{{', '.join(f'{each(key)}: {each(item)}' for key, item in value.items())}}}"
        if isinstance(value, Path):
            return f"{self.module('pathlib')}.Path({str(value.resolve())!r})"
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufUO":
            array = f"{self.module('numpy')}.array({each(value.tolist())}, {str(value.dtype)!r})"
            return f"{array}.reshape({value.shape})" if kind is np.ndarray else f"{array}[()]"
        if kind in (pd.DataFrame, pd.Series):
            frame = pd.DataFrame(value)
            table = f"{self.module('pandas')}.DataFrame.from_dict({each(frame.to_dict('tight'))}, 'tight')"
            table += f".astype({each(frame.dtypes.astype(str).to_dict())})"
            return table if kind is pd.DataFrame else f"{table}.iloc[:, 0].rename({each(value.name)})"
        if kind is functools.partial:
            parts = [*map(each, (value.func, *value.args)), f"**{each(value.keywords)}"]
            return f"{self.module('functools')}.partial({', '.join(parts)})"
        if path := _importable(value):
            return f"{self.module(path[0])}.{path[1]}"
        if isinstance(value, FunctionType):
            self.bind(own := f"_function_{len(self.bound)}", value)
            return own
        raise self.error(f"it uses '{name}', a {kind.__name__}, which cannot be written as source")

    def module(self, name: str) -> str:
        self.bind(alias := f"_{name.replace('.', '_')}", sys.modules[name])
        return alias

    def copy(self, module: str) -> None:
        """A module that is one file of the user's goes along. Any other must be installed."""
        if (file := _own_file(sys.modules.get(module))) and "." not in module:
            self.modules |= {
                each.name: each.read_bytes() for each in (file, *neighbours(file)) if each.is_file()
            }

    def error(self, problem: str) -> InputError:
        return InputError(
            f"The function for '{self.key}' cannot be kept with the run: {problem}. "
            "Put it in a file, and give it as 'file.py:name'."
        )


def _globals_of(code: CodeType) -> Iterator[str]:
    yield from (
        each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_of(inner)


def _importable(value: Any) -> tuple[str, str] | None:
    """The module and name of a library's function or class."""
    name = getattr(value, "__name__", None)
    for module in (getattr(value, "__module__", None), "numpy", "scipy.special", "scipy.stats"):
        library = sys.modules.get(module) if isinstance(module, str) else None
        if library and _is_installed(library):
            if isinstance(name, str) and getattr(library, name, None) is value:
                return library.__name__, name
            for each in sorted(each for each, held in vars(library).items() if held is value):
                return library.__name__, each
    return None


def _is_installed(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    if module.__name__ == "__main__" or not file:
        return module.__name__ in sys.builtin_module_names
    places = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    ours = module.__name__.partition(".")[0] in ("dynsim", "taxdb")
    return ours or any(map(Path(file).is_relative_to, places))


def _own_file(module: ModuleType | None) -> Path | None:
    if module is None or _is_installed(module) or hasattr(module, "__path__"):
        return None
    return Path(module.__file__) if getattr(module, "__file__", None) and module.__file__ else None
