"""Typed, validated configuration."""

from fslp_rt.config.loader import config_from_dict, config_to_dict, load_config
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError

__all__ = ["Config", "ConfigError", "config_from_dict", "config_to_dict", "load_config"]
