"""Logs of the simulator's crane, which shares no physics with the fit."""

from functools import cache

import numpy as np

from benchmarks.campaigns.crane_logs import COLUMNS, driven_by_hand
from fslp_rt.config import config_from_dict
from fslp_rt.identify.findings import identify
from fslp_rt.identify.log import Log, Signal

FLAWS = {"position_noise": 3e-4, "angle_noise": 2e-3, "angle_offset": 0.015, "damping": 0.05}
FLAWS |= {"angle_delay_ms": 120, "swing_offset": 0.08, "positions_only": True}
FLAWS |= {"drive_gain": 0.93, "dead_band": 0.03, "drive_lag_ms": 80, "dead_time_ms": 40}
FLAWS |= {"hoist_gain": 1.05, "hoist_dead_band": 0, "hoist_lag_ms": 50, "hoist_dead_time_ms": 20}


def crane(**plant):
    move = {"start": [0.0, -0.9], "target": [0.5, -0.9]}
    return config_from_dict({"move": move, "plant": FLAWS | plant})


@cache
def _rows(seconds, plant):
    return np.array(list(driven_by_hand(crane(**dict(plant)), seconds)))


def columns(seconds=20, **plant):
    return dict(zip(COLUMNS, _rows(seconds, tuple(plant.items())).T.copy(), strict=True))


def fitted(logged, setpoints=False, angle_unit=None):
    names = COLUMNS[1:] if setpoints else COLUMNS[1:4]
    signals = {name: Signal(logged["time"], logged[name]) for name in names}
    return identify(Log(signals, angle_unit=angle_unit))
