"""Runs small communities with perfect forecasts, and records what each device did."""

import numpy as np
import pandas as pd
from pytest import approx

from commonwatt.simulation import CommunityModel, ProsumerAgent
from tests.support import document

RISING = [0.1, 0.2, 0.3, 0.4]
FALLING = [0.4, 0.3, 0.2, 0.1]
GAP = 1e-7


def close(expected, tolerance=1e-4):
    return approx(expected, abs=tolerance)


def by_the_hour(members, minutes, hours=4, **keys):
    """A community file in which each list of numbers was written with one value an hour."""
    per_hour = 60 // minutes

    def stretched(value):
        if isinstance(value, dict):
            return {key: stretched(part) for key, part in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], int | float):
            return np.repeat(value, per_hour).tolist()
        if isinstance(value, list):
            return [stretched(part) for part in value]
        return value

    keys = {"buy": RISING, **keys}
    return stretched(document(members, steps=hours * per_hour, minutes=minutes, **keys))


def hourly(values, minutes, quantity="power_kw"):
    """The mean of each hour, or for a store the level at its end."""
    hours = np.reshape(np.asarray(values), (-1, 60 // minutes))
    return (hours[:, -1] if quantity == "stored_kwh" else hours.mean(axis=1)).tolist()


def flows(agent, device_id):
    """What a device did in the last step. The tests look inside a prosumer only here."""
    device = agent.house.devices[device_id]
    return {"power_kw": device.power_kw, "heat_kw": device.heat_kw, "stored_kwh": device.stored_kwh}


def told(**set_points):
    """A kind of prosumer that gives these devices the same set points in every step."""

    class Told(ProsumerAgent):
        def set_points(self):
            return set_points

    return Told


class Simulated:
    """A finished simulation, whose plans see no further than `commonwatt.plan` does."""

    def __init__(self, data, policy="day_ahead", forecaster="perfect", **options):
        self.minutes = data["time"]["step_minutes"]
        self.model = CommunityModel(
            data, None, policy, forecaster, look_ahead_hours=0, gap=GAP, seed=1, **options
        )
        devices = {
            member["id"]: [device.get("id", device["type"]) for device in member["devices"]]
            for member in data["members"]
        }
        rows = []
        for _ in range(data["time"]["steps"]):
            self.model.step()
            rows += [
                {"member": agent.name, "device": name, **flows(agent, name)}
                for agent in self.model.prosumers
                for name in devices[agent.name]
            ]
        self.schedule = pd.DataFrame(rows)

    def hourly(self, device_id, quantity="power_kw"):
        values = self.schedule[self.schedule.device == device_id][quantity]
        return hourly(values, self.minutes, quantity)

    def total(self, figure):
        return self.model.table("days")[figure].sum()

    def by_member(self, figure):
        return self.model.table("members").set_index("member")[figure].to_dict()
