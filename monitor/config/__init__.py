"""The config file: its keys, how their values may be written, and its errors."""

from monitor.config.areas import Area
from monitor.config.load import load_config
from monitor.config.model import Config
from monitor.config.places import Link, Network
from monitor.config.values import Variable

__all__ = ["Area", "Config", "Link", "Network", "Variable", "load_config"]
