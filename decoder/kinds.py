"""The kinds of stimulus. Each has a folder here, whose modules keep the interfaces of this layer.

``stimulus.STIMULUS`` is a ``recording.Stimulus``, and light enough for any process to import.
``epochs.EPOCHING`` is an ``epoching.Epoching``, ``evidence.EVIDENCE`` an
``evidence.selection.EvidenceModel``, and ``plugin.ADAPTER`` makes a ``plugins.adapter.PluginDecoder``.
"""

from importlib import import_module
from typing import Any

from decoder.recording import Kind, Stimulus

KINDS: tuple[Kind, ...] = ("p300", "ssvep", "cvep")


def part_of(kind: Kind, module: str, name: str) -> Any:
    if kind not in KINDS:
        raise ValueError(f"{kind!r} is no kind of stimulus")
    return getattr(import_module(f"decoder.{kind}.{module}"), name)


STIMULUS_TYPES: dict[Kind, type[Stimulus]] = {kind: part_of(kind, "stimulus", "STIMULUS") for kind in KINDS}
BY_EVENT = {stimulus.event: stimulus for stimulus in STIMULUS_TYPES.values()}  # by the kind of its marker
