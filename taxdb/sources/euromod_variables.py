"""What EUROMOD's variables mean in the unit table's terms."""

from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Floats
from taxdb.tables import numbers, refuse_rows, warn_rows
from taxdb.tables.kinds import HOURS_IN_WEEK

NOT_APPLICABLE = -1
MALE = 1
MARRIED = 2
RENTING = (3, 4, 5)
TERTIARY = 6
UNITED_KINGDOM = 15
UK_REGIONS = {8: "london", 11: "wales", 12: "scotland", 13: "northern_ireland"}
"""Values of `drgn1`. The others up to 10 are the rest of England."""

_INCOMES = {
    "earnings": ("yem", "yse"),
    "self_employment_income": ("yse",),
    "pension_income": ("ypp",),
    "investment_income": ("yiy", "ypr"),
    "dividend_income": ("ydvtx",),
    "property_income": ("ypr",),
}
_COSTS = {
    "rent": ("xhcrt",),
    "childcare": ("xcc",),
    "council_tax": ("tmu",),
    "pension_contributions": ("tpcee_s", "xpp"),
}
_UK_DISABILITY = ("bdioa", "bdisc", "bdiscwa")
"""Attendance allowance, and the care parts of disability living allowance and of PIP."""
_ROUNDING = 0.05  # Five amounts, each rounded to cents.


def is_uk(frame: pd.DataFrame, path: str | Path) -> bool:
    """Whether a file is the UK's, by its tax units, its country code or its name."""
    if any(name.startswith("tu_") and "uk_" in name for name in frame):
        return True
    if "dct" in frame and (numbers(frame, "dct", blank=True) == UNITED_KINGDOM).all():
        return True
    return Path(path).name.lower().startswith("uk_")


def amount(frame: pd.DataFrame, *names: str, least: float = -np.inf, most: float = np.inf) -> Floats:
    """The sum of those of these variables that the file has. Where one does not apply, it counts as zero."""
    total = np.zeros(len(frame))
    for name in [name for name in names if name in frame]:
        values = numbers(frame, name)
        if not name.startswith("ils_"):  # An income list is a sum, so -1 there is an amount.
            values = np.where(values == NOT_APPLICABLE, 0.0, values)
        allowed = f"{least:g} or more" if most == np.inf else f"{least:g} to {most:g}"
        problem = f"{{value}} is not possible. Give {allowed}, or -1 where it does not apply."
        refuse_rows(frame, (values < least) | (values > most), name, problem)
        total += values
    return total


def totals(frame: pd.DataFrame) -> dict[str, Floats]:
    """Private and disposable income, and the programmes between them that the file shows."""
    # UKMOD deducts occupational pension contributions with National Insurance. To us they are saving.
    saved = amount(frame, "tpcee_s", least=0)
    money = {
        "private_income": amount(frame, "ils_origy"),
        "disposable_income": amount(frame, "ils_dispy") + saved,
    }
    if "ils_tax" in frame:
        money["income_tax"] = amount(frame, "ils_tax") - amount(frame, "tmu")
    if "tmu" in frame:
        money["council_tax"] = amount(frame, "tmu", least=0)
    contributions = ["ils_sicdy"] if "ils_sicdy" in frame else ["ils_sicee", "ils_sicse", "ils_sicot"]
    if any(name in frame for name in contributions):
        money["social_contributions"] = amount(frame, *contributions) - saved
    if "ils_sicer" in frame:
        money["employer_contributions"] = amount(frame, "ils_sicer")
    if "ils_pen" in frame:
        money["state_pension"] = np.maximum(amount(frame, "ils_pen"), 0)
    if "ils_benmt" in frame:
        money["means_tested_benefits"] = amount(frame, "ils_benmt")
    if "ils_ben" in frame:
        named = money.get("state_pension", 0.0) + amount(frame, "ils_benmt")
        money["other_benefits"] = amount(frame, "ils_ben") - named
    elif "ils_bennt" in frame:
        money["other_benefits"] = amount(frame, "ils_bennt")
    return money


def personal_flows(frame: pd.DataFrame) -> dict[str, Floats]:
    """Each person's incomes and costs, for those that the file has."""
    incomes = _INCOMES | ({"earnings": ("ils_earns",)} if "ils_earns" in frame else {})
    # Output has the contributions that the model worked out, and input has those that were reported.
    costs = _COSTS | ({} if "tpcee_s" in frame else {"pension_contributions": ("tpcpe", "xpp")})
    return {
        name: amount(frame, *variables, least=0 if name in _COSTS else -np.inf)
        for name, variables in (incomes | costs).items()
        if any(each in frame for each in variables)
    }


def circumstances(frame: pd.DataFrame, in_uk: bool) -> dict[str, Array]:
    """What the file says of each person, other than flows of money."""
    people: dict[str, Array] = {"age": numbers(frame, "dag")}
    if "lhw" in frame:
        people["hours"] = amount(frame, "lhw", least=0, most=HOURS_IN_WEEK)
    if "afc" in frame:
        people["savings"] = amount(frame, "afc", least=0)
    if "dgn" in frame:
        codes = numbers(frame, "dgn", least=NOT_APPLICABLE, most=MALE, whole=True, blank=True)
        people["sex"] = np.where(codes >= 0, np.where(codes == MALE, "male", "female"), np.array(None))
    # In the UK a disability counts if a benefit is paid for it, since that is what other rules go by.
    paid = amount(frame, *_UK_DISABILITY, *(f"{name}_s" for name in _UK_DISABILITY)) > 0 if in_uk else None
    if paid is not None and paid.any():
        people["disabled"] = paid
    elif "ddi" in frame:
        people["disabled"] = numbers(frame, "ddi", blank=True) > 0
    if in_uk and (caring := [name for name in ("lcr01", "bcrdi", "bcrdi_s") if name in frame]):
        people["carer"] = amount(frame, *caring) > 0
    return people


def regions(heads: pd.DataFrame, in_uk: bool) -> Array | None:
    """Each unit's region: by name in the UK and by number elsewhere. None if the file gives none."""
    codes = numbers(heads, "drgn1", blank=True) if "drgn1" in heads else np.zeros(0)
    if not (codes > 0).any():
        return None
    known = pd.Series(codes).where(codes > 0)
    if not in_uk:
        return np.asarray(known.map("{:g}".format, na_action="ignore"), dtype=object)
    refuse_rows(heads, codes > max(UK_REGIONS), "drgn1", "{value} is not a region of the UK. Give 1 to 13.")
    return np.asarray(
        known.map(lambda code: UK_REGIONS.get(code, "england"), na_action="ignore"), dtype=object
    )


def warn_of_oddities(frame: pd.DataFrame, in_uk: bool) -> None:
    """Warn of income lists that do not add up, pension saving among contributions, and top-coded ages."""
    if all(name in frame for name in ("ils_ben", "ils_tax", "ils_sicdy")):
        expected = amount(frame, "ils_origy", "ils_ben") - amount(frame, "ils_tax", "ils_sicdy")
        remark = "{value} is not ils_origy + ils_ben - ils_tax - ils_sicdy. ils_dispy is used as it stands."
        warn_rows(frame, abs(expected - amount(frame, "ils_dispy")) > _ROUNDING, "ils_dispy", remark)
    if in_uk and "tpcee_s" not in frame and "ils_sicee" in frame and "tscee_s" in frame:
        remark = (
            "{value} is more than tscee_s, so it seems to hold pension contributions, which stay deducted "
            "from disposable income. Add tpcee_s to the output to have them put back."
        )
        warn_rows(
            frame, amount(frame, "ils_sicee") > amount(frame, "tscee_s") + _ROUNDING, "ils_sicee", remark
        )
    if "dag" in frame:
        ages = numbers(frame, "dag")
        eldest = ages == ages.max()
        # Above 75 each year of age has fewer people than the last, unless it stands for all who are older.
        if ages.max() >= 75 and eldest.sum() > 10 + 2 * (ages == ages.max() - 1).sum():
            remark = (
                "ages seem to be top-coded at {value}, and are kept as they are. A projection that starts "
                "from them has too few of the very old, and so too few deaths, in its first years."
            )
            warn_rows(frame, eldest, "dag", remark)
