"""examples/crane_adapter.py follows the protocol as the simulator does."""

import numpy as np
import pytest

from examples.crane_adapter import TICK, Follower, StandInCrane
from plant_sim.follower import Schedule
from plant_sim.plant import Plant
from tests.plant_sim.support import configured


def test_the_adapter_moves_its_crane_as_the_simulator_would():
    random = np.random.default_rng(0)
    plant, crane = Plant(configured()), StandInCrane()
    follower = Follower(plant.run)
    for tick in range(400):
        now = tick * TICK
        # Some start late, some wait, some are stale or foreign; after 1.5 s the crane must brake.
        if tick % 4 == 0 and now < 1.5:
            state_seq = max(0, plant.measure().seq - 5 * (random.random() < 0.2))
            t = now + random.uniform(-0.02, 0.06) + np.cumsum([0, *random.uniform(0.004, 0.03, 4)])
            plan = {"run": plant.run if random.random() < 0.9 else "other"}
            plan |= {"state_seq": state_seq, "seq": state_seq, "t": t.tolist()}
            plan["u"] = random.uniform(-2, 2, (4, 2)).tolist()
            follower.accept({"v": 1, **plan})
            plant.send(Schedule(**plan), plant.t)
        follower.advance(now, (tick + 1) * TICK)
        crane.ramp_to(*follower.speeds)
        plant.advance((tick + 1) * TICK)
        assert crane.read()[3:5] == pytest.approx(plant.crane.state[3:5], abs=1e-9)
    assert crane.read() == pytest.approx(plant.crane.state, abs=2e-3)
    assert abs(crane.read()[0]) > 0.01
    assert follower.speeds == pytest.approx([0, 0], abs=1e-12)
