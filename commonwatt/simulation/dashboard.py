"""The page that `commonwatt dashboard` serves: Mesa's SolaraViz around a `CommunityModel`."""

import os
from typing import Any

import solara
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from commonwatt.control.policies import POLICIES
from commonwatt.forecasting import DEFAULT, FORECASTERS
from commonwatt.simulation import views
from commonwatt.simulation.model import CommunityModel

FILE = os.environ.get("COMMONWATT_FILE") or None
DAYS = int(os.environ.get("COMMONWATT_DAYS", 7))
_POLICY = "realtime"
_MOST_WARNINGS = 5
_ONE_COLUMN_ON_PHONES = """
@media (max-width: 700px) {
  .vue-grid-layout { height: auto !important; }
  .vue-grid-item {
    position: static !important; transform: none !important;
    width: 100% !important; height: auto !important;
  }
  .vue-resizable-handle { display: none; }
}
"""


def _shown(draw: Any) -> Any:
    def view(model: CommunityModel) -> None:
        update_counter.get()
        solara.FigureMatplotlib(draw(model), format="svg")

    return solara.component(view)


def _warnings(model: CommunityModel) -> None:
    update_counter.get()
    with solara.Column():
        for text in model.warnings[:_MOST_WARNINGS]:
            solara.Text(f"Warning: {text}")


def _page() -> None:
    controls: dict[str, Any] = {
        "community": FILE,
        "days": DAYS,
        "seed": 1,
        "policy": {
            "type": "Select",
            "label": "Policy",
            "value": _POLICY,
            "values": list(POLICIES),
        },
        "forecaster": {
            "type": "Select",
            "label": "Forecaster",
            "value": DEFAULT,
            "values": list(FORECASTERS),
        },
        **({} if FILE else {"homes": Slider("Homes", 12, 2, 60, 1)}),
        "pv_scale": Slider("PV, times", 1.0, 0.0, 3.0, 0.25),
        "storage_scale": Slider("Storage, times", 1.0, 0.0, 3.0, 0.25),
    }
    model = solara.use_memo(lambda: CommunityModel(FILE, DAYS, _POLICY, DEFAULT, seed=1), [])
    with solara.Column():
        solara.Style(_ONE_COLUMN_ON_PHONES)
        SolaraViz(model, components=_COMPONENTS, model_params=controls, name="Commonwatt")


_COMPONENTS = [*(_shown(draw) for draw in views.ALL), solara.component(_warnings)]
Page = solara.component(_page)
