"""Print the controller's trajectories. Needs only pyzmq and msgpack.

python examples/subscribe.py [ENDPOINT]
"""

import sys
from contextlib import suppress

import msgpack
import zmq

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555"

with zmq.Context() as context, context.socket(zmq.SUB) as socket, suppress(KeyboardInterrupt):
    socket.linger = 0
    socket.connect(endpoint)
    socket.subscribe("trajectory")
    while True:
        _topic, payload = socket.recv_multipart()
        message = msgpack.unpackb(payload)
        # An acceleration for each axis: the cart, a gantry crane's gantry, and the rope.
        times, control = message["t"], ", ".join(f"{each:+.3f}" for each in message["u"][0])
        print(
            f"#{message['seq']} {message['mode']:<7} from t = {times[0]:.2f} to {times[-1]:.2f} s, "
            f"first control ({control}) m/s^2, "
            f"feasible: {message['feasible']}",
            flush=True,
        )
