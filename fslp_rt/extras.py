"""The optional packages, and how to tell a user to get them."""

import importlib.util
import shlex
import sys

from fslp_rt.config import ConfigError

# Modules, and their requirements as in pyproject.toml.
CHARTS = {"matplotlib": "matplotlib>=3.9"}
PLOT = CHARTS | {"PIL": "pillow>=10"}
RECORD = {"mcap": "mcap>=1.6", "orjson": "orjson>=3.10"}
METRICS = {"prometheus_client": "prometheus-client>=0.20"}
MODBUS = {"pymodbus": "pymodbus>=3.16.1,<4"}
OPCUA = {"asyncua": "asyncua>=2.1,<3"}
WORKBOOK = {"python_calamine": "python-calamine>=0.11"}
MATLAB = {"pymatreader": "pymatreader>=1.3", "h5py": "h5py>=3.11"}
DASK = {"distributed": "dask[distributed]>=2024.8"}


def lack(user: str, modules: dict[str, str]) -> str:
    """What `user` is missing, with a command that installs it, or "".

    It names the packages and not the extra, because pip could get that only from our source.
    """
    missing = [need for name, need in modules.items() if importlib.util.find_spec(name) is None]
    command = shlex.join([sys.executable, "-m", "pip", "install", *missing])
    return f"{user} needs more packages. To install them:\n  {command}" if missing else ""


def require(user: str, modules: dict[str, str]) -> None:
    if problem := lack(user, modules):
        raise ConfigError(problem)
