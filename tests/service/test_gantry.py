"""A gantry crane's commands, states and state file, through the whole service."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.campaigns.lockstep import Lockstep
from fslp_rt.config import config_from_dict, load_config
from fslp_rt.config.kinds import GANTRY, PLANAR
from fslp_rt.service.restart.kept import Kept, configured_values
from fslp_rt.values import Trip
from fslp_rt.wire import protocol
from plant_sim.plant import Plant
from tests.control.rig import box, hall

INTECO = Path(__file__).parents[2] / "configs" / "inteco.toml"
STATE = {"run": "a", "seq": 0, "t": 0.0}


def largest_scene():
    """256 pebbles of 64 vertices, on the floor of the laboratory crane."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(256, 64, 3))
    points *= 0.01 / np.linalg.norm(points, axis=-1, keepdims=True)
    return (points + rng.uniform([-0.4, -0.3, -0.75], [0.4, 0.3, -0.7], (256, 1, 3))).tolist()


@pytest.mark.parametrize(("kind", "count"), [(PLANAR, 3), (GANTRY, 2), (GANTRY, 4)])
def test_a_wrong_number_of_entries_is_refused_with_the_cranes_kind(kind, count):
    point, named = [0.5] * count, f"on a {kind.name} crane"
    commands = {"op": "move", "target": point}, {"op": "jog", "velocity": point}
    for fields in (*commands, {"op": "scene", "obstacles": [[point] * 4]}):
        with pytest.raises(protocol.ProtocolError, match=named):
            protocol.decode_command(protocol.pack(fields), kind)
    with pytest.raises(protocol.ProtocolError, match=named):
        protocol.read_state(STATE | {"x": [0.5] * (4 * count - 2)}, kind)


def test_the_largest_scene_fits_a_command_and_one_more_obstacle_is_refused():
    scene = largest_scene()
    command = protocol.decode_command(protocol.pack({"op": "scene", "obstacles": scene}), GANTRY)
    assert len(command.change.obstacles) == 256
    with pytest.raises(protocol.ProtocolError, match="257 entries; at most 256"):
        protocol.read_command({"op": "scene", "obstacles": [*scene, "unread"]}, GANTRY)


def test_the_state_file_of_another_kind_of_crane_is_dropped():
    kept = Kept(configured_values(config_from_dict({})), speed_share=0.5, trip=Trip("a", "b", "c"))
    assert Kept.read(kept.fields()).under(hall()) == Kept(configured_values(hall()))


@pytest.mark.long
def test_it_moves_in_the_largest_scene_and_keeps_that_across_a_restart(tmp_path):
    config = load_config(INTECO, ["move.target=none", "obstacles=[]"])
    site = Lockstep(config, Plant(config), tmp_path / "state.json")
    site.start()
    site.run(0.1)
    scene = [*largest_scene()[1:], box((-0.1, -0.3, -0.8), (0.0, 0.1, 0.1))]
    assert site.ask("scene", obstacles=scene)["ok"]
    assert site.ask("move", target=[0.3, -0.2, -0.6])["ok"]
    site.run(6.0)
    status = site.ask("status")
    assert status["arrived"] and status["counters"]["answers_infeasible"] == 0
    assert status["state_names"][:5] == ["cart", "gantry", "rope", "angle", "side_angle"]
    site.kill()
    site.start()
    assert site.ask("status")["restored"] == ["obstacles", "learnt"]
    assert "inside obstacle 256" in site.ask("move", target=[-0.05, 0.0, -0.5])["error"]
    site.kill()
