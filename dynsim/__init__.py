"""Dynamic microsimulation of benefit units."""

from typing import TYPE_CHECKING

from taxdb.errors import DataWarning, InputError
from taxdb.support.lazy import lazy_names

if TYPE_CHECKING:
    from dynsim.analysis.comparison import Comparison
    from dynsim.api import histories, run
    from dynsim.costing import cost, cost_several
    from dynsim.experiment.results import Experiment
    from dynsim.experiment.validate import validate
    from dynsim.mesa_model import Projection
    from dynsim.report.comparison import compare
    from dynsim.report.several import Costings
    from dynsim.runs.histories import Histories, open_histories
    from dynsim.runs.reader import Run, open_run
    from dynsim.runs.study import Study, open_study
    from dynsim.scenario import Scenario, load_scenario

_MODULES = {
    "Comparison": "dynsim.analysis.comparison",
    "Costings": "dynsim.report.several",
    "Experiment": "dynsim.experiment.results",
    "Histories": "dynsim.runs.histories",
    "Projection": "dynsim.mesa_model",
    "Run": "dynsim.runs.reader",
    "Scenario": "dynsim.scenario",
    "Study": "dynsim.runs.study",
    "compare": "dynsim.report.comparison",
    "cost": "dynsim.costing",
    "cost_several": "dynsim.costing",
    "histories": "dynsim.api",
    "load_scenario": "dynsim.scenario",
    "open_histories": "dynsim.runs.histories",
    "open_run": "dynsim.runs.reader",
    "open_study": "dynsim.runs.study",
    "run": "dynsim.api",
    "validate": "dynsim.experiment.validate",
}
__getattr__ = lazy_names(__name__, _MODULES)
__all__ = [
    "Comparison",
    "Costings",
    "DataWarning",
    "Experiment",
    "Histories",
    "InputError",
    "Projection",
    "Run",
    "Scenario",
    "Study",
    "compare",
    "cost",
    "cost_several",
    "histories",
    "load_scenario",
    "open_histories",
    "open_run",
    "open_study",
    "run",
    "validate",
]
