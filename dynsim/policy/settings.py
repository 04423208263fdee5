"""The `[transfers]` section of a scenario."""

from pathlib import Path
from typing import Literal

from pydantic import Field, model_validator

from dynsim.profiles.rate_tables import FIRST_YEAR, LAST_YEAR
from taxdb.settings import Settings

FILE_KEYS = ("schedule", "spec")
NAME_OR_FILE_KEYS = ("system", "reform")
"""These hold a path, or a bundled name."""


class TransfersSettings(Settings):
    method: Literal["function", "smooth", "paper", "mahalanobis"] = "smooth"
    system: str = "uk-2016"
    reform: str | None = None
    state_pension_age: int = Field(default=67, ge=40, le=100)
    schedule: Path | None = None
    spec: Path | None = None
    database_years: tuple[int, ...] = Field(default=(2017, 2057), min_length=1)
    indexation: Literal["wages", "prices"] = "wages"
    interpolation: Literal["geometric", "step"] = "geometric"
    draw: Literal["mean", "random"] = "mean"
    fill_gaps: bool = False

    @model_validator(mode="after")
    def _check(self) -> "TransfersSettings":
        years = self.database_years
        if list(years) != sorted(set(years)) or not FIRST_YEAR <= years[0] <= years[-1] <= LAST_YEAR:
            raise ValueError(f"database_years must rise, and lie from {FIRST_YEAR} to {LAST_YEAR}")
        if self.schedule and self.method == "function":
            raise ValueError("method 'function' would ignore the schedule; remove one of them")
        engine_keys = ("database_years", "indexation", "interpolation", "fill_gaps")
        changed = [key for key in engine_keys if getattr(self, key) != type(self).model_fields[key].default]
        if self.schedule and changed:
            raise ValueError(f"{changed[0]} is for databases that the engine builds, not for a schedule")
        if self.schedule and self.reform:
            raise ValueError(
                "a reform changes the engine, not a schedule's databases; give the reform's own schedule"
            )
        return self
