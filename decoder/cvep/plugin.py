"""A plug-in as a decoder of codes."""

from collections.abc import Mapping
from typing import Any

from decoder.cvep.plugin_base import CodePlugin
from decoder.cvep.plugin_bits import BitPlugin
from decoder.cvep.plugin_trials import WholeTrialPlugin
from decoder.plugins.plugin import Plugin


def adapt(plugin: Plugin, params: Mapping[str, Any]) -> CodePlugin:
    """One that takes the codes gets whole trials. Any other is used bit by bit."""
    whole = WholeTrialPlugin(plugin, params)
    return whole if whole.takes_codes else BitPlugin(plugin, params)


ADAPTER = adapt
