"""Seeded fitting problems whose truth is known between their points."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import spatial


@dataclasses.dataclass
class Problem:
    name: str
    #: A row for each point: x, or x and y.
    places: np.ndarray
    truth: Callable
    noise: float = 0

    @property
    def rows(self):
        errors = np.random.default_rng(len(self.places)).normal(0, self.noise, len(self.places))
        return np.c_[self.places, self.truth(*self.places.T) + errors]

    @property
    def probes(self):
        """Dense places among the points."""
        low, size = self.places.min(0), np.ptp(self.places, axis=0)
        if len(low) == 1:
            return low + size * np.linspace(0, 1, 20_001)[:-1, None]
        unit = np.random.default_rng(0).random((20_000, 2))
        hull = spatial.Delaunay((self.places - low) / size)
        return low + size * unit[hull.find_simplex(unit) >= 0]


def franke(x, y):
    x, y = 9 * x, 9 * y
    return (0.75 * np.exp(-((x - 2)**2 + (y - 2)**2) / 4)
            + 0.75 * np.exp(-(x + 1)**2 / 49 - (y + 1) / 10)
            + 0.5 * np.exp(-((x - 7)**2 + (y - 3)**2) / 4) - 0.2 * np.exp(-(x - 4)**2 - (y - 7)**2))


FRANKE = {
    "hills": franke,
    "cliff": lambda x, y: (np.tanh(9 * y - 9 * x) + 1) / 9,
    "saddle": lambda x, y: (1.25 + np.cos(5.4 * y)) / (6 + 6 * (3 * x - 1)**2),
    "gentle": lambda x, y: np.exp(-81 / 16 * ((x - 0.5)**2 + (y - 0.5)**2)) / 3,
    "steep": lambda x, y: np.exp(-81 / 4 * ((x - 0.5)**2 + (y - 0.5)**2)) / 3,
    "sphere": lambda x, y: np.sqrt(64 - 81 * ((x - 0.5)**2 + (y - 0.5)**2)) / 9 - 0.5}


def grid(*lines):
    return np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(lines))


def channel(x, y):
    return 10 - 4 * np.exp(-((x - 10 - 2 * np.sin(y / 30)) / 4)**2)


def peaks(x):
    return 0.9 * np.exp(-((x - 1700) / 25)**2) + 0.4 / (1 + ((x - 2900) / 40)**2)


def surfaces(seed):
    random = np.random.default_rng(seed)
    for name, truth in FRANKE.items():
        for count in (100, 1000):
            yield Problem(f"Franke {name}, {count}", random.random((count, 2)), truth)
    yield Problem("Franke hills, 5000", random.random((5000, 2)), franke)
    lines = grid(np.linspace(0, 20, 81), np.linspace(0, 100, 9))
    yield Problem("survey lines", lines, channel)
    wander = random.normal(0, [0.05, 0.3], lines.shape)
    yield Problem("survey lines, wandering", lines + wander, channel, 0.01)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    yield Problem("survey lines, oblique", lines @ turn,
                  lambda x, y: channel(*(np.c_[x, y] @ turn.T).T))
    dense = grid(np.linspace(0, 1, 400), np.linspace(0, 1, 12))
    yield Problem("survey lines, dense", dense, franke)
    yield Problem("table of density", grid(np.linspace(250, 600, 15), np.linspace(1e5, 1e6, 10)),
                  lambda kelvin, pascals: pascals / (287 * kelvin))
    yield Problem("table of rates", grid(np.linspace(300, 400, 12), np.geomspace(1e-4, 1e-2, 9)),
                  lambda kelvin, molar: np.exp(8 - 3000 / kelvin) * molar / (2e-3 + molar))
    yield Problem("scattered, unlike units", random.random((300, 2)) * [1e-3, 5e4],
                  lambda x, y: franke(x / 1e-3, y / 5e4))
    yield Problem("step in heights", random.random((400, 2)), lambda x, y: 1.0 * (x > 0.5))


def graphs(seed):
    random = np.random.default_rng(seed)

    def level(day):
        return 10 + 3 * np.sin(day / 4)

    for name, gap, noise in (("short", 6, 0), ("half a period", 13, 0.03), ("long", 120, 0.05)):
        days = np.r_[0:30, 30 + gap:60 + gap].astype(float)
        yield Problem(f"outage, {name}", days[:, None], level, noise)
    hours = np.r_[0:900, 960:2000].astype(float)
    yield Problem("outage in a long log", hours[:, None],
                  lambda hour: np.sin(hour / 40) + hour / 900, 0.01)
    even = np.linspace(0, 1, 41)[:, None]
    uneven = np.sort(random.random(60))[:, None]
    yield Problem("step", even, lambda x: 1.0 * (x > 0.51))
    yield Problem("steep step, uneven", uneven, lambda x: np.tanh(60 * (x - 0.4)))
    yield Problem("ramp between plateaus", even, lambda x: np.clip(4.7 * x - 1.93, 0, 1))
    yield Problem("calibration", np.array([0, 1, 2, 3, 4, 5, 5.5, 6, 7, 10, 20, 50, 100])[:, None],
                  lambda x: 10 / (1 + np.exp(2.7 * (5.4 - x))))
    yield Problem("Runge", np.linspace(-1, 1, 15)[:, None], lambda x: 1 / (1 + 25 * x * x))
    yield Problem("decay, uneven", 10 * uneven, lambda x: np.exp(-x / 3) * np.cos(2 * x))
    for count, noise in ((200, 0), (400, 0), (2000, 0), (400, 0.002)):
        yield Problem(f"spectrum, {count}{', noisy' * bool(noise)}",
                      np.linspace(400, 4000, count)[:, None], peaks, noise)


def outline(seed, count=300):
    """A closed, star-shaped curve."""
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = 1 + sum(random.uniform(0.1, 0.5) / k * np.cos(k * angles + random.uniform(0, 7))
                    for k in range(2, 5 + seed % 4))
    return radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
