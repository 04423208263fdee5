"""A schedule's TOML file."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from taxdb.errors import InputError
from taxdb.imputation.timeline import MoneyIndex
from taxdb.sources.makers import maker_of
from taxdb.support.settings import Format, Settings, read_toml, validated
from taxdb.tables.reading import read_batches


class DatabaseEntry(Settings):
    """One `[[databases]]` table of the file."""

    year: int
    file: str
    price_year: int | None = None
    baseline: str | None = None


class ScheduleFile(Format):
    """The settings of a schedule's TOML file."""

    format_version: int = Field(default=2, ge=1, strict=True)
    databases: list[DatabaseEntry] = Field(min_length=1)
    interpolation: Literal["geometric", "step"] = "geometric"
    index: float | dict[int, float] | None = None
    method: str = "smooth"
    spec: str | None = None
    parts: dict[str, int] = Field(default_factory=dict)
    columns: list[str] = Field(default_factory=list)
    prices: Literal["cash", "constant"] | None = None
    price_year: int | None = None
    currency: str | None = Field(default=None, pattern="^[A-Z]{3}$")

    @model_validator(mode="after")
    def _consistent(self) -> "ScheduleFile":
        if self.prices == "constant" and self.price_year is None:
            raise ValueError('prices = "constant" needs the year of those prices, such as price_year = 2026')
        if self.prices != "constant" and self.price_year is not None:
            raise ValueError('price_year goes with prices = "constant". In cash, each database has its own')
        return self

    @classmethod
    def read(cls, path: Path | str) -> "ScheduleFile":
        """The file, with the prices, currency and parts that it omits, if its first database shows them."""
        file = cls.as_written(Path(path))
        if file.prices and file.currency and file.parts:
            return file
        maker = maker_of(next(read_batches(Path(path).parent / file.databases[0].file)).columns)
        if maker is None:
            return file
        parts = {name: sign for name, sign in maker.parts.items() if name not in file.columns}
        known = {"prices": "cash", "currency": maker.currency, "parts": parts}
        return file.model_copy(update={key: getattr(file, key) or value for key, value in known.items()})

    @classmethod
    def as_written(cls, path: Path) -> "ScheduleFile":
        """The file alone, without looking at any of its databases."""
        return validated(cls, read_toml(path), str(path))

    def arguments(self, path: Path, overrides: dict[str, Any]) -> dict[str, Any]:
        """The arguments of `Schedule`, if this is the file at `path`."""
        databases = {entry.year: path.parent / entry.file for entry in self.databases}
        if len(databases) < len(self.databases):
            raise InputError(f"{path}: two databases have the same year. Keep one for each year.")
        settings = self.model_dump(include={"interpolation", "index", "method", "parts", "columns"})
        settings["spec"] = self.spec and path.parent / self.spec
        settings["price_years"] = {each.year: each.price_year or each.year for each in self.databases}
        before = {each.year: path.parent / each.baseline for each in self.databases if each.baseline}
        settings |= {"databases": databases, "baseline": before or None} | overrides
        if settings.get("deflator") is not None:
            deflator = MoneyIndex(settings["deflator"], "deflator")
            if self.price_year is not None:
                settings["deflator"] = dict.fromkeys(
                    settings["price_years"].values(), deflator.level(self.price_year)
                )
            elif self.index is not None and "index" not in overrides:
                settings["index"] = _real(MoneyIndex(self.index), deflator)
        return settings


def _real(cash: MoneyIndex, deflator: MoneyIndex) -> dict[int, float]:
    """An index of cash amounts in constant prices, for the years that both series span."""
    spans = [
        range(min(each), max(each) + 1) for each in (cash.values, deflator.values) if isinstance(each, dict)
    ]
    years = [year for year in spans[-1] if year in spans[0]]
    return {year: cash.growth(years[0], year) / deflator.level(year) for year in years}
