"""A radial basis function network that learns online, after the EMRAN of Severini (2016).

A sample that is both far from every neuron and badly predicted becomes a neuron. Any other adjusts
the nearest neuron by an extended Kalman filter, whose noise is estimated from the recent errors.
Neurons that have long contributed nothing are pruned.
"""

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.forecasting.base import Forecaster, Kind, Past

_INPUTS = 3
_NOVEL_DISTANCE = 0.5
_NOVEL_ERROR = 0.1
_OVERLAP = 1.0
_MOST_NEURONS = 40
_IDLE_SHARE = 0.01
_IDLE_DAYS = 20
_FIRST_VARIANCE = 0.02
_DRIFT = 1e-6
_NOISE_MEMORY = 0.99
_WEIGHT = 0
_WIDTH = 1
_CENTRE = slice(2, None)
"""The parts of a neuron's row. The Kalman filter needs them as one vector."""


class GrowingRbf(Forecaster):
    """It predicts the difference from the last week's mean, in units of the series' recent top."""

    def __init__(self, kind: Kind, seed: int) -> None:
        super().__init__(kind, seed)
        self._learned = 0
        self._neurons = np.zeros((0, 2 + _INPUTS))
        """A row of weight, width and centre for each."""
        self._covariances: list[Floats] = []
        self._idle = np.zeros(0)
        self._noise = 0.05

    @property
    def size(self) -> int:
        """How many neurons it has."""
        return len(self._neurons)

    def forecast(self, past: Past, steps: int) -> Floats:
        """Learn from the days that have ended since the last call, then predict."""
        day = past.steps_a_day
        while self._learned + day <= len(past.values):
            actual = past.values[self._learned : self._learned + day]
            if np.isfinite(actual).any() and np.isfinite(past.values[: self._learned]).any():
                inputs, usual, scale = _inputs(past.until(self._learned))
                for point, target in zip(inputs, (actual - usual) / scale, strict=True):
                    if np.isfinite(target):
                        self._learn(point, float(np.clip(target, -2, 2)), day)
            self._learned += day
        inputs, usual, scale = _inputs(past)
        weights = self._neurons[:, _WEIGHT]
        change = [self._responses(self._squared_distances(point)) @ weights for point in inputs]
        return np.resize(usual + scale * np.array(change), steps)

    def _squared_distances(self, point: Floats) -> Floats:
        return np.asarray(((self._neurons[:, _CENTRE] - point) ** 2).sum(axis=1))

    def _responses(self, squared_distances: Floats) -> Floats:
        return np.asarray(np.exp(-squared_distances / self._neurons[:, _WIDTH] ** 2))

    def _learn(self, point: Floats, target: float, day: int) -> None:
        squared = self._squared_distances(point)
        responses = self._responses(squared)
        outputs = responses * self._neurons[:, _WEIGHT]
        error = target - outputs.sum()
        distance = np.sqrt(squared.min(initial=1.0))
        self._noise += (1 - _NOISE_MEMORY) * (error**2 - self._noise)
        self._idle = (self._idle + 1) * (
            np.abs(outputs) <= _IDLE_SHARE * np.abs(outputs).max(initial=0)
        )
        if distance > _NOVEL_DISTANCE and abs(error) > _NOVEL_ERROR and self.size < _MOST_NEURONS:
            # One sample is mostly noise, so a new neuron starts with only a part of its error.
            self._neurons = np.vstack([self._neurons, [error / 4, _OVERLAP * distance, *point]])
            self._covariances.append(_FIRST_VARIANCE * np.eye(2 + _INPUTS))
            self._idle = np.append(self._idle, 0)
        elif self.size:
            k = int(squared.argmin())
            neuron = self._neurons[k]
            covariance = self._covariances[k]
            pull = 2 * outputs[k] / neuron[_WIDTH] ** 2
            slope = np.array(
                [
                    responses[k],
                    pull * squared[k] / neuron[_WIDTH],
                    *(pull * (point - neuron[_CENTRE])),
                ]
            )
            spread = covariance @ slope
            gain = spread / (slope @ spread + self._noise + 1e-6)
            neuron += gain * error
            neuron[_WIDTH] = max(neuron[_WIDTH], 0.1)
            covariance += _DRIFT * np.eye(len(slope)) - np.outer(gain, spread)
        if (pruned := self._idle > _IDLE_DAYS * day).any():
            self._covariances = [
                c for c, gone in zip(self._covariances, pruned, strict=True) if not gone
            ]
            self._neurons = self._neurons[~pruned]
            self._idle = self._idle[~pruned]


def _inputs(past: Past) -> tuple[Floats, Floats, float]:
    days = past.days(14)
    usual = days[-7:].mean(axis=0)
    scale = float(np.abs(days).max()) or 1.0
    return np.column_stack([days[-1], usual, days.mean(axis=0)]) / scale, usual, scale
