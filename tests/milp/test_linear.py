"""A `Linear`'s value must be what numpy makes of the values of its parts."""

import numpy as np
import pytest
from pytest import approx

import commonwatt
from commonwatt.devices import Device, Flows, Model
from tests.support import METHODS, column, community, device

STEPS = 8
RAMP = np.arange(1.0, STEPS + 1)
SOLUTION = np.random.default_rng(0).normal(size=2 * STEPS)
INDEXES = [
    0,
    5,
    -1,
    np.int64(-STEPS),
    slice(3, 6),
    slice(None, -2),
    slice(None, None, -3),
    slice(4, 4),
    slice(6, 99),
    [],
    [7, 0, 0, -2],
    np.array([2, 2, 1]),
    RAMP % 3 == 0,
    [True, False] * 4,
]


@pytest.fixture
def model():
    return Model(community({"a": []}, steps=STEPS).horizon)


@pytest.fixture(params=["variables", "scalar constant", "shifted", "several in a row"])
def vector(request, model):
    first = model.variables()
    second = model.variables()
    return {
        "variables": second,
        "scalar constant": 2 * first - second + 3.0,
        "shifted": first * RAMP - second.previous(4.0) + RAMP,
        "several in a row": (first + RAMP).at(np.array([5, 0, 5, 2, 0, 5, 7, 3]), STEPS),
    }[request.param]


@pytest.mark.parametrize("index", INDEXES, ids=str)
def test_indexing_matches_numpy(vector, index):
    expected = np.atleast_1d(vector.value(SOLUTION)[index])
    assert len(vector[index]) == len(expected)
    assert vector[index].value(SOLUTION) == approx(expected)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: x[1:] - x[:-1],
        lambda x: x[2:7][::-2] * RAMP[:3] + 1,
        lambda x: x - x[-1],
        lambda x: x[0] + x[3:6],
        lambda x: RAMP * x[2],
        lambda x: RAMP - x[2],
        lambda x: x / RAMP[1:2] + RAMP[:1],
        lambda x: x[0] * np.array(2.0),
        lambda x: x[3:6].sum(),
        sum,
    ],
)
def test_arithmetic_on_parts_matches_numpy(vector, formula):
    expected = np.atleast_1d(formula(vector.value(SOLUTION)))
    assert formula(vector).value(SOLUTION) == approx(expected)


@pytest.mark.parametrize("index", [STEPS, -STEPS - 1, [0, 9], [True], 1.5, (0, 1), None], ids=str)
def test_a_bad_index_is_refused(model, index):
    with pytest.raises(IndexError):
        model.variables()[index]


@pytest.mark.parametrize("formula", [lambda x: x[:3] * RAMP, lambda x: x[:3] + x], ids=["*", "+"])
def test_a_slice_does_not_combine_with_a_whole_series(model, formula):
    with pytest.raises(ValueError, match="3 and 8 entries"):
        formula(model.variables())


def test_a_slice_of_variables_keeps_their_columns_in_its_own_order(model):
    assert model.variables()[5:2:-1].variables().tolist() == [5, 4, 3]


class Kiln(Device):
    """Must hold 5 kWh at the end, and must be quiet from the fourth step to the sixth."""

    def build(self, model):
        power = model.variables(upper=2.0)
        level = model.variables()
        model.require(level - level.previous() - power, 0.0, 0.0)
        model.require(power[3:6], upper=0.5)
        model.require(level[-1], lower=5.0)
        return Flows(power_kw=power, stored_kwh=level)


@pytest.mark.parametrize("method", METHODS)
def test_a_users_device_constrains_a_slice_and_a_last_entry(method):
    kiln = device(f"{__name__}:Kiln", id="kiln")
    buy = [0.5, 0.4, 0.3, 0.1, 0.1, 0.1, 0.2, 0.6]
    plan = commonwatt.plan(community({"potter": [kiln]}, steps=STEPS, buy=buy), method, gap=0)
    assert column(plan, "kiln") == approx([0, 0, 1.5, 0.5, 0.5, 0.5, 2, 0], abs=1e-4)
