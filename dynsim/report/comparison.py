"""`compare`: from two run folders to tables and a report."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from dynsim.analysis.cohorts import Cohort
from dynsim.analysis.comparable import check_comparable, paired
from dynsim.analysis.comparison import SPAN, TABLES, Comparison, comparison_of
from dynsim.analysis.sources import by_source
from dynsim.analysis.welfare import check_has_values
from dynsim.report.answer import Answer
from dynsim.report.effects import effects_page
from dynsim.report.folder import claim, write_folder
from dynsim.report.wording import Money
from dynsim.runs.histories import Histories, open_histories
from dynsim.runs.reader import Run
from dynsim.runs.study import Study, open_study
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
        year: The year of the report's winners and losers. By default, the first that the reform touches.
        cohorts: Years of birth for the age profiles, such as ["1980-1989", 2000].
        discount_rate: A year, for the totals over life.
        allow: Other scenario keys or sections that may differ, because they are part of the reform.
        base_variant, reform_variant: The variant's number, where a folder holds a sweep.
        histories: The base's histories or their folder, so that more lives are whole. By default, its own.
        welfare: Whether to value the reform too. It needs both runs' input files, and their solutions.
    """
    chosen = list(dict.fromkeys(map(Cohort.of, [cohorts] if isinstance(cohorts, int | str) else cohorts)))
    if not 0 <= discount_rate < 1:
        raise InputError(f"The discount rate is {discount_rate}. Write 3.5% as 0.035.")
    before, after = _study(base), _study(reform)
    pairs = paired(before.runs(base_variant), after.runs(reform_variant))
    for pair in pairs:
        allowed = check_comparable(*pair, [allow] if isinstance(allow, str) else allow)
    if welfare:
        check_has_values(*(run.scenario for run in pairs[0]))
    past = open_histories(histories) if isinstance(histories, str | Path) else histories
    years = pairs[0][0].years
    if year is not None and year not in years:
        raise InputError(f"The runs have no year {year}. They go from {years[0]} to {years[-1]}.")
    if output is not None:
        claim(Path(output).expanduser(), "comparison")

    comparison = comparison_of(
        pairs,
        chosen,
        discount_rate,
        redrawn=bool(pairs[0][0].manifest.get("redrawn")),
        histories=past,
        welfare=welfare,
    )
    year = year or comparison.first_year or years[0]
    answer = Answer.of(comparison, *pairs[0], year)
    held = {
        source: _by_seed(before.held(source, base_variant), after.held(source, reform_variant))
        for source in pairs[0][0].manifest.get("redrawn", ())
    }
    spans = list(comparison.costing[SPAN].itertuples(index=False, name=None))
    comparison = replace(
        comparison,
        uncertainty=by_source(dict(zip(comparison.seeds, pairs, strict=True)), held, spans),
        answer=answer.sentence,
        _text=answer.text(),
        _html=answer.html(),
    )
    if output is not None:
        options = {"year": year, "discount_rate": discount_rate, "allowed": allowed}
        record = {
            "base": pairs[0][0].manifest["scenario"],
            "reform": pairs[0][1].manifest["scenario"],
            "folders": {"base": str(before.path.resolve()), "reform": str(after.path.resolve())},
            "seeds": comparison.seeds,
            **options,
            **asdict(Money.of(pairs[0][0])),
            "answer": answer.sentence,
            "warnings": comparison.warnings,
        }
        page = effects_page(comparison, answer, *pairs[0], options)
        tables = {name: getattr(comparison, name) for name in TABLES}
        write_folder(Path(output).expanduser(), "comparison", record, tables, page)
    return comparison


def _study(given: str | Path | Run | Study) -> Study:
    return open_study(given.path if isinstance(given, Run | Study) else given)


def _by_seed(base: dict[int, Run], reform: dict[int, Run]) -> dict[int, tuple[Run, Run]]:
    return {seed: (base[seed], reform[seed]) for seed in base if seed in reform}
