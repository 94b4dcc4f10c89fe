"""The kinds of stimulus. Each has a folder here, whose modules keep the interfaces of this layer."""

from importlib import import_module

from decoder.recording import Stimulus

KINDS = ("p300", "ssvep")

STIMULUS_TYPES: dict[str, type[Stimulus]] = {
    kind: import_module(f"decoder.{kind}.stimulus").STIMULUS for kind in KINDS
}
BY_EVENT = {stimulus.event: stimulus for stimulus in STIMULUS_TYPES.values()}  # by the kind of its marker
