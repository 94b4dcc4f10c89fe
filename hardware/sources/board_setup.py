"""What particular boards need before they stream, beyond what BrainFlow does."""

import re
from collections.abc import Sequence
from typing import Any

from hardware.boards import Board, brainflow, find_board
from hardware.errors import HardwareError
from hardware.settings import SourceSettings
from hardware.sources.base import Notice
from hardware.sources.board_errors import send_command


def other_info(board: Board, settings: SourceSettings) -> str:
    """With no address, BrainFlow opens a Ganglion's dongle only in order to find out its firmware."""
    if board.name == "ganglion" and not (settings.mac_address and settings.other_info):
        return "fw:auto"
    return settings.other_info or ""


def prepare(shim: Any, board: Board, settings: SourceSettings) -> list[Notice]:
    """Make the board the one that the study names, or refuse."""
    if board.name == "cyton" and "daisy" in send_command(shim, "c"):
        # The firmware finds a Daisy at each reset, and would send its values in every other packet.
        message = (
            "The Cyton has a Daisy, which is now switched off: electrodes 1 to 8 are recorded. "
            "For all 16, write 'board: cyton-daisy'."
        )
        return [Notice("setup", message)]
    if board.name == "cyton-daisy" and re.search(r"(?<!\d)8\$\$\$", send_command(shim, "C")):
        raise HardwareError(
            "The Cyton finds no Daisy, so channels 9 to 16 would repeat 1 to 8. Switch it off and press "
            "the Daisy onto its pins, or write 'board: cyton' and name 8 'channels'."
        )
    ignored = [key for key in ("mac_address", "serial_number") if getattr(settings, key)]
    if ignored and not is_addressed(board, settings):
        message = (
            f"BrainFlow takes the first {board.name} that it finds, whatever '{ignored[0]}' says. "
            f"{how_to_choose(board)}"
        )
        return [Notice("setup", message)]
    return []


def commanded_rate(shim: Any, board: Board, commands: Sequence[str]) -> float:
    """BrainFlow does not follow the rate that an Explore is told."""
    asked = [found[1] for command in commands if (found := re.fullmatch(r"sampling_rate:(\d+)", command))]
    if asked and board.traits.commands_while_streaming:
        return float(asked[-1])
    try:
        return float(shim.get_board_sampling_rate())
    except brainflow().BrainFlowError:
        return float(board.rate or 0)


def is_addressed(board: Board, settings: SourceSettings) -> bool:
    """Whether BrainFlow connects to one device for sure, and not to the first in reach."""
    keys = board.traits.chosen_by
    return keys is None or any(getattr(settings, key) for key in keys)


def how_to_choose(board: Board) -> str:
    if keys := board.traits.chosen_by:
        return f"Set {' or '.join(map(repr, keys))} to choose one."
    native = "ganglion-native" if board.name == "ganglion" else board.name.removesuffix("-bled")
    return f"Switch the others off, or choose one with 'board: {native}' and 'serial_number'."


def check_group(sources: Sequence[SourceSettings]) -> None:
    """Refuse, before any is opened, boards that cannot run together or may end up with the wrong subject."""
    if len(sources) > 1 and any(settings.reconnect == "auto" for settings in sources):
        raise HardwareError("In a group, 'reconnect: auto' could give one person another's EEG. Remove it.")
    boards = [(find_board(settings.board), settings) for settings in sources if settings.board]
    for board, settings in boards:
        alike = [other for other, _ in boards if _family(other) == _family(board)]
        if board.link == "BLED112 dongle" and sum(other.link == board.link for other in alike) > 1:
            native = "ganglion-native" if board.name == "ganglion" else board.name.removesuffix("-bled")
            raise HardwareError(
                f"BrainFlow runs only one {board.name} in a process, so a group cannot have two on dongles. "
                f"Use 'board: {native}' with each one's 'serial_number', or send each over LSL."
            )
        if len(alike) > 1 and not is_addressed(board, settings):
            raise HardwareError(
                f"In this group, BrainFlow would take the first {board.name} in reach, which may be on "
                f"another person's head. {how_to_choose(board)}"
            )


def _family(board: Board) -> str:
    """Boards whose drivers search for the same devices."""
    return board.name.partition("-")[0] + "-wifi" * board.name.endswith("wifi")
