"""BrainFlow's EEG boards: what BrainFlow says of each, and what it leaves unsaid."""

import difflib
import re
import sys
import warnings
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

from hardware.electrodes import Input
from hardware.errors import HardwareError


class Traits(NamedTuple):
    link: str = "Bluetooth"
    needs: tuple[str, ...] = ()  # study-file keys without which it cannot connect
    # The values that its packet counter takes before it wraps. None where the counter cannot be relied on:
    # BrainBit's is made up by the driver, and an Explore's also counts packets that hold no EEG.
    counter_period: int | None = None
    full_scale: float | None = None  # µV at the default gain
    unit: str = "uV"
    # The keys that choose one of several devices in reach. Empty where BrainFlow heeds none, and None where
    # it does not search.
    chosen_by: tuple[str, ...] | None = None
    commands_while_streaming: bool = False  # its link opens only with the stream
    flags_filler: bool = False  # the first of its other_channels is 0 for a sample that the driver made up


_PORT = ("serial_port",)
_PAIRED = ("mac_address",) if sys.platform == "linux" else ()  # other systems find a paired device
_SERIAL = ("serial_number",)
_EITHER = ("serial_number", "mac_address")
_HOST = ("ip_address",)
_DONGLE = "BLED112 dongle"
_ADS1299 = 187_500.0  # 4.5 V over a gain of 24

# The first pattern that fits a board's name holds.
_TRAITS = {
    "synthetic": Traits("none", counter_period=256),
    "playback": Traits("a file", ("file", "master_board")),
    "streaming": Traits("network", ("ip_address", "ip_port", "master_board")),
    "cyton*-wifi": Traits("Wi-Fi", ("ip_port",), 256, _ADS1299, chosen_by=_HOST),
    "*-wifi": Traits("Wi-Fi", ("ip_port",), chosen_by=_HOST),
    "cyton*": Traits("USB dongle", _PORT, 256, _ADS1299),
    "ganglion": Traits(_DONGLE, _PORT, 100, chosen_by=()),  # the hundreds only tell the compression
    "ganglion-native": Traits(counter_period=100, chosen_by=_EITHER),
    "muse-s-athena": Traits(chosen_by=_EITHER),
    "muse-*-bled": Traits(_DONGLE, _PORT, 2**16, 1000.0, chosen_by=_SERIAL),
    "muse-*": Traits(counter_period=2**16, full_scale=1000.0, chosen_by=_EITHER),
    "brainbit-bled": Traits(_DONGLE, _PORT, chosen_by=()),
    "brainbit": Traits(chosen_by=_SERIAL),
    "unicorn": Traits(counter_period=2**32, chosen_by=_SERIAL, flags_filler=True),
    "ant-neuro*": Traits("USB", counter_period=2**32, unit="V"),  # the SDK's values, passed on unscaled
    "freeeeg*": Traits("USB", _PORT, 256),
    "neuropawn*": Traits("USB", _PORT, 256),
    "ironbci*": Traits("USB", _PORT),
    "enophone": Traits(needs=_PAIRED, counter_period=2**16, chosen_by=("mac_address",)),
    "explore*": Traits(needs=_PAIRED, chosen_by=("mac_address",), commands_while_streaming=True),
    "pieeg": Traits("Raspberry Pi"),
    "galea": Traits("Wi-Fi", chosen_by=_HOST),
    "notion*": Traits("Wi-Fi", chosen_by=_SERIAL),
    "crown": Traits("Wi-Fi", chosen_by=_SERIAL),
    "biolistener": Traits("Wi-Fi"),
    "*": Traits(chosen_by=_EITHER),
}
_AUX_KINDS = ("analog", "other", "accel", "gyro")
_RELAYS = ("playback", "streaming")  # they pass on the data of their master_board


@dataclass(frozen=True)
class Board:
    name: str
    id: int
    traits: Traits
    layout: dict[str, Any]  # BrainFlow's description of the default preset, which holds the EEG

    @property
    def is_relay(self) -> bool:
        return self.name in _RELAYS

    @property
    def rate(self) -> float | None:
        return self.layout.get("sampling_rate")

    @property
    def channels(self) -> tuple[str, ...]:
        """BrainFlow's default names, or numbers where it has none."""
        count = len(self.layout.get("eeg_channels", ()))
        names = self.layout.get("eeg_names", "").split(",")
        return tuple(names if len(names) == count and all(names) else (f"EEG{n + 1}" for n in range(count)))

    @property
    def inputs(self) -> list[Input]:
        rows = zip(self.layout["eeg_channels"], self.channels, strict=True)
        return [Input(row, name, "eeg", self.traits.unit) for row, name in rows]

    @property
    def extras(self) -> list[Input]:
        """Its other rows, which a study may ask for."""
        extras = [
            Input(row, f"{kind}{number}", "misc")
            for kind in _AUX_KINDS
            for number, row in enumerate(self.layout.get(f"{kind}_channels", ()), 1)
        ]
        if self.traits.flags_filler:
            extras.append(Input(self.layout["other_channels"][0], "valid", "misc"))
        return extras

    @property
    def needs(self) -> tuple[str, ...]:
        return self.traits.needs

    @property
    def link(self) -> str:
        return self.traits.link


@cache
def brainflow() -> ModuleType:
    """BrainFlow's ``board_shim`` module, with its native library loaded and its log silenced."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about pkg_resources, which is not the user's concern
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise HardwareError(
            f"BrainFlow's native library could not be loaded ({error}). "
            f'Run: "{sys.executable}" -m pip install --force-reinstall --no-deps brainflow "setuptools<81"'
        ) from error
    return board_shim


def log_driver_warnings() -> None:
    """To standard error. BrainFlow's codes are few, and only its log says what went wrong."""
    brainflow().BoardShim.set_log_level(brainflow().LogLevels.LEVEL_WARN.value)


@cache
def list_boards() -> tuple[Board, ...]:
    """Every board of the installed BrainFlow that records EEG, by name."""
    library = brainflow()
    boards = []
    for board_id in library.BoardIds:
        if board_id != library.BoardIds.NO_BOARD:
            name = "-".join(_words(board_id.name))
            traits = next(traits for pattern, traits in _TRAITS.items() if fnmatch(name, pattern))
            boards.append(
                Board(name, board_id.value, traits, library.BoardShim.get_board_descr(board_id.value))
            )
    return tuple(sorted((b for b in boards if b.channels or b.is_relay), key=lambda board: board.name))


def find_board(name: str) -> Board:
    """By our name, BrainFlow's (CYTON_DAISY_BOARD) or its number."""
    for board in list_boards():
        if name.strip() == str(board.id) or "".join(_words(name)) == board.name.replace("-", ""):
            return board
    close = difflib.get_close_matches(name.lower(), [board.name for board in list_boards()])
    hint = f" Did you mean {' or '.join(close)}?" if close else ""
    raise HardwareError(f"There is no EEG board '{name}'.{hint} 'evospell list boards' shows them all.")


def _words(name: str) -> list[str]:
    return [word for word in re.findall("[a-z0-9]+", name.lower()) if word not in ("board", "file")]
