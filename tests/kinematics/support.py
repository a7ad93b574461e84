"""The example's boom crane in a folder of its own, with any edits."""

from tests.machine.cranes import EXAMPLES


def boom_in(folder, *edits):
    """The config's path. Each edit is a text of the class's file, and what replaces it."""
    source = (EXAMPLES / "boom_crane.py").read_text()
    for old, new in edits:
        assert old in source
        source = source.replace(old, new)
    (folder / "boom_crane.py").write_text(source)
    (path := folder / "boom_crane.toml").write_text((EXAMPLES / "boom_crane.toml").read_text())
    return path
