"""Finding a country's folder, and importing its program."""

import functools
import importlib
import re
from collections.abc import Callable
from pathlib import Path

from numba.extending import is_jitted

from dynsim.rules.country import PARAMETER_FILE, PROGRAM_FILE
from taxdb.errors import InputError, suggestion
from taxdb.support.fingerprints import fingerprint
from taxdb.support.scripts import import_from_folder, last_frame_in
from taxdb.support.settings import read_toml

HERE = Path(__file__).resolve().parent
DEFAULT_SYSTEM = "uk-2016"
"""The system of a command or a scenario that names none. Programs rely on it, so it stays as it is."""
TODAYS_SYSTEM = "uk-2026"
"""The system that the web page opens with."""

Program = Callable[..., None]


@functools.cache
def _bundled() -> dict[str, tuple[str, Path]]:
    """The ISO3 code and the folder of each system, which is named after its folder and year."""
    found = {}
    for path in sorted(HERE.glob(f"*/{PARAMETER_FILE}")):
        header = read_toml(path)
        found[system_name(path.parent, header["year"])] = header["iso3"], path.parent
    return found


def system_name(folder: Path, year: int) -> str:
    """A system's name, such as uk-2016, from its folder and the year of its law."""
    return f"{folder.name.removesuffix(f'_{year}')}-{year}"


def bundled_systems() -> dict[str, str]:
    """The name and the ISO3 code of each system that comes with dynsim."""
    return {name: iso3 for name, (iso3, _) in _bundled().items()}


def bundled_reforms(folder: Path) -> dict[str, Path]:
    """The reforms that come with a country, by name."""
    return {path.stem: path for path in sorted(folder.glob("reforms/*.toml"))}


def later_system(name: str) -> str | None:
    """The bundled system with the latest law of the same country, if that is not this one."""
    systems = bundled_systems()
    latest = max((other for other in systems if systems[other] == systems.get(name)), default=name)
    return None if latest == name else latest


def find_folder(system: str | Path) -> Path:
    """The folder for a bundled system's name or ISO3 code, or a folder of the user's."""
    if isinstance(system, str):
        for name, (iso3, folder) in _bundled().items():
            if system.lower() in (name, iso3.lower()):
                return folder
    folder = Path(system)
    if not folder.is_dir():
        names = bundled_systems()
        hint = suggestion(str(system).lower(), names) or suggestion(str(system).upper(), names.values())
        known = ", ".join(f"{name} ({iso3})" for name, iso3 in names.items())
        raise InputError(
            f"'{system}' is not a system or a folder.{hint} Give a country's folder or one of: {known}."
        )
    for file in PARAMETER_FILE, PROGRAM_FILE:
        if not (folder / file).is_file():
            raise InputError(f"{folder}: a country's folder needs the file {file}.")
    return folder.resolve()


def code_fingerprint(folder: Path) -> str:
    """A digest of the engine and of one country's program, as they are on disk now."""
    files = [*sorted(HERE.glob("*.py")), *_program_files(folder)]
    return fingerprint([file.read_bytes() for file in files])


def program_text(folder: Path) -> str:
    """The source of a country's program, with that of the shared steps which it imports."""
    return "".join(file.read_text("utf-8", "replace") for file in _program_files(folder))


def _program_files(folder: Path) -> list[Path]:
    """A country's code, with the shared steps that it imports: social insurance, or another year's law."""
    files = sorted(folder.rglob("*.py"))
    text = "".join(file.read_text("utf-8", "replace") for file in files)
    for name in sorted(set(re.findall(rf"from {re.escape(str(__package__))}\.(\w+)", text))):
        if name == "insurance":  # Of the engine's own files, only this one holds law that reads a unit.
            files.append(HERE / "insurance.py")
        files += sorted((HERE / name).glob("*.py"))
    return files


def import_program(folder: Path) -> Program:
    """The `assess` kernel of a folder. Its other modules are imported as `from . import name`."""
    if folder.parent == HERE:
        module = importlib.import_module(f"{__package__}.{folder.name}.program")
    else:
        try:
            module = import_from_folder(folder, "program", code_fingerprint(folder))
        except Exception as error:
            frame = last_frame_in(error, folder)
            where = f"{frame.filename}, line {frame.lineno}" if frame else folder / PROGRAM_FILE
            raise InputError(f"{where}: {type(error).__name__}: {error}") from error
    program: Program | None = getattr(module, "assess", None)
    if program is None or not is_jitted(program):
        raise InputError(f"{folder / PROGRAM_FILE}: define `assess(unit, rules, result)`, under @kernel.")
    return program
