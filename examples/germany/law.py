"""Germany's taxes and benefits of 2025, from GETTSIM, as a calculator: units in, amounts out.

A reform is a JSON file of GETTSIM's single-valued parameters, such as {"kindergeld.satz_m": 300}.
"""

import functools
import json

import gettsim
import numpy as np
import pandas as pd
from gettsim import InputData, MainTarget, TTTargets
from gettsim.tt import ScalarParam

from taxdb import unit_columns

YEAR = 2025
# Each programme's sign in disposable income, and the amounts of GETTSIM's that make it up.
PROGRAMMES = {
    "income_tax": (-1, ["einkommensteuer.betrag_y_sn", "einkommensteuer.abgeltungssteuer.betrag_y_sn"]),
    "solidarity_surcharge": (-1, ["solidaritätszuschlag.betrag_y_sn"]),
    "social_insurance": (-1, ["sozialversicherung.beiträge_versicherter_y"]),
    "employer_social_insurance": (0, ["sozialversicherung.beiträge_arbeitgeber_y"]),
    "kindergeld": (1, ["kindergeld.betrag_y"]),
    "kinderzuschlag": (1, ["kinderzuschlag.betrag_y_bg"]),
    "wohngeld": (1, ["wohngeld.betrag_y_wthh"]),
    "buergergeld": (1, ["bürgergeld.betrag_y_bg"]),
    "grundsicherung": (1, ["grundsicherung.im_alter.betrag_y_eg"]),
}
GROUPS = ("sn", "bg", "wthh", "eg")
# What GETTSIM asks for and the projection does not know. Insurance and parental benefits are left out.
ASSUMED = {
    "behinderungsgrad": 0,
    "schwerbehindert_grad_g": False,
    "bürgergeld.bezug_im_vorjahr": True,
    "wohngeld.mietstufe_hh": 3,
    "sozialversicherung.kranken.beitrag.privat_versichert": False,
    "sozialversicherung.rente.grundrente.grundrentenzeiten_monate": 0,
    "einkommensteuer.einkünfte.sonstige.rente.alter_beginn_leistungsbezug_sonstige_private_vorsorge": 65,
} | dict.fromkeys(
    [
        "einkommensteuer.abzüge.beitrag_private_rentenversicherung_m",
        "einkommensteuer.abzüge.kinderbetreuungskosten_m",
        "einkommensteuer.einkünfte.aus_forst_und_landwirtschaft.betrag_y",
        "einkommensteuer.einkünfte.aus_gewerbebetrieb.betrag_y",
        "einkommensteuer.einkünfte.aus_nichtselbstständiger_arbeit.tatsächliche_werbungskosten_y",
        "einkommensteuer.einkünfte.aus_vermietung_und_verpachtung.betrag_y",
        "einnahmen.renten.aus_berufsständischen_versicherungen_m",
        "einnahmen.renten.basisrente_m",
        "einnahmen.renten.geförderte_private_vorsorge_m",
        "einnahmen.renten.sonstige_private_vorsorge_m",
        "elterngeld.anrechenbarer_betrag_m",
        "elterngeld.betrag_m",
        "sozialversicherung.arbeitslosen.betrag_m",
        "sozialversicherung.rente.erwerbsminderung.betrag_m",
        "unterhalt.tatsächlich_erhaltener_betrag_m",
        "unterhaltsvorschuss.betrag_m",
    ],
    0.0,
)


def germany(units, year, reform):
    people = people_of(units)
    calculate, inputs = tax_function(reform.read_text("utf-8") if reform else "{}")
    with np.errstate(invalid="ignore"):  # GETTSIM works out both branches of a condition.
        results = calculate({name: people[name.replace("__", ".")] for name in inputs})

    def for_units(name):
        """GETTSIM repeats a group's amount for each of its members."""
        amounts = results[name.replace(".", "__")]
        if (group := name.rpartition("_")[2]) in GROUPS:
            _, member, sizes = np.unique(results[f"{group}_id"], return_inverse=True, return_counts=True)
            amounts = amounts / sizes[member]
        return np.bincount(people["hh_id"], amounts, len(units))

    amounts = pd.DataFrame({name: sum(map(for_units, names)) for name, (_, names) in PROGRAMMES.items()})
    amounts["state_pension"] = units[["state_pension_1", "state_pension_2"]].sum(axis=1).to_numpy()
    transfers = sum(sign * amounts[name] for name, sign in germany.signs.items())
    return amounts.assign(disposable_income=units["private_income"].to_numpy() + transfers)


germany.signs = {name: sign for name, (sign, _) in PROGRAMMES.items()} | {"state_pension": 1}
germany.currency = "EUR"
germany.years = [YEAR]
germany.version = gettsim.__version__


def people_of(units):
    """GETTSIM's inputs, with a row for each adult and child. Each unit is a household of its own."""
    child_ages = units.filter(like="child_age_").to_numpy()
    partners_age = units["age_2"].fillna(units["age"]).where(units["adults"] == 2)
    ages = np.column_stack([units["age"], partners_age, child_ages])
    unit, place = np.nonzero(~np.isnan(ages))
    person, age = np.arange(len(unit)), ages[unit, place].astype(int)
    is_adult, first = place < 2, np.searchsorted(unit, unit)

    def of_unit(name):
        return units[name].to_numpy()[unit]

    def own(stem):
        return np.nan_to_num(
            np.select([place == 0, place == 1], [of_unit(f"{stem}_1"), of_unit(f"{stem}_2")])
        )

    def shared(name):
        return is_adult * of_unit(name) / of_unit("adults")

    in_couple, size = of_unit("adults") == 2, np.bincount(unit)[unit]
    has_children = size > of_unit("adults")
    partner = np.where(is_adult & in_couple, first + 1 - place, -1)
    is_married = (partner >= 0) & (of_unit("married") == 1)
    parent = np.where(is_adult, -1, first)
    is_self_employed = own("self_employed") == 1
    return {name: np.full(len(person), value) for name, value in ASSUMED.items()} | {
        "p_id": person,
        "hh_id": unit,
        "alter": age,
        "alter_monate": 12 * age + 6,
        "geburtsjahr": YEAR - age,
        "arbeitsstunden_w": own("hours"),
        "vermögen": shared("savings"),
        "einnahmen.bruttolohn_m": own("earnings") * ~is_self_employed / 12,
        "einnahmen.kapitalerträge_y": shared("investment_income"),
        "einnahmen.renten.betriebliche_altersvorsorge_m": own("pension_income") / 12,
        "einkommensteuer.einkünfte.aus_selbstständiger_arbeit.betrag_y": own("earnings") * is_self_employed,
        "einkommensteuer.einkünfte.ist_hauptberuflich_selbstständig": is_self_employed
        & (own("earnings") > 0),
        "einkommensteuer.einkünfte.sonstige.alle_weiteren_y": shared("other_income"),
        "einkommensteuer.gemeinsam_veranlagt": is_married,
        "einkommensteuer.abzüge.p_id_kinderbetreuungskostenträger": parent,
        "sozialversicherung.rente.altersrente.betrag_m": own("state_pension") / 12,
        "sozialversicherung.rente.bezieht_rente": own("state_pension") > 0,
        "sozialversicherung.rente.jahr_renteneintritt": YEAR - age + 67,
        "sozialversicherung.pflege.beitrag.hat_kinder": is_adult & has_children,
        "familie.alleinerziehend": is_adult & ~in_couple & has_children,
        "familie.p_id_ehepartner": np.where(is_married, partner, -1),
        "familie.p_id_elternteil_1": parent,
        "familie.p_id_elternteil_2": np.where(~is_adult & in_couple, first + 1, -1),
        "bürgergeld.p_id_einstandspartner": partner,
        "kindergeld.p_id_empfänger": parent,
        "kindergeld.in_ausbildung": ~is_adult,
        "wohnen.bewohnt_eigentum_hh": of_unit("renter") == 0,
        "wohnen.bruttokaltmiete_m_hh": of_unit("rent") / 12,
        "wohnen.heizkosten_m_hh": 50.0 + 20.0 * size,
        "wohnen.wohnfläche_hh": 30.0 + 15.0 * size,
    }


@functools.cache
def tax_function(reform):
    """GETTSIM's own function after the reform in this JSON text, and the names of the inputs that it reads.

    Putting it together takes seconds, so it is done once, on one made-up family.
    """
    date = f"{YEAR}-01-01"
    law = gettsim.main(main_target=MainTarget.policy_environment, policy_date_str=date)
    for name, value in json.loads(reform).items():
        *path, last = name.split(".")
        branch = functools.reduce(dict.__getitem__, path, law)
        old = branch[last]
        branch[last] = ScalarParam(
            value=value, unit=old.unit, start_date=old.start_date, end_date=old.end_date
        )
    targets = [name for _, names in PROGRAMMES.values() for name in names]
    family = pd.DataFrame(unit_columns({"age": [40], "earnings_1": [30_000], "child_age_1": [3]}))
    made = gettsim.main(
        main_targets=[MainTarget.tt_function, MainTarget.labels.root_nodes],
        policy_date_str=date,
        policy_environment=law,
        input_data=InputData.tree(nested(people_of(family))),
        tt_targets=TTTargets.tree(nested(dict.fromkeys([*targets, *(f"{group}_id" for group in GROUPS)]))),
        include_warn_nodes=False,
    )
    return made["tt_function"], made["labels"]["root_nodes"]


def nested(flat):
    """From names such as "kindergeld.satz_m" to GETTSIM's trees."""
    tree = {}
    for name, value in flat.items():
        *path, last = name.split(".")
        functools.reduce(lambda branch, key: branch.setdefault(key, {}), path, tree)[last] = value
    return tree
