"""The controller's process, from a config to a running loop."""

import gc
import logging
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from fslp_rt.config import Config
from fslp_rt.control.controller import Controller
from fslp_rt.geometry.moves import check_target
from fslp_rt.service import scheduling
from fslp_rt.service.access import check_access
from fslp_rt.service.loop import Service
from fslp_rt.service.metrics import metrics_process
from fslp_rt.service.restart.keeper import Keeper
from fslp_rt.service.restart.state_file import StateFile
from fslp_rt.service.server import open_server
from fslp_rt.service.signals import Signals
from fslp_rt.service.warm_up import warm_up

log = logging.getLogger(__name__)

_OBJECTS_BEFORE_COLLECTING = 2000


def serve(
    config: Config,
    read_config: Callable[[], Config],
    signals: Signals,
    state_path: Path | None,
    fresh: bool,
) -> None:
    """Run until a signal interrupts. `read_config` gives the config anew at each reload.

    If `fresh`, what the state file holds is discarded.
    """
    check_target(config)
    access = check_access(config.network)
    settings = config.service
    with ExitStack() as stack:
        on_status = stack.enter_context(metrics_process(settings))
        # Bind only when ready: a queued command could be obeyed after its sender has given up.
        controller = Controller(config)
        warm_up(config)
        # Its thread starts here, so that it gets neither the loop's priority nor its cores.
        file = stack.enter_context(closing(StateFile(state_path))) if state_path else None
        keeper = Keeper(file, config)

        # ZeroMQ's thread inherits the higher priority, so it can send while the loop computes.
        priority = settings.realtime_priority
        realtime = priority > 0 and scheduling.set_priority(priority + 1)
        server = stack.enter_context(open_server(config.network, access, config.crane.geometry))
        if realtime and scheduling.set_priority(priority):
            log.info("the control loop has real-time priority %d", priority)
        scheduling.pin(settings.cpus)

        keeper.load(fresh)
        stack.callback(keeper.save_learnt)
        service = Service(config, controller, server, read_config, on_status, keeper=keeper)
        gc.freeze()
        gc.disable()
        log.info(
            "ready: trajectory %s, state %s, command %s%s",
            *config.network.endpoints().values(),
            ", with keys" if access else "",
        )
        while not signals.stopping:
            service.run_once()
            if signals.reload_requested:
                signals.reload_requested = False
                service.reload()
            # Cycles are collected here, between answers. Start-up's objects are frozen out of it.
            if gc.get_count()[0] > _OBJECTS_BEFORE_COLLECTING and not server.state_waiting():
                gc.collect()
