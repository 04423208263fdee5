"""Running a user's Python file as it is now, with the files beside it that it imports.

Calculators, processes and supplements are all loaded here.
"""

import ast
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from taxdb.support.files import read_bytes

_OURS = ("dynsim", "taxdb")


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
        invalidate_caches()
        with self.importing():
            exec(compile(source, str(self.file), "exec"), vars(self.module))

    @property
    def files(self) -> list[Path]:
        """The file, and those beside it that it may import or has imported."""
        files = {file for each in self._neighbours for file in (each, *each.rglob("*.py"))}
        files |= {Path(vars(module).get("__file__") or "") for module in self._modules.values()}
        return [self.file, *sorted(file for file in files - {self.file} if file.is_file())]

    @contextmanager
    def importing(self) -> Iterator[None]:
        """No bytecode is kept: it can miss an edit, and would be written beside the inputs."""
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
        """The error, and the last line of the user's own that led to it."""
        own = (self.file, *self._neighbours)
        frames = traceback.extract_tb(error.__traceback__)
        frames[:] = [each for each in frames if any(map(Path(each.filename).is_relative_to, own))]
        where = "".join(
            f", at line {each.lineno} of {Path(each.filename).name} ({each.line})" for each in frames[-1:]
        )
        return f"{where}: {type(error).__name__}: {error}."

    def _from_its_folder(self, names: Iterable[str]) -> Iterator[str]:
        """Reading the source misses an import by `importlib`, or of a folder with no `__init__.py`."""
        for name in (name for name in names if "." not in name and name not in _OURS):
            module = getattr(sys.modules[name], "__dict__", {})
            places = [module.get("__file__") or "", *(module.get("__path__") or ())]
            if any(Path(place).parent == self.file.parent for place in places):
                yield name

    def _taken_from_python(self) -> dict[str, ModuleType]:
        own = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in own}
