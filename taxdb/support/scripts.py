"""Running a user's Python file as it is now, with the files beside it that it imports.

Calculators, processes, supplements and countries' programs are all loaded here.
"""

import ast
import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import threading
import traceback
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from types import ModuleType
from typing import Any

from taxdb.errors import suggestion
from taxdb.support.files import read_bytes
from taxdb.support.fingerprints import fingerprint

_OURS = ("dynsim", "taxdb")
ONE_AT_A_TIME = threading.RLock()
"""Held while a user's function runs. It may not be thread-safe, and its neighbours are in `sys.modules`."""


class ScriptError(Exception):
    """What is wrong with a user's file, as the rest of a sentence that the caller begins by naming it."""


def neighbours(file: Path) -> list[Path]:
    """The modules and packages beside a file that it imports, directly or through each other."""
    found = set[Path]()
    waiting = [file]
    while waiting:
        for name in _imported_names(waiting.pop()):
            module = file.parent / f"{name}.py"
            package = file.parent / name
            if name in _OURS or found & {module, package}:
                continue
            if (package / "__init__.py").is_file():
                found.add(package)
                waiting += package.rglob("*.py")
            elif module.is_file():
                found.add(module)
                waiting.append(module)
    return sorted(found - {file})


def _imported_names(file: Path) -> Iterator[str]:
    with suppress(OSError, SyntaxError, ValueError):  # Loading it will say what is wrong.
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


class Script:
    """A file with its own copies of its neighbours, so that no earlier import can stand in for them."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self.module = ModuleType(f"_script_{file.stem}")
        self.module.__file__ = str(file)
        self._neighbours = neighbours(file)
        self._names = {self.module.__name__, *(each.stem for each in self._neighbours)}
        self._modules = {self.module.__name__: self.module}  # Dataclasses look their module up.

    def load(self, source: bytes | None = None) -> None:
        """Run the file, or the `source` that was read from it earlier."""
        source = read_bytes(self.file) if source is None else source
        importlib.invalidate_caches()
        try:
            with self._importing():
                exec(compile(source, str(self.file), "exec"), vars(self.module))
        except (Exception, SystemExit) as error:
            raise ScriptError(f"cannot be loaded{self.explain(error)}") from error

    def check(self, name: str, arguments: Sequence[str], parameters: Collection[str] = ()) -> None:
        """Refuse a name unless it is a function that takes these `arguments`, and `parameters` by keyword."""
        functions = {key: value for key, value in vars(self.module).items() if callable(value)}
        if name not in functions:
            raise ScriptError(f"names a function that is not in the file.{suggestion(name, functions)}")
        signature = inspect.signature(functions[name])
        try:
            signature.bind(*arguments, **dict.fromkeys(parameters))
        except TypeError as error:
            raise ScriptError(
                f"cannot be called as ({', '.join([*arguments, *parameters])}): {error}. "
                f"It takes ({', '.join(signature.parameters)})."
            ) from None

    def call(self, name: str, /, *arguments: Any, **parameters: Any) -> Any:
        """Call one of the file's functions. It gets copies of the `parameters`, so it cannot change them."""
        with ONE_AT_A_TIME, self._importing():
            return getattr(self.module, name)(*arguments, **deepcopy(parameters))

    @property
    def files(self) -> list[Path]:
        """The file, and those beside it that it may import or has imported."""
        files = {file for each in self._neighbours for file in (each, *each.rglob("*.py"))}
        files |= {Path(vars(module).get("__file__") or "") for module in self._modules.values()}
        return [self.file, *sorted(file for file in files - {self.file} if file.is_file())]

    @contextmanager
    def _importing(self) -> Iterator[None]:
        """Let the file import its own neighbours, and put Python's modules back afterwards.

        No bytecode is kept: it can miss an edit, and would be written beside the user's inputs.
        """
        others = self._taken_from_python()
        known = set(sys.modules)
        writing = sys.dont_write_bytecode
        sys.modules.update(self._modules)
        sys.path.insert(0, str(self.file.parent))
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            sys.dont_write_bytecode = writing
            sys.path.remove(str(self.file.parent))
            self._names.update(self._from_its_folder(sys.modules.keys() - known))
            self._modules = self._taken_from_python()
            sys.modules.update(others)

    def explain(self, error: BaseException) -> str:
        """The end of a sentence about a failure: the last line of the user's own, and then the error."""
        frame = last_frame_in(error, self.file, *self._neighbours)
        where = f", at line {frame.lineno} of {Path(frame.filename).name} ({frame.line})" if frame else ""
        return f"{where}: {type(error).__name__}: {error}."

    def _from_its_folder(self, names: Iterable[str]) -> Iterator[str]:
        """Those of these modules that lie beside the file. Reading its source misses some ways to import."""
        for name in (name for name in names if "." not in name and name not in _OURS):
            module = getattr(sys.modules[name], "__dict__", {})
            places = [module.get("__file__") or "", *(module.get("__path__") or ())]
            if any(Path(place).parent == self.file.parent for place in places):
                yield name

    def _taken_from_python(self) -> dict[str, ModuleType]:
        """Remove the file's and its neighbours' modules from `sys.modules`, and return them."""
        own = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in own}


def import_from_folder(folder: Path, module: str, version: str) -> ModuleType:
    """A module of a user's folder, which becomes a package so that its files can import each other.

    Unlike a `Script`, it stays among Python's modules, where numba looks for it. It is imported afresh for
    each `version` of its code.
    """
    package = f"_folder_{fingerprint(str(folder), version)}"
    if package not in sys.modules:
        # Bytecode is judged by size and whole seconds, so it can outlive a quick edit.
        for file in folder.rglob("*.py"):
            Path(importlib.util.cache_from_source(str(file))).unlink(missing_ok=True)
        spec = importlib.machinery.ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[package] = importlib.util.module_from_spec(spec)
        importlib.invalidate_caches()
    return importlib.import_module(f"{package}.{module}")


def last_frame_in(error: BaseException, *places: Path) -> traceback.FrameSummary | None:
    """The last line in these files or folders on the way to an error, if it passed through any."""
    frames = reversed(traceback.extract_tb(error.__traceback__))
    return next((each for each in frames if any(map(Path(each.filename).is_relative_to, places))), None)
