"""How well forecasters would have done, a day ahead, on days they had not seen."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.forecasting import create
from commonwatt.forecasting.base import Kind, WeatherForecast, predict
from commonwatt.inputs.time.clock import MINUTES_A_DAY
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.output.tables import Labels, Table

_SMALL = 0.05
"""MAPE leaves out values under this share of the mean size, such as the sun at night."""


def backtest(
    series: Sequence[tuple[Kind, Floats]],
    horizon: Horizon,
    tested: range,
    names: Sequence[str],
    progress: Callable[[str], None] = lambda _: None,
    *,
    weather: WeatherForecast | None = None,
    labels: Sequence[str] | None = None,
) -> Table:
    """A forecast is made at each midnight among the `tested` steps.

    Errors are pooled by the label of each series, which is by default its kind.
    """
    days = horizon.clock // MINUTES_A_DAY
    starts = [t for t in tested if t == tested[0] or days[t] != days[t - 1]]
    pooled: dict[tuple[str, str], list[Floats]] = defaultdict(list)
    for name in names:
        for number, (kind, values) in enumerate(series):
            progress(f"{name}: series {number + 1} of {len(series)}")
            forecaster = create(name, kind, 0)
            spans = zip(starts, [*starts[1:], tested.stop], strict=True)
            guess = np.concatenate(
                [predict(forecaster, values, horizon, a, b - a, weather=weather) for a, b in spans]
            )
            label = labels[number] if labels else kind
            pooled[label, name].append(np.array([values[tested.start : tested.stop], guess]))
    keys = sorted(pooled, key=lambda key: key[0])
    measures = np.array([errors(*np.concatenate(pooled[key], axis=1)) for key in keys])
    return {
        "series": Labels.each([label for label, _ in keys]),
        "forecaster": Labels.each([name for _, name in keys]),
        **dict(zip(("mae", "rmse", "mape_percent", "max_error"), measures.T, strict=True)),
    }


def errors(actual: Floats, guess: Floats) -> tuple[float, float, float, float]:
    """MAE, RMSE, MAPE in percent, and the largest error. Gaps in `actual` are skipped."""
    known = np.isfinite(actual)
    if not known.any():
        return np.nan, np.nan, np.nan, np.nan
    size, miss = np.abs(actual[known]), np.abs(guess - actual)[known]
    large = size > _SMALL * size.mean()
    relative = 100 * float((miss[large] / size[large]).mean()) if large.any() else np.nan
    return float(miss.mean()), float(np.sqrt((miss**2).mean())), relative, float(miss.max())
