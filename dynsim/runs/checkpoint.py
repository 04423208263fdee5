"""The state after a whole year, from which a stopped run goes on."""

import json
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from dynsim.population.people import People
from dynsim.runs.manifest import durably
from dynsim.runs.provenance import digest_of
from taxdb.errors import DataWarning
from taxdb.support.cache import read_arrays, write_arrays

CHECKPOINT = "checkpoint.npz"


@dataclass
class Checkpoint:
    population: People
    next_year: int
    summary: list[dict[str, float]] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each year's files."""
    seconds: dict[str, float] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        record = {name: value for name, value in vars(self).items() if name != "population"}
        text = json.dumps(record, default=np.generic.item)
        arrays = self.population.columns | {"record": np.array(text.encode())}
        with durably(folder / CHECKPOINT) as scratch:
            write_arrays(scratch, arrays)

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """None if there is none, or if it or a year that it vouches for is damaged."""
        if not (folder / CHECKPOINT).exists():
            return None
        arrays = read_arrays(folder / CHECKPOINT)
        damaged = [CHECKPOINT]
        if arrays:
            record = json.loads(arrays.pop("record").item())
            damaged = [name for name, digest in record["files"].items() if not _intact(folder / name, digest)]
            if not damaged:
                return cls(People(arrays), **record)
        message = f"{folder / damaged[0]} is missing or damaged, so the run starts again from its first year."
        warnings.warn(message, DataWarning, stacklevel=2)
        return None


def _intact(file: Path, digest: str) -> bool:
    return file.is_file() and digest_of(file) == digest
