"""The colours and the matplotlib settings that all pictures share."""

from typing import Any

BLUE, ORANGE, RED, GREY, DARK = "#1f6fb2", "#d9731a", "#c4403a", "#9aa3ad", "#30363d"
GREEN = "#2a8a57"
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.labelcolor": DARK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": DARK,
    "ytick.labelcolor": DARK,
    "legend.frameon": False,
    "agg.path.chunksize": 5000,
}
