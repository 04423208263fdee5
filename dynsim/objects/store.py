"""Where the files that stand for objects are kept: with this process at first, and then beside a run."""

import atexit
import functools
import io
import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dynsim.objects.functions import files_of
from taxdb.errors import InputError
from taxdb.support.files import replacing
from taxdb.support.fingerprints import fingerprint

SUFFIX = ".inputs"


def as_data(key: str, value: Any) -> Any:
    """The value of a scenario's key, with a path in place of each DataFrame and function in it."""
    if isinstance(value, pd.DataFrame):
        name = "_".join(key.removesuffix(".file").split(".")[-2:])
        return str(_stored({f"{name}.parquet": _as_parquet(key, value)}))
    if callable(value):
        name, files = files_of(value, key)
        return f"{_stored(files)}:{name}"
    if isinstance(value, Mapping):
        return {str(name): as_data(f"{key}.{name}", each) for name, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


@contextmanager
def kept_beside(folder: Path, scenarios: Sequence[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    """These scenarios, with their objects' files copied to `folder`.inputs. A refused run leaves none."""
    home = Path(f"{folder.resolve()}{SUFFIX}")
    texts = [json.dumps(each) for each in scenarios]
    made = []
    for source in sorted(_staging().iterdir()):
        before, after = (json.dumps(str(each))[1:-1] for each in (source, home / source.name))
        if any(before in text for text in texts):
            made += [] if (home / source.name).exists() else [home / source.name]
            _write(home / source.name, {file.name: file.read_bytes() for file in source.iterdir()})
            texts = [text.replace(before, after) for text in texts]
    try:
        yield [json.loads(text) for text in texts]
    except InputError:
        manifest = folder / "manifest.json"
        needed = manifest.read_text("utf-8") if made and manifest.is_file() else ""
        for each in (each for each in made if each.name not in needed):
            shutil.rmtree(each)
        with suppress(OSError):
            home.rmdir()
        raise


def _as_parquet(key: str, frame: pd.DataFrame) -> bytes:
    """A named index, such as unit_id, is a column. Columns that mix text and numbers become text."""
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame])
    frame = frame.reset_index(drop=True).rename(columns=str)
    if repeated := frame.columns[frame.columns.duplicated()].tolist():
        raise InputError(f"The DataFrame for '{key}' has two columns called '{repeated[0]}'. Keep one.")
    for name in frame:
        if pd.api.types.infer_dtype(frame[name]) in ("mixed", "mixed-integer"):
            frame[name] = frame[name].astype("string")
    frame.attrs = {}
    buffer = io.BytesIO()
    try:
        frame.to_parquet(buffer, index=False)
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise InputError(f"The DataFrame for '{key}' must hold only numbers and text: {error}.") from error
    return buffer.getvalue()


def _stored(files: dict[str, bytes]) -> Path:
    """The path of the first of these files, in a folder of their own."""
    folder = _staging() / fingerprint(files)
    _write(folder, files)
    return folder / next(iter(files))


def _write(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != content:
            with replacing(folder / name) as scratch:
                scratch.write_bytes(content)


@functools.cache
def _staging() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="dynsim-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
