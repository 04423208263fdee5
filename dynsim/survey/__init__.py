"""From a household survey to a starting population and a reference database."""

from typing import TYPE_CHECKING

from taxdb.support.lazy import lazy_names

if TYPE_CHECKING:
    from dynsim.survey.calibration import Calibration, calibrate
    from dynsim.survey.couples import SplitRule, recombine, split_couples
    from dynsim.survey.distribution import gini_coefficients
    from dynsim.survey.example import write_example
    from dynsim.survey.filing import FilingRule, Targets, assess_taxes, impute_filing, tax_statistics
    from dynsim.survey.imputation import impute_variables
    from dynsim.survey.pareto import ParetoTail, correct_top_incomes
    from dynsim.survey.recipe import run_recipe
    from dynsim.survey.returns import merge_returns
    from dynsim.survey.weights import Margin, reweight, uniform_weights

_MODULES = {
    "calibration": ["Calibration", "calibrate"],
    "couples": ["SplitRule", "recombine", "split_couples"],
    "distribution": ["gini_coefficients"],
    "example": ["write_example"],
    "filing": ["FilingRule", "Targets", "assess_taxes", "impute_filing", "tax_statistics"],
    "imputation": ["impute_variables"],
    "pareto": ["ParetoTail", "correct_top_incomes"],
    "recipe": ["run_recipe"],
    "returns": ["merge_returns"],
    "weights": ["Margin", "reweight", "uniform_weights"],
}
__getattr__ = lazy_names(
    __name__, {name: f"{__name__}.{module}" for module, names in _MODULES.items() for name in names}
)
__all__ = [
    "Calibration",
    "FilingRule",
    "Margin",
    "ParetoTail",
    "SplitRule",
    "Targets",
    "assess_taxes",
    "calibrate",
    "correct_top_incomes",
    "gini_coefficients",
    "impute_filing",
    "impute_variables",
    "merge_returns",
    "recombine",
    "reweight",
    "run_recipe",
    "split_couples",
    "tax_statistics",
    "uniform_weights",
    "write_example",
]
