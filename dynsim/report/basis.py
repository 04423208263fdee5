"""What a costing rests on, in words: whose law is its base, which people, and what it leaves out."""

from collections.abc import Iterator

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.mechanical import costing_settings
from dynsim.policy.settings import ENGINE, NO_CALCULATOR
from dynsim.report.wording import last_part, listing
from dynsim.rules import bundled_systems
from dynsim.rules.catalogue import find_folder, later_system
from dynsim.rules.country import Country, read_country
from dynsim.runs.reader import Run

FEW_UNITS = 30


def base_law(base: Run) -> str:
    """A sentence on whose law the base is."""
    scenario = base.scenario
    settings = scenario.transfers
    policy = base.manifest.get("policy", {})
    later = None
    if settings.schedule:
        law = f"the databases of {settings.schedule.name}"
    elif settings.calculator == NO_CALCULATOR:
        law = "no taxes, and no benefits but public pensions"
    elif settings.calculator != ENGINE:
        law = f"the law in {last_part(settings.calculator)}"
        if settings.calculator_file is None and "last_law_year" in policy:
            law += f" {policy['version']}, which goes to {policy['last_law_year']}"
    elif (country := _bundled_law(base)) is None:
        law = f"the rules in {last_part(settings.system)}"
    elif country.long_run_year is None:
        law = f"{settings.system}, the law of {country.year} carried forward"
        later = later_system(settings.system)
    else:
        law = f"{settings.system}, the law of {country.year} and what is set to {country.long_run_year - 1}"
    extras = [*(["the scenario's own reform"] if settings.reform else []), *scenario.supplements]
    words = f"The base is {law}{f', with {listing(extras)}' if extras else ''}."
    return f"{words} That is not today's law: for today's, use the scenario {later}." if later else words


def states_cash(base: Run) -> bool:
    """Whether the base's law sets each year's amounts in cash, as real law does."""
    settings = base.scenario.transfers
    if settings.calculator != ENGINE or settings.schedule:
        return settings.calculator != NO_CALCULATOR and not (settings.calculator_file or settings.schedule)
    country = _bundled_law(base)
    return country is not None and country.long_run_year is not None


def sample(comparison: Comparison, base: Run) -> str:
    """A sentence on who was projected, for how long, and with what behaviour."""
    scenario = base.scenario
    population = scenario.population
    units = len(base.units(base.years[0], ["unit_id"]))
    source = "synthetic benefit units"
    if population.file or population.records:
        source = f"benefit units from {population.file.name if population.file else 'tax records'}"
    model = "life-cycle" if scenario.behaviour.model == "lifecycle" else "static"
    times = f", {len(comparison.seeds)} times over" if len(comparison.seeds) > 1 else ""
    return (
        f"The sample is {units:,} {source}, projected from {base.years[0]} to {base.years[-1]} with {model} "
        f"behaviour{times}."
    )


def limits(comparison: Comparison, base: Run, reform: Run) -> Iterator[str]:
    """What a reader must know before quoting the figures."""
    affected = comparison.costing["units"].iloc[0]
    if comparison.first_year is None:
        yield "No unit in the sample has another tax or benefit in any year, so there is nothing to cost."
    elif affected < FEW_UNITS:
        yield (
            f"In its first year the reform touches only {affected:.0f} of the sample's units, which is too "
            "few to rely on. Set population.units higher."
        )
    if comparison.first_year is not None and not costing_settings(reform).elasticities:
        yield (
            "The scenario has no costing.elasticities, so this leaves out avoidance and the other responses "
            "of taxable income. They matter most at the top."
        )
    if len(comparison.seeds) > 1 and "sample" not in base.manifest.get("redrawn", ()):
        yield "The replications share one starting sample, so their intervals leave out its error."
    profile = base.manifest.get("profile", {})
    if profile.get("borrowed"):
        yield (
            f"The profile of {profile['title']} borrows {len(profile['borrowed'])} settings from "
            f"'{profile['lender']}', which the report lists. As far as they go, its work, saving and family "
            "life are that country's."
        )


def _bundled_law(base: Run) -> Country | None:
    system = base.scenario.transfers.system
    return read_country(find_folder(system)) if system in bundled_systems() else None
