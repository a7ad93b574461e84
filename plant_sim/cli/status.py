"""`plant-sim status`"""

import argparse
import json
import sys

from fslp_rt.wire.protocol import ProtocolError
from plant_sim import summary
from plant_sim.live.probe import ask


def run(arguments: argparse.Namespace) -> int:
    try:
        reply = ask(arguments.endpoint, arguments.timeout)
        if "following" not in reply:
            raise ProtocolError(f"what answers at {arguments.endpoint} is not a plant")
    except (TimeoutError, ProtocolError) as error:
        print(f"plant-sim: {error}", file=sys.stderr)
        return 1
    if arguments.json:
        print(json.dumps(reply))
    else:
        doing = "following the controller" if reply["following"] else "waiting for a controller"
        doing = "held by its watchdog" if reply.get("watchdog") else doing
        print(f"{'plant':<13}{doing}\n{summary.text(reply)}")
    return 0
