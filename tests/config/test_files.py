"""Files as people save them, and the files that the project ships."""

import codecs
import re
import tomllib
from dataclasses import is_dataclass
from pathlib import Path
from typing import get_args

import pytest

from fslp_rt.config import Config, ConfigError, config_from_dict, load_config
from fslp_rt.config.bridge import SignalConfig
from fslp_rt.config.convert import key_names
from fslp_rt.config.root import changed_keys
from fslp_rt.config.schema import keys_of

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "configs" / "crane.toml").read_text()
TEXT = "# Kran über der Mauer, ±5°\n" + EXAMPLE


@pytest.mark.parametrize(
    "raw",
    [
        pytest.param(TEXT.encode(), id="utf-8"),
        pytest.param(TEXT.encode("utf-8-sig"), id="utf-8 with a mark"),
        pytest.param(TEXT.encode("utf-16"), id="utf-16"),
        pytest.param(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), id="utf-16 big-endian"),
        pytest.param(TEXT.encode("utf-16-le"), id="utf-16 without a mark"),
        pytest.param(TEXT.encode("utf-32"), id="utf-32"),
        pytest.param(TEXT.encode("cp1252"), id="cp1252"),
        pytest.param(("# 表示\n" + EXAMPLE).encode("shift_jis"), id="shift-jis"),
        pytest.param(TEXT.replace("\n", "\r\n").encode() + b"\x1a", id="crlf and ctrl-z"),
        pytest.param(TEXT.replace("\n", "\r").encode(), id="cr"),
        pytest.param(TEXT.replace(" = ", "\xa0=\xa0").encode(), id="no-break spaces"),
        pytest.param(TEXT.replace(".0,", ",").replace(".0]", "]").encode(), id="whole numbers"),
    ],
)
def test_any_way_of_saving_gives_the_same_config(tmp_path, raw):
    path = tmp_path / "crane.toml"
    path.write_bytes(raw)
    assert load_config(path) == load_config(None)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ('[network]\nclient_key_file = "schlüssel"'.encode("cp1252"), "saved as UTF-8"),
        ("[move]\ntarget = [0.5, \N{MINUS SIGN}0.9]".encode(), r"U\+2212"),
    ],
)
def test_characters_that_cannot_be_guessed_are_named(tmp_path, raw, message):
    path = tmp_path / "crane.toml"
    path.write_bytes(raw)
    with pytest.raises(ConfigError, match=message):
        load_config(path)


def flattened(table, prefix=""):
    for name, value in table.items():
        inner = value[0] if isinstance(value, list) and value else value
        if isinstance(inner, dict) and prefix != "bridge.":
            yield from flattened(inner, f"{prefix}{name}.")
        else:
            yield prefix + name


def test_the_example_lists_every_key_with_a_comment():
    uncommented = re.sub(r"^# (\w+ = |\[\[)", r"\1", EXAMPLE, flags=re.MULTILINE)
    table = tomllib.loads(uncommented)
    assert set(flattened(table)) == set(key_names(Config))
    # No one crane can have them all, so each key is tried on the kind that it is for.
    gantry = tomllib.loads((ROOT / "configs" / "hall.toml").read_text())
    for section in ("crane", "estimator", "plant"):
        for name in [name for name in table[section] if "gantry" in name]:
            gantry.setdefault(section, {})[name] = table[section].pop(name)
    (command,) = table["plant"]["commands"]
    gantry["plant"]["commands"] = [{k: command.pop(k) for k in list(command) if "gantry" in k}]
    config_from_dict(gantry)
    box = config_from_dict({"obstacles": [{"box": table["obstacles"][0].pop("box")}]})
    assert config_from_dict(table).obstacles == box.obstacles
    assert not re.findall(r"^\w+ = [^#\n]*$", uncommented, flags=re.MULTILINE)


def test_the_reference_lists_every_key_with_its_default():
    reference = (ROOT / "docs/reference/config.md").read_text()
    rows = re.findall(r"^\| `(\w+\.[\w.]+)` \| (.+?) \|(.*)\|$", reference, flags=re.MULTILINE)
    assert sorted(name for name, _, _ in rows) == sorted(key_names(Config))
    for name, default, _ in rows:
        if name.count(".") == 1 and not name.startswith("obstacles"):
            documented = load_config(None, ["move.target=none", f"{name}={default.strip('`')}"])
            assert list(changed_keys(Config(), documented)) == ["obstacles"]


def test_the_reference_marks_exactly_the_live_keys():
    reference = (ROOT / "docs/reference/config.md").read_text()
    live = {
        f"{section}.{field.name}"
        for section, value in vars(Config()).items()
        for field in (keys_of(value) if is_dataclass(value) else ())
        if field.metadata["rule"].live
    }
    assert set(re.findall(r"^\| `([\w.]+)` .*\*Live", reference, flags=re.MULTILINE)) == live


def declared_ranges(section=Config, prefix=""):
    for entry in keys_of(section):
        inner = next(iter(get_args(entry.type)), entry.type)
        if is_dataclass(inner) and inner is not SignalConfig:
            yield from declared_ranges(inner, f"{prefix}{entry.name}.")
        else:
            rule = entry.metadata["rule"]
            yield prefix + entry.name, rule.limits() or ", ".join(f"`{c}`" for c in rule.choices)


def test_the_reference_gives_each_keys_range_as_it_is_declared():
    reference = (ROOT / "docs/reference/config.md").read_text()
    rows = re.findall(r"^\| `(\w+\.[\w.]+)` \|[^|]+\|([^|]+)\|", reference, flags=re.MULTILINE)
    assert {name: allowed.strip() for name, allowed in rows} == dict(declared_ranges())


def test_every_key_of_a_signal_is_explained_and_shown():
    reference = (ROOT / "docs/reference/plc-map.md").read_text()
    explained = re.findall(r"^\| `(\w+)` \|", reference, re.MULTILINE)
    for name in key_names(SignalConfig):
        assert name in explained and re.search(rf"[{{,] {name} = ", EXAMPLE)
