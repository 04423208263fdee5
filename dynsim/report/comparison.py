"""`compare`: from two run folders to tables and a report."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from dynsim.analysis.cohorts import Cohort
from dynsim.analysis.comparable import check_comparable, paired
from dynsim.analysis.comparison import TABLES, Comparison, comparison_of
from dynsim.analysis.costing import SPAN
from dynsim.analysis.idle import idle_parts
from dynsim.analysis.sources import by_source
from dynsim.analysis.welfare import check_has_values
from dynsim.report.answer import Answer, Framing
from dynsim.report.effects import effects_page
from dynsim.report.folder import claim, write_folder
from dynsim.report.wording import MoneyUnit
from dynsim.runs.histories import Histories, open_histories
from dynsim.runs.reader import Run
from dynsim.runs.study import Study, open_study
from dynsim.scenario.uncertainty import SAMPLE
from taxdb.errors import InputError


def compare(
    base: str | Path | Run | Study,
    reform: str | Path | Run | Study,
    output: str | Path | None = None,
    *,
    year: int | None = None,
    cohorts: Sequence[int | str] = (),
    discount_rate: float = 0.0,
    allow: Sequence[str] = (),
    base_variant: int | None = None,
    reform_variant: int | None = None,
    histories: str | Path | Histories | None = None,
    welfare: bool = False,
) -> Comparison:
    """The effects of a reform: its run less the base run. Replications are paired by seed.

    The policy that the reform's run holds is applied to the base run's units, and any Python in it is run.
    If it no longer gives what the run recorded, the effects are totals only, with a warning.

    Args:
        base, reform: Finished runs or studies, or their folders. They must differ in policy alone.
        output: A folder for report.html and the tables as CSV. Without one, nothing is written.
        year: The year of the report's winners and losers. By default, the first that the reform affects.
        cohorts: Years of birth for the age profiles, such as ["1980-1989", 2000].
        discount_rate: A year, for the totals over life.
        allow: Other scenario keys or sections that may differ, because they are part of the reform.
        base_variant, reform_variant: The variant's number, where a folder holds a sweep.
        histories: The base's histories or their folder, so that more lives are whole. By default, its own.
        welfare: Whether to value the reform too. It needs both runs' input files, and their solutions.
    """
    return framed_comparison(
        _study(base),
        _study(reform),
        None if output is None else Path(output).expanduser(),
        Framing(),
        year=year,
        cohorts=[cohorts] if isinstance(cohorts, int | str) else cohorts,
        discount_rate=discount_rate,
        allow=[allow] if isinstance(allow, str) else allow,
        variants=(base_variant, reform_variant),
        histories=open_histories(histories) if isinstance(histories, str | Path) else histories,
        welfare=welfare,
    )


def framed_comparison(
    before: Study,
    after: Study,
    output: Path | None,
    framing: Framing,
    *,
    year: int | None,
    welfare: bool,
    cohorts: Sequence[int | str] = (),
    discount_rate: float = 0.0,
    allow: Sequence[str] = (),
    variants: tuple[int | None, int | None] = (None, None),
    histories: Histories | None = None,
) -> Comparison:
    """`compare`, with what a costing has to add to the answer."""
    chosen = list(dict.fromkeys(map(Cohort.of, cohorts)))
    if not 0 <= discount_rate < 1:
        raise InputError(f"The discount rate is {discount_rate}. Write 3.5% as 0.035.")
    pairs = paired(before.runs(variants[0]), after.runs(variants[1]))
    for pair in pairs:
        allowed = check_comparable(*pair, allow)
    if welfare:
        check_has_values(*(run.scenario for run in pairs[0]))
    years = pairs[0][0].years
    if year is not None and year not in years:
        raise InputError(f"The runs have no year {year}. They go from {years[0]} to {years[-1]}.")
    if output is not None:
        claim(output, "comparison")

    redrawn = pairs[0][0].manifest.get("redrawn", ())
    # Fresh synthetic people are chance, and average out. A survey's own error does not.
    population = pairs[0][0].scenario.population
    lasting = set(redrawn) - (set() if population.file or population.records else {SAMPLE})
    comparison = comparison_of(
        pairs, chosen, discount_rate, redrawn=bool(lasting), histories=histories, welfare=welfare, year=year
    )
    held = {
        source: _by_seed(before.held(source, variants[0]), after.held(source, variants[1]))
        for source in redrawn
    }
    spans = list(comparison.costing[SPAN].itertuples(index=False, name=None))
    uncertainty = by_source(dict(zip(comparison.seeds, pairs, strict=True)), held, spans)
    options = {"year": year, "discount_rate": discount_rate, "allowed": allowed}
    folders = before.path, after.path
    return reported(replace(comparison, uncertainty=uncertainty), pairs[0], folders, output, options, framing)


def reported(
    comparison: Comparison,
    pair: tuple[Run, Run],
    folders: tuple[Path, Path],
    output: Path | None,
    options: Mapping[str, Any],
    framing: Framing,
) -> Comparison:
    """With its answer in words. If there is an `output`, the report and the tables are written there.

    `options` has the `year` if one was chosen, the `discount_rate`, and the differences that were `allowed`.
    """
    base, reform = pair
    options = {**options, "year": options["year"] or comparison.first_year or base.years[0]}
    framing = replace(framing, notes=[*framing.notes, *idle_parts(base, reform)])
    answer = Answer.of(comparison, base, reform, options["year"], framing)
    comparison = replace(comparison, answer=answer.sentence, _text=answer.text(), _html=answer.html())
    if output is None:
        return comparison
    record = {
        "base": base.manifest["scenario"],
        "reform": reform.manifest["scenario"],
        "folders": {"base": str(folders[0].resolve()), "reform": str(folders[1].resolve())},
        "seeds": comparison.seeds,
        **options,
        **asdict(MoneyUnit.of(base)),
        "basis": answer.basis,
        "answer": answer.sentence,
        "warnings": comparison.warnings,
    }
    tables = {name: getattr(comparison, name) for name in TABLES}
    write_folder(
        output, "comparison", record, tables, effects_page(comparison, answer, base, reform, options)
    )
    return comparison


def _study(given: str | Path | Run | Study) -> Study:
    return open_study(given.path if isinstance(given, Run | Study) else given)


def _by_seed(base: dict[int, Run], reform: dict[int, Run]) -> dict[int, tuple[Run, Run]]:
    return {seed: (base[seed], reform[seed]) for seed in base if seed in reform}
