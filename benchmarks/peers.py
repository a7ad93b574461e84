"""Programs run this path and read its JSON. It is the same as `python -m benchmarks peers`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])
    from benchmarks.speed.peers import main

    sys.exit(main())
