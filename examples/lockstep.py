"""Runs the controller in lockstep with MuJoCo, which stands for any simulator with its own clock.

    fslp-rt controller crane.toml --fresh
    python lockstep.py

The crane is that of `fslp-rt init crane.toml --crane lab`. See docs/how-to/lockstep.md.
"""

import argparse
import math
import uuid
from typing import Any

import msgpack
import mujoco
import numpy as np
import zmq

PERIOD, STEPS = 0.02, 20  # controller.period_ms, and the simulator's steps in one
START_ROPE = 0.9
ATTEMPTS, WAIT_MS = 60, 500

# The drives are stiff speed loops. The hoist carries the load's weight by a steady force.
MODEL = f"""
<mujoco>
  <option timestep="{PERIOD / STEPS}" integrator="implicitfast"/>
  <worldbody>
    <body>
      <joint name="cart" type="slide" axis="1 0 0"/>
      <inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>
      <body>
        <joint name="angle" axis="0 -1 0"/>
        <joint name="rope" type="slide" axis="0 0 -1"/>
        <inertial pos="0 0 0" mass="1" diaginertia="1e-6 1e-6 1e-6"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <velocity joint="cart" kv="5000"/>
    <general joint="rope" gainprm="5000" biastype="affine" biasprm="-9.81 0 -5000"/>
  </actuator>
</mujoco>
"""


def exchange(states: zmq.Socket, trajectories: zmq.Socket, state: dict[str, Any]) -> dict[str, Any]:
    """Send the state until its answer comes. The first is lost while the sockets connect."""
    for _ in range(ATTEMPTS):
        states.send_multipart([b"state", msgpack.packb(state)])
        while trajectories.poll(WAIT_MS):
            answer: dict[str, Any] = msgpack.unpackb(trajectories.recv_multipart()[1])
            if (answer["run"], answer["state_seq"]) == (state["run"], state["seq"]):
                return answer
    raise SystemExit("the controller does not answer")


def setpoints(trajectory: dict[str, Any] | None, time: float) -> list[float]:
    if trajectory is None:
        return [0.0, 0.0]
    return [np.interp(time, trajectory["t"], axis) for axis in np.transpose(trajectory["speed"])]


def simulate(states: zmq.Socket, trajectories: zmq.Socket, seconds: float) -> list[float]:
    """Returns the last state."""
    model = mujoco.MjModel.from_xml_string(MODEL)
    data, run, in_force = mujoco.MjData(model), uuid.uuid4().hex, None
    data.joint("rope").qpos = START_ROPE
    joints = [data.joint(name) for name in ("cart", "rope", "angle")]

    def read() -> list[float]:
        return [each.qpos.item() for each in joints] + [each.qvel.item() for each in joints]

    for seq in range(round(seconds / PERIOD)):
        state = {"v": 1, "run": run, "seq": seq, "t": seq * PERIOD, "x": read(), "enabled": True}
        state["trajectory_seq"] = in_force["seq"] if in_force else 0
        answer = exchange(states, trajectories, state)
        # The answer starts one period from now. Until then the last one holds.
        for step in range(1, STEPS + 1):
            data.ctrl = setpoints(in_force, (seq + step / STEPS) * PERIOD)
            mujoco.mj_step(model, data)
        in_force = answer
    return read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--state", default="tcp://127.0.0.1:5556", metavar="ENDPOINT")
    parser.add_argument("--trajectory", default="tcp://127.0.0.1:5555", metavar="ENDPOINT")
    parser.add_argument("--seconds", type=float, default=5.0, help="of simulated time")
    arguments = parser.parse_args()
    with zmq.Context() as context:
        context.setsockopt(zmq.LINGER, 0)
        with context.socket(zmq.PUB) as states, context.socket(zmq.SUB) as trajectories:
            trajectories.subscribe(b"trajectory")
            trajectories.subscribe(b"status")
            trajectories.connect(arguments.trajectory)
            states.connect(arguments.state)
            # A state is answered only once, so first make sure that the answer will be heard.
            if not trajectories.poll(ATTEMPTS * WAIT_MS):
                raise SystemExit("no controller is heard")
            trajectories.unsubscribe(b"status")
            cart, rope, angle, *_ = simulate(states, trajectories, arguments.seconds)
    x, y = cart + rope * math.sin(angle), -rope * math.cos(angle)
    print(f"the load is at ({x:.4f}, {y:.4f})")


if __name__ == "__main__":
    main()
