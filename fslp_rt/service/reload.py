"""Which edits to the config a running controller can take."""

from fslp_rt.config import Config, ConfigError
from fslp_rt.config.root import changed_keys

# One file serves every process, and the controller does not read these.
_OTHERS_KEYS = ("plant.", "bridge.", "move.start", "network.host", "network.client_key_file")


def live_changes(running: Config, edited: Config) -> list[str]:
    """The keys that a reload changes. All or nothing: one that needs a restart is a ConfigError."""
    changed = {
        name: rule
        for name, rule in changed_keys(running, edited).items()
        if not name.startswith(_OTHERS_KEYS)
    }
    if fixed := [name for name, rule in changed.items() if not rule.live]:
        hint = " (`fslp-rt move` sets a new target)" if "move.target" in fixed else ""
        raise ConfigError(f"changing {', '.join(fixed)} needs a restart{hint}")
    return list(changed)
