"""Energy communities that negotiate their schedules.

community = commonwatt.load("community.yaml")
result = commonwatt.plan(community)
result.bills
"""

from importlib import import_module
from typing import TYPE_CHECKING

from commonwatt.errors import CommonwattError, InfeasibleError, InputError
from commonwatt.version import __version__

if TYPE_CHECKING:
    from commonwatt.analytics.metered import settle
    from commonwatt.analytics.sizing import storage_size
    from commonwatt.audit import verify
    from commonwatt.community.generator import generate
    from commonwatt.community.loading import build, load
    from commonwatt.community.schema import Community
    from commonwatt.experiments.runner import experiment
    from commonwatt.planning.api import plan
    from commonwatt.results.plan import Plan
    from commonwatt.results.run_log import Progress

__all__ = [
    "CommonwattError",
    "Community",
    "InfeasibleError",
    "InputError",
    "Plan",
    "Progress",
    "__version__",
    "build",
    "experiment",
    "generate",
    "load",
    "plan",
    "settle",
    "storage_size",
    "verify",
]

# Imported on first use, so that the command and the workers load only what they need.
_MODULES = {
    "Community": "community.schema",
    "Plan": "results.plan",
    "Progress": "results.run_log",
    "build": "community.loading",
    "experiment": "experiments.runner",
    "generate": "community.generator",
    "load": "community.loading",
    "plan": "planning.api",
    "settle": "analytics.metered",
    "storage_size": "analytics.sizing",
    "verify": "audit",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'commonwatt' has no attribute '{name}'")
        return getattr(import_module(f"commonwatt.{_MODULES[name]}"), name)
