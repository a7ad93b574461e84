"""Pays for everything that is slow the first time it runs, before a plant is waiting."""

import logging
from contextlib import suppress

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.controller import Controller
from fslp_rt.machine.kinds import rest_state
from fslp_rt.values import Measurement, RefusedError
from fslp_rt.wire import protocol

log = logging.getLogger(__name__)

_CHECKPOINTS = 10


def warm_up(config: Config) -> None:
    """Answer one made-up state. The Controller is thrown away, so the journal misses nothing."""
    controller, start = Controller(config), config.move.start
    x = rest_state(start, config.crane.machine).tolist()
    if controller.target is None:
        with suppress(RefusedError):
            controller.move((*start[:-1], start[-1] + 0.1 * x[len(start) - 1]))
    state = Measurement("warm-up", 0, 0.0, tuple(x))
    try:
        protocol.encode_trajectory(controller.step(state, Budget.replaying(_CHECKPOINTS)), state)
    except Exception as error:  # move.start is the simulator's key, and need not suit this crane
        log.debug("the warm-up failed: %r", error)
