"""The base run of a costing, which is projected once and then kept."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from dynsim.api import run
from dynsim.costing.reforms import Reform, stated_base
from dynsim.policy.settings import ENGINE
from dynsim.runs.design import Design
from dynsim.runs.manifest import RUN, Manifest, find_manifest
from dynsim.runs.provenance import is_made_from
from dynsim.runs.reader import RUNS, Run, open_run
from dynsim.runs.study import Study
from dynsim.scenario import DEFAULT, Scenario
from taxdb.errors import InputError, without_warnings
from taxdb.support.files import cache_folder, replacing
from taxdb.support.fingerprints import fingerprint

MARKER = ".dynsim-cost"
"""Says that the runs beside it are a costing's own, and so may be replaced."""


@dataclass(frozen=True)
class Base:
    """A base scenario, and how a costing's runs of it are made."""

    scenario: str | Path | Scenario
    overrides: Mapping[str, Any]
    replications: int | None
    scheduler: str | None
    workers: int | None
    progress: bool

    @classmethod
    def of(
        cls,
        reforms: Sequence[Reform],
        scenario: str | Path | Scenario | None,
        overrides: Mapping[str, Any] | None,
        replications: int | None,
        scheduler: str | None,
        workers: int | None,
        progress: bool,
    ) -> Self:
        """From the arguments of `cost`. Without a `scenario`, it is the reforms' own, or else the default."""
        chosen = scenario or stated_base(reforms) or DEFAULT
        return cls(chosen, overrides or {}, replications, scheduler, workers, progress)

    def design(self, changes: Mapping[str, Any] | None = None) -> Design:
        design = Design.of(self.scenario, {**self.overrides, **(changes or {})}, self.replications)
        if design.variants[0].values:
            raise InputError("A costing is of one scenario, and this has a sweep. Pin its keys with --set.")
        return design

    def settings(self, changes: Mapping[str, Any] | None = None) -> Scenario:
        """The checked scenario, without the warnings that its run will give."""
        with without_warnings():
            return self.design(changes).variants[0].scenario

    def project(self, folder: Path, changes: Mapping[str, Any] | None = None, **how: bool) -> Run | Study:
        """`how` is `resume` or `overwrite`."""
        return run(
            self.scenario,
            folder,
            overrides={**self.overrides, **(changes or {})},
            replications=self.replications,
            scheduler=self.scheduler,
            workers=self.workers,
            progress=self.progress,
            report=False,
            resume=how.get("resume", False),
            overwrite=how.get("overwrite", False),
        )

    def kept(self, costing: Path, given: Path | None) -> Run | Study:
        """The run in the folder `given`, or an earlier costing's, or else a new one in this `costing`."""
        if given is not None:
            return self._finished(given)
        own = costing / RUNS / "base"
        pointer = self._pointer()
        places = [own]
        with suppress(OSError):
            places.insert(0, Path(pointer.read_text("utf-8")))
        for place in places:
            manifest = find_manifest(place)
            if manifest and (place == own or (manifest["finished"] and (place.parent / MARKER).exists())):
                with suppress(InputError, OSError):
                    return self._finished(place)
        made = self.project(own, overwrite=True)
        with suppress(OSError), replacing(pointer) as scratch:
            scratch.write_text(str(own.resolve()), "utf-8")
        return made

    def _finished(self, folder: Path) -> Run | Study:
        """Resuming a finished run does no work, and is refused if anything that it depends on has changed."""
        manifest = find_manifest(folder)
        if manifest and self._is_plainly_the_same(manifest):
            return open_run(folder)
        return self.project(folder, resume=True)

    def _is_plainly_the_same(self, manifest: Manifest) -> bool:
        """With no Python of the user's, settings and files decide a run, so its people need not be drawn."""
        if manifest["format"] != RUN or not manifest["finished"] or self.replications is not None:
            return False
        scenario = self.settings()
        has_own_code = scenario.supplements or scenario.processes or scenario.transfers.calculator != ENGINE
        return not (has_own_code or scenario.population.records) and is_made_from(manifest, scenario)

    def _pointer(self) -> Path:
        """A file in the cache that says where this base was last run."""
        content = f"{self.settings().model_dump_json(exclude={'costing'})} {self.replications}"
        return cache_folder() / "bases" / f"{fingerprint(content)}.txt"


def claim_runs(folder: Path) -> None:
    runs = folder / RUNS
    if runs.exists() and not (runs / MARKER).exists() and (runs.is_file() or any(runs.iterdir())):
        raise InputError(f"{runs} is not an earlier costing's, and would be written to. Give a new folder.")
    runs.mkdir(parents=True, exist_ok=True)
    (runs / MARKER).touch()
