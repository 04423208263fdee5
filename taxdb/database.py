"""One reference database."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from taxdb.imputation.donors import Table
from taxdb.imputation.imputer import Results
from taxdb.matching.spec import SpecSource
from taxdb.quality.diagnosis import Diagnosis
from taxdb.schedule import Schedule
from taxdb.support.arrays import Columns
from taxdb.tables.options import AS_FOUND, ReadOptions

ANY_YEAR = 0


class Database:
    """Donors whose taxes and benefits are known, from which those of other units are imputed.

    Args:
        donors: A unit table with `disposable_income` or `net_tax`, as a path or a DataFrame.
        method: "smooth", "mahalanobis" or "paper".
        spec: What to match on: a TOML file, or a mapping of the same keys. A unit table needs none.
        parts: Columns that make up the transfer, each with its sign: 1 for a benefit, -1 for a tax,
            0 for an amount that is only for information. Imputed parts add up to the imputed total;
            if the donors' own do not, the rest is imputed as `other_transfers`.
        columns: Other columns to impute: money, flags of 0 and 1, or text.
        baseline: If `donors` are a reform, the same units before it. The baseline is then imputed as it
            would be alone and the change is added, so that a small effect is not lost in two fits' errors.
        options: How to read the donors' file.
    """

    def __init__(
        self,
        donors: Table,
        *,
        method: str = "smooth",
        spec: SpecSource = None,
        parts: Mapping[str, int] | None = None,
        columns: Sequence[str] = (),
        baseline: Table | None = None,
        options: ReadOptions = AS_FOUND,
    ) -> None:
        self._schedule = Schedule(
            {ANY_YEAR: donors},
            method=method,
            spec=spec,
            parts=parts,
            columns=columns,
            baseline=None if baseline is None else {ANY_YEAR: baseline},
            options=options,
        )
        self.parts = self._schedule.parts

    @property
    def fingerprint(self) -> str:
        """A digest of the donors, the settings and the code: of all that results depend on."""
        return self._schedule.fingerprint

    def impute(
        self, recipients: Table, *, draw: str = "mean", seed: int = 0, options: ReadOptions = AS_FOUND
    ) -> pd.DataFrame:
        """The recipients in order, with `disposable_income`, `net_tax`, `donor_id` and `match_level`.

        No row's result depends on any other row.

        Args:
            recipients: A unit table, as a path or a DataFrame.
            draw: "mean" for the weighted mean of each unit's pool of donors, or "random" for one of them.
            seed: With the unit's id, it picks the random donor.
            options: How to read a file, where that cannot be found out.
        """
        return self._schedule.impute(recipients, ANY_YEAR, draw=draw, seed=seed, options=options)

    def impute_batches(
        self, recipients: Table, *, draw: str = "mean", seed: int = 0, options: ReadOptions = AS_FOUND
    ) -> Iterator[pd.DataFrame]:
        """`impute` in batches, for a file that is larger than memory.

        Args:
            recipients, draw, seed, options: As for `impute`.
        """
        return self._schedule.impute_batches(recipients, ANY_YEAR, draw=draw, seed=seed, options=options)

    def assess(
        self, units: Columns, *, detail: bool = False, draw: str = "mean", seed: int = 0, rough: bool = False
    ) -> Results:
        """The fast path, on arrays.

        Args:
            units, detail, draw, seed, rough: As for `Schedule.assess`.
        """
        return self._schedule.assess(units, ANY_YEAR, detail=detail, draw=draw, seed=seed, rough=rough)

    def diagnose(
        self, recipients: Table | None = None, *, folds: int = 5, options: ReadOptions = AS_FOUND
    ) -> Diagnosis:
        """The donors' quality, and how well they cover the recipients.

        Args:
            recipients: A unit table, if coverage is wanted.
            folds: How many fifths of the donors to hold out in turn, from 0 (no cross-validation) to 5.
            options: How to read a file, where that cannot be found out.
        """
        return self._schedule.diagnose(recipients, ANY_YEAR, folds=folds, options=options)
