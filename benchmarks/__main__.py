"""The one way in: `python -m benchmarks NAME [options]`, or no name for the list."""

import ast
import difflib
import importlib
import sys
from pathlib import Path

_NAMES = {
    "campaigns": """campaign flaws failures false_trips restarts working_day lifts no_sensor
        standing envelope soak holding calm shaping shapers identification fuzz""",
    "speed": """peers closed_loop answer_time period_cost scaling large_scene long_moves
        routes lift_times gantry_cost observer_cost long_report long_identify library
        hock_schittkowski""",
    "pictures": "anytime flaws_picture hall_animation lift_pictures page_pictures stop_picture",
}
MODULES = {name: f"{folder}.{name}" for folder, names in _NAMES.items() for name in names.split()}
MODULES["paper"] = "paper.figures"


def listing() -> str:
    """Read, not imported, so that it needs none of the benchmarks' packages."""
    rows = []
    for name, module in MODULES.items():
        source = Path(__file__).parent.joinpath(*module.split(".")).with_suffix(".py").read_text()
        rows.append(f"  {name:<19}{(ast.get_docstring(ast.parse(source)) or '').splitlines()[0]}")
    return "\n".join(["usage: python -m benchmarks NAME [--help] [options]", "", *rows])


def main() -> int:
    name = sys.argv[1] if sys.argv[1:] else "--help"
    if name in ("-h", "--help"):
        print(listing())
        return 0
    if name not in MODULES:
        close = difflib.get_close_matches(name, MODULES, n=1)
        hint = f"did you mean {close[0]}?" if close else "leave the name out for the list"
        print(f"there is no benchmark {name!r}; {hint}", file=sys.stderr)
        return 2
    sys.argv[:2] = [f"python -m benchmarks {name}"]
    return importlib.import_module(f"benchmarks.{MODULES[name]}").main() or 0


if __name__ == "__main__":
    sys.exit(main())
