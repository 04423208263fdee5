"""A country's parameter file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dynsim.rules.parameters import check_names
from dynsim.rules.records import TAKE_UP, Unit
from taxdb.support.settings import Format, Settings, read_toml, validated

FIRST_YEAR = 1900
LAST_YEAR = 2200
PARAMETER_FILE = "parameters.toml"
PROGRAM_FILE = "program.py"

Group = Literal["pen", "benmt", "bennt", "tax", "sicee", "sicse", "sicot", "sicer"]
_BENEFITS = ("sa", "fb", "care", "ub", "iw")
# The TaxFit components that suit each of EUROMOD's groups; the first is the default.
_COMPONENTS = {
    **dict.fromkeys(("pen", "benmt", "bennt"), _BENEFITS),
    **dict.fromkeys(("sicee", "sicse", "sicot"), ("ssc",)),
    "tax": ("it", "ot"),
    "sicer": ("sscr",),
}


class Programme(Settings):
    """A tax, contribution or benefit: one column of results, with its `description`.

    `group` is EUROMOD's. `taxfit` is TaxFit's component (`care`), or its full name (`care_mat_ben`).
    A tax that is not on income has the component `ot`.
    """

    group: Group
    taxfit: str = ""
    description: str = ""

    @property
    def sign(self) -> int:
        """+1 if it adds to disposable income, -1 if it takes from it, 0 if the employer pays it."""
        if self.group == "sicer":
            return 0
        return 1 if self.component in _BENEFITS else -1

    @property
    def component(self) -> str:
        """TaxFit's component of net income."""
        return self.taxfit.partition("_")[0] or _COMPONENTS[self.group][0]

    @model_validator(mode="after")
    def _component_suits_group(self) -> Self:
        if self.component not in (allowed := _COMPONENTS[self.group]):
            raise ValueError(
                f"in the group {self.group}, taxfit must start with one of: {', '.join(allowed)}"
            )
        return self


class Input(Settings):
    """A column that a country's program reads, beyond those of every unit table."""

    default: float = Field(default=0.0, allow_inf_nan=True)
    flow: bool = True
    """Money for a period, which `--period` converts."""
    labels: dict[str, float] = Field(default_factory=dict)
    """For a column of words, the number that the program sees for each."""
    description: str = ""


class Inflation(Settings):
    """The rise in prices, or in cash earnings, into each year."""

    source: str
    rates: dict[int, Annotated[float, Field(gt=-0.5, lt=10)]] = Field(min_length=1)


class Review(Settings):
    """An index as the law reads it: the growth of prices or earnings, `lag` years before the rise."""

    of: Literal["prices", "earnings"]
    lag: int = Field(default=0, ge=0, le=5)
    rates: dict[Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)], float] = Field(default_factory=dict)
    """The rise into each year, where the month that the law goes by is known or forecast."""
    source: str


class UpratingRules(Settings):
    """The parameters or sections of each kind that `Uprating` names, and how the law uprates them."""

    thresholds: list[str] = Field(default_factory=list)
    benefits: list[str] = Field(default_factory=list)
    pensions: list[str] = Field(default_factory=list)
    triple_lock_floor: float = 0.0
    triple_lock_ratchet: float = 0.0
    long_run_year: int | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    """If given, the law is dated: it is set in cash until this year, and follows a convention from then."""
    reviews: dict[str, Review] = Field(default_factory=dict)


class Country(Format):
    """The whole file, with its parameters still as nested tables."""

    format_version: int = Field(default=2, ge=1, strict=True)
    country: str
    iso3: str = Field(pattern="^[A-Z]{3}$")
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    currency: str
    unmodelled: list[str] = Field(default_factory=list)
    """Columns of the unit table that the law would take into account and the program does not."""
    illustrative: bool = False
    """Whether the parameters are too little checked for results to be quoted."""
    sources: dict[str, str] = Field(default_factory=dict)
    programmes: dict[str, Programme] = Field(min_length=1)
    workings: dict[str, str] = Field(default_factory=dict)
    inputs: dict[str, Input] = Field(default_factory=dict)
    inflation: Inflation | None = None
    """The first and last rates hold before and after."""
    earnings: Inflation | None = None
    """Before and after its years, real earnings grow by `indexation.wages`."""
    uprating: UpratingRules | None = None
    parameters: dict[str, Any] = Field(min_length=1)

    @property
    def long_run_year(self) -> int | None:
        return self.uprating.long_run_year if self.uprating else None

    @model_validator(mode="after")
    def _can_be_dated(self) -> Self:
        if self.earnings and not self.inflation:
            raise ValueError("[earnings] are in cash, so they need [inflation]")
        if self.uprating is None or self.long_run_year is None:
            return self
        if self.long_run_year <= self.year:
            raise ValueError(f"uprating.long_run_year must be after {self.year}")
        has_wages = "wages" in self.parameters.get("indexation", {})
        if not (self.inflation and has_wages and {"prices", "wages"} <= set(self.uprating.reviews)):
            raise ValueError(
                "uprating.long_run_year needs [inflation], indexation.wages, and reviews of prices and wages"
            )
        return self

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        results = ["disposable_income", "net_tax", "private_income", *self.programmes, *self.workings]
        fields = [name for name in Unit.__annotations__ if name != TAKE_UP]
        for names in results, [*fields, *self.inputs]:
            for name in names:
                if names.count(name) > 1:
                    raise ValueError(f"the name '{name}' is taken. Choose another")
        return self


def read_country(folder: Path) -> Country:
    """The parameter file of a country's folder, checked."""
    path = folder / PARAMETER_FILE
    data = read_toml(path)
    country = validated(Country, data, str(path))
    check_names([*country.programmes, *country.workings, *country.inputs], str(path))
    return country
