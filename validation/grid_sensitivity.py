"""How far the age profiles of those born 1980-89 move when each of the solver's grids is doubled."""

from dynsim.scenario import load_scenario
from validation import cohorts

DEFAULT = load_scenario().behaviour.grids
DOUBLED = {
    "Wealth and debt": {"wealth_points": 2 * DEFAULT.wealth_points, "debt_points": 2 * DEFAULT.debt_points},
    "Pension": {"pension_points": 2 * DEFAULT.pension_points},
    "Wage": {"wage_points": 2 * DEFAULT.wage_points},
    "Quadrature": {"quadrature_points": 2 * DEFAULT.quadrature_points},
    "Years solved": {"cohort_step": DEFAULT.cohort_step // 2},
}


def profiles(grids):
    return cohorts.profiles(
        load_scenario("base-function", overrides={"behaviour.grids": grids, "population.units": 5_000})
    )


def main():
    base = profiles({})
    money = ["disposable_income", "consumption", "wealth", "pension_wealth"]
    print("| Grid doubled | Hours a week | Disposable income | Consumption | Wealth | Pension wealth |")
    print("|---" * 6 + "|")
    for name, grids in DOUBLED.items():
        gaps = (profiles(grids) - base).abs().max()
        shares = " | ".join(f"{gaps[column] / base[column].mean():.1%}" for column in money)
        print(f"| {name} | {gaps.hours:.2f} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
