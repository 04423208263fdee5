"""The words that a category may hold. Every reader goes by these, so that a fact has one encoding."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Flags
from taxdb.tables import origin
from taxdb.tables.checks import UNNAMED, numbers, refuse_rows

SEXES = dict.fromkeys(("male", "m", "man", "men", "males"), "male")
SEXES |= dict.fromkeys(("female", "f", "woman", "women", "females"), "female")
_ENGLISH = """north_east north_west yorkshire yorkshire_and_the_humber yorks_and_the_humber east_midlands
    west_midlands east eastern east_of_england south_east south_west england"""
UK_REGIONS = dict.fromkeys(_ENGLISH.split(), "england") | {
    name: name for name in ("london", "wales", "scotland", "northern_ireland")
}
SYNONYMS = {"region": UK_REGIONS}
"""For a column, the words that a law may take for one of its own."""
FILING_STATUSES = {"single": 1, "joint": 2, "separate": 3, "head_of_household": 4, "widowed": 5}
ANSWERS = {"no": 0, "false": 0, "yes": 1, "true": 1}
AWARDS = {"none": 0, "standard": 1, "lower": 1, "enhanced": 2, "higher": 2}


def as_word(text: object) -> str:
    """As the words above are spelt: "North East" is north_east."""
    return "_".join(str(text).lower().replace("-", " ").split())


def words_in(table: pd.DataFrame, column: str) -> pd.Series:
    """Each cell as a word, or its value label if the file gives it one. A blank is the empty word."""
    labels = origin.labels(table).values.get(column, {})
    places, cells = pd.factorize(table[column])
    words = [as_word(labels.get(cell, cell)) for cell in cells]
    return pd.Series(np.array([*words, ""], dtype=object)[places], table.index, object)


def meanings_in(
    table: pd.DataFrame, column: str, meanings: Mapping[str, Any], choices: str, label: str = UNNAMED
) -> pd.Series:
    """What each cell of a category means, whatever its case. It is NaN if the cell is blank or absent."""
    if column not in table:
        return pd.Series(np.nan, table.index, object)
    words = words_in(table, column)
    found = words.map(meanings).astype(object)
    problem = f"'{{value}}' is not known. Write {choices}."
    refuse_rows(table, found.isna() & (words != ""), column, problem, label=label)
    return found


def sexes_of(units: pd.DataFrame, adult: int, label: str = UNNAMED) -> Array:
    """The first or second adult's "male" or "female", or "" if neither `sex_k` nor `female_k` says.

    Numbers in `sex_k` are refused, since surveys differ on which is which.
    """
    name = f"sex_{adult}"
    flag_name = f"female_{adult}"
    stated = meanings_in(units, name, SEXES, "male or female", label).fillna("").to_numpy(object)
    if flag_name not in units:
        return np.asarray(stated)
    flags = numbers(units, flag_name, least=0, most=1, whole=True, blank=True, answers=True, label=label)
    if adult == 2 and "adults" in units:  # A flag of 0 for an adult who is not there says nothing.
        flags = np.where(units["adults"] == 2, flags, np.nan)
    flagged = np.array(["male", "female", ""], dtype=object)[np.nan_to_num(flags, nan=2).astype(np.int64)]
    disagree = (stated != "") & (flagged != "") & (stated != flagged)
    refuse_rows(units, disagree, name, f"'{{value}}' disagrees with {flag_name}. Keep one.", label=label)
    return np.where(stated == "", flagged, stated)


def is_female(table: pd.DataFrame, column: str, label: str, *, needed: Flags | bool = True) -> Flags:
    """Read any table's column of sexes, which must give one in each row that is `needed`."""
    sexes = words_in(table, column).map(SEXES)
    refuse_rows(
        table, needed & sexes.isna(), column, "'{value}' is not a sex. Write male or female.", label=label
    )
    return np.asarray(sexes == "female")
