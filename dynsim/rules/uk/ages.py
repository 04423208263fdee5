"""Rules that go by date of birth: pension age, and what is kept for those born before some year."""

import math

from dynsim.rules import Adult, Rules, Unit, children_aged, kernel

HALF_A_YEAR = 0.5


@kernel
def set_exact_ages(unit: Unit) -> None:
    """From here on, each adult's age is exact, and as in the middle of the tax year."""
    unit.first.age = exact_age(unit.first.age, unit.months_since_birthday_1)
    if unit.couple:
        unit.second.age = exact_age(unit.second.age, unit.months_since_birthday_2)


@kernel
def exact_age(age: float, months_since_birthday: float) -> float:
    """Someone whose birthday is not given has it at the start of the tax year."""
    if age != math.floor(age):
        return age
    return age + (
        HALF_A_YEAR if math.isnan(months_since_birthday) else min(months_since_birthday / 12, 0.999)
    )


@kernel
def pension_age(adult: Adult, rules: Rules) -> float:
    return rules.womens_pension_age if adult.female else rules.state_pension_age


@kernel
def is_pensioner_unit(unit: Unit, rules: Rules) -> bool:
    """Whether the unit is assessed for pension credit, which men too could claim at women's pension age."""
    ages = unit.first.age, unit.second.age
    age = min(ages) if unit.couple and not rules.pension_credit.mixed_age_couples else max(ages)
    return age >= rules.womens_pension_age


@kernel
def an_adult_was_born_before(unit: Unit, born_before: float, rules: Rules) -> bool:
    """Whether either adult was born before 6 April of the year `born_before`."""
    return rules.year + HALF_A_YEAR - max(unit.first.age, unit.second.age) < born_before


@kernel
def children_born_before(unit: Unit, born_before: float, rules: Rules) -> int:
    """How many children were born before 6 April of a year. All are taken to have that birthday."""
    return children_aged(unit.child_ages, rules.year - born_before + 1, rules.child_age_limit)
