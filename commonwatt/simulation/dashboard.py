"""The page that `commonwatt dashboard` serves: Mesa's SolaraViz around a `CommunityModel`."""

import os
from typing import Any

import solara
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from commonwatt.control.policies import POLICIES
from commonwatt.forecasting import FORECASTERS
from commonwatt.simulation import views
from commonwatt.simulation.model import CommunityModel

FILE = os.environ.get("COMMONWATT_FILE") or None
DAYS = int(os.environ.get("COMMONWATT_DAYS", 7))


def _shown(draw: Any) -> Any:
    def view(model: CommunityModel) -> None:
        update_counter.get()
        solara.FigureMatplotlib(draw(model), format="svg")

    return solara.component(view)


def _page() -> None:
    controls: dict[str, Any] = {
        "community": FILE,
        "days": DAYS,
        "seed": 1,
        "policy": {
            "type": "Select",
            "label": "Policy",
            "value": "day_ahead",
            "values": list(POLICIES),
        },
        "forecaster": {
            "type": "Select",
            "label": "Forecaster",
            "value": "perfect",
            "values": list(FORECASTERS),
        },
        **({} if FILE else {"homes": Slider("Homes", 12, 2, 60, 1)}),
        "pv_scale": Slider("PV, times", 1.0, 0.0, 3.0, 0.25),
        "storage_scale": Slider("Storage, times", 1.0, 0.0, 3.0, 0.25),
    }
    model = solara.use_memo(lambda: CommunityModel(FILE, DAYS, forecaster="perfect", seed=1), [])
    with solara.Column():
        SolaraViz(model, components=_COMPONENTS, model_params=controls, name="Commonwatt")


_COMPONENTS = [_shown(draw) for draw in views.ALL]
Page = solara.component(_page)
