"""The arguments that describe a household: TaxFit's Table 5.1, and a few more for the UK."""

from dataclasses import dataclass
from typing import Literal

MOST_HOUSEHOLDS = 10_000_000
MOST_CHILDREN = 10
LARGEST = 1e15
STATUSES = ("emp", "inf", "unemp", "oow")
EMPLOYED, INFORMAL, UNEMPLOYED, OUT_OF_WORK = range(4)
NO_YES = ("no", "yes")
GENDERS = ("M", "F")
REGIONS = ("england", "london", "scotland", "wales", "northern_ireland")


@dataclass(frozen=True)
class Argument:
    """An option, and the column that it fills. A choice is held as its position among `choices`."""

    name: str
    column: str
    default: str
    description: str
    kind: Literal["income", "number", "whole", "choice", "flag"] = "number"
    choices: tuple[str, ...] = ()
    least: float = 0.0
    most: float = LARGEST

    @property
    def option(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def of_spouse(self) -> bool:
        return self.column.endswith("_s")


def _adults(
    names: str, column: str, defaults: str, description: str, **details: object
) -> tuple[Argument, ...]:
    return tuple(
        Argument(name, f"{column}_{suffix}", default, f"{who}: {description}", **details)  # type: ignore[arg-type]
        for name, default, suffix, who in zip(
            names.split(), defaults.split(), "ps", ("Principal", "Spouse"), strict=True
        )
    )


def _flag(name: str, description: str) -> Argument:
    return Argument(name, name, "no", description, "flag", NO_YES)


ARGUMENTS = (
    Argument("spouse", "spouse", "no", "A married partner: yes or no.", "choice", NO_YES),
    Argument("nchildren", "nchild", "2", "The number of children.", "whole", most=MOST_CHILDREN),
    *_adults("earn earnsp", "earn", "AW 0", "yearly wages, or the last wages if unemployed.", kind="income"),
    *_adults("empp emps", "emp", "emp oow", "emp, inf, unemp or oow.", kind="choice", choices=STATUSES),
    *_adults("age agesp", "age", "40 40", "age.", kind="whole", least=15, most=120),
    *_adults("gender gendersp", "gender", "M F", "M or F.", kind="choice", choices=GENDERS),
    *_adults("binc bincsp", "binc", "0 0", "business income.", kind="income"),
    *_adults("brev brevsp", "brev", "0 0", "business revenues.", kind="income"),
    *_adults("medexpenses medspouse", "medical_exp", "0 0", "medical expenses."),
    *_adults("healthins healthspouse", "health_ins", "0 0", "health insurance premiums."),
    *_adults("travelexpenses travelspouse", "travel_exp", "0 0", "commuting expenses."),
    *_adults("contributionhist contsphist", "cont_hist", "240 240", "months of contributions.", most=1200),
    *_adults("udur udursp", "udur", "2 2", "month of unemployment, from 1.", kind="whole", most=1200),
    Argument("time", "time", "2", "Months on social assistance.", "whole", most=1200),
    *(
        Argument(f"ach{k}", f"ach{k}", str(2 * k), f"Age of child {k}; under 1 is a newborn.", most=25)
        for k in range(1, MOST_CHILDREN + 1)
    ),
    _flag("pregnant", "The woman is pregnant."),
    _flag("sessc", "The self-employed pay voluntary contributions."),
    _flag("meb", "Count leave that employers must pay as a benefit, not as earnings."),
    Argument("bincr", "bincr", "0.7", "Business income as a share of revenues.", least=0.001, most=1),
    *_adults("hours hourssp", "hours", "40 40", "weekly hours when in work.", most=168),
    *_adults(
        "disabled disabledsp", "disabled", "no no", "on a disability benefit.", kind="choice", choices=NO_YES
    ),
    *_adults("carer carersp", "carer", "no no", "a full-time carer.", kind="choice", choices=NO_YES),
    Argument(
        "region",
        "tax_region",
        "england",
        "The part of the UK, for uk-2026 or a calculator.",
        "choice",
        REGIONS,
    ),
    Argument("rent", "rent", "0", "Yearly rent."),
    Argument("council_tax", "council_tax", "0", "Yearly council tax, before support."),
    Argument("childcare", "childcare", "0", "Yearly childcare costs."),
    Argument("savings", "savings", "0", "Savings."),
)
BY_NAME = {argument.name: argument for argument in ARGUMENTS}
