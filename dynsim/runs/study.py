"""Reading a finished study: the runs of a sweep, or the replications of one scenario."""

from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.runs.manifest import RUN, Manifest, finished_manifest
from dynsim.runs.reader import Run, open_run, summary_table
from taxdb.errors import InputError


class Study:
    """Finished runs, one for each variant and seed. Get one from `run` or `open_study`.

    Attributes:
        path: Its folder.
        manifest: The content of manifest.json.
        variants: The swept keys' values, by the variant's number from 1. Without a sweep it is {1: {}}.
        seeds: The seeds, which every variant shares.
    """

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.manifest = manifest
        single = manifest["format"] == RUN
        self._runs = [{"variant": 1, "seed": manifest["seed"], "folder": ""}] if single else manifest["runs"]
        values = [{}] if single else [variant["values"] for variant in manifest["variants"]]
        self.variants: dict[int, dict[str, Any]] = dict(enumerate(values, start=1))
        self.seeds: tuple[int, ...] = tuple(dict.fromkeys(entry["seed"] for entry in self._runs))

    def __repr__(self) -> str:
        return f"<Study of {len(self.variants)} variant(s) by {len(self.seeds)} seed(s), in {self.path}>"

    def _repr_html_(self) -> str:
        summary = self.summary
        last = summary[summary["year"] == summary.groupby("variant")["year"].transform("max")]
        labels = ["variant", *self.variants[1], "seed"]
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{summary_table(last, labels)}"

    def runs(self, variant: int | None = None) -> dict[int, Run]:
        """One variant's runs, by seed. The variant's number is needed if there are several."""
        return self.held(None, variant)

    def held(self, source: str | None, variant: int | None = None) -> dict[int, Run]:
        """A `variant`'s extra runs, by seed, in which this `source` of uncertainty was not redrawn."""
        if variant is None and len(self.variants) == 1:
            variant = 1
        if variant not in self.variants:
            listed = "; ".join(f"{number}: {values}" for number, values in self.variants.items())
            raise InputError(f"{self.path}: choose one of its variants by number. They are {listed}.")
        chosen = [entry for entry in self._runs if (entry["variant"], entry.get("held")) == (variant, source)]
        return {entry["seed"]: open_run(self.path / entry["folder"]) for entry in chosen}

    @property
    def summary(self) -> pd.DataFrame:
        """Every run's summary, after columns for the variant, each swept key and the seed."""
        frames = []
        for variant, values in self.variants.items():
            cells = {key: str(value) if isinstance(value, list) else value for key, value in values.items()}
            for seed, run in self.runs(variant).items():
                summary = run.summary
                labels = pd.DataFrame({"variant": variant, **cells, "seed": seed}, index=summary.index)
                frames.append(pd.concat([labels, summary], axis=1))
        return pd.concat(frames, ignore_index=True)


def open_study(path: str | Path) -> Study:
    """Open the finished study at `path`. A single run opens as a study of one variant and one seed."""
    folder = Path(path).expanduser()
    return Study(folder, finished_manifest(folder))
