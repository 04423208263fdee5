"""Small laws whose answers can be worked out by hand, and a context to ask them in."""

from dataclasses import replace
from functools import cache

from dynsim.economics.money import Index, Money
from tests.dynsim.projections import inputs

ALLOWANCE = """
import pandas as pd

def law(units, year, reform):
    allowance = {allowance}
    tax = (float(reform.read_text()) if reform else 0.2) * (units.private_income - allowance).clip(lower=0)
    return pd.DataFrame({{"disposable_income": units.private_income - tax + 5000, "income_tax": tax}})

law.signs = {{"income_tax": -1}}
"""


def calculator(folder, allowance="10_000", **attributes):
    """A tax of 20% above an allowance, or of the rate in a reform file, and a grant of 5,000."""
    text = ALLOWANCE.format(allowance=allowance)
    (folder / "law.py").write_text(text + "".join(f"law.{k} = {v!r}\n" for k, v in attributes.items()))
    return f"{folder / 'law.py'}:law"


@cache
def context():
    """Prices rise by 10% a year from 2017, and real wages by 2%."""
    return replace(
        inputs(population__units=200).context,
        money=Money("GBP", 2017, 2017, prices=Index(0.1), real_wages=Index(0.02)),
        last_planned_year=2030,
        fingerprint="laws",
    )
