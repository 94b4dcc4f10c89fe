"""The text files of the OpenBCI GUI and of BrainFlow: one line a sample, with a counter and a timestamp."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from evospell.importers import timing
from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from evospell.importers.text_tables import TextTable, read_text_table, unix_seconds
from hardware.boards import Board, find_board, list_boards
from hardware.electrodes import is_scalp_position
from hardware.units import microvolts_per
from sessions.errors import SessionError

_FREE_MONTAGES = ("cyton", "ganglion")  # BrainFlow's names for their inputs are only a default


def read_openbci(path: Path, options: ImportOptions) -> list[Imported]:
    table = _without_false_start(read_text_table(path))
    found = re.search(r"Sample Rate = (\d+(?:[.,]\d+)?) *Hz", table.header)
    if not (rate := options.rate or (found and float(found[1].replace(",", ".")))):
        raise SessionError(f"{path} has lost its line '%Sample Rate = … Hz'. Put it back, or add --rate.")
    columns = range(len(table.numbers))
    if stated := re.search(r"Number of channels = (\d{1,9})", table.header):
        count = int(stated[1])
    else:  # the earliest files: the counter, the EEG, three auxiliary columns and perhaps times
        count = max(size for size in (1, 4, 8, 16) if size <= max(len(columns) - 4, 1))
    if not 0 < count < len(columns):
        raise SessionError(
            f"{path} states {count} channels, and has {len(columns)} columns. Mend its header."
        )
    rest = [column for column in columns[count + 1 :] if not np.isnan(table.numbers[column]).all()]
    clock = next((column for column in rest if unix_seconds(table.numbers[column]) is not None), None)
    extras = {column: table.name(column) for column in rest if column != clock}
    table, notes = _without_repeats(table, clock)
    run = _run("OpenBCI GUI", table, columns[1 : count + 1], extras, rate)
    run.notes += notes
    period = find_board("cyton" if count >= 8 else "ganglion").traits.counter_period
    _open_gaps(run, table, clock, 0, period)
    return [run]


def read_brainflow(table: TextTable, options: ImportOptions) -> list[Imported]:
    table = _without_false_start(table)
    board = find_board(options.board) if options.board else _recognise(table)
    layout = board.layout
    if len(table.numbers) != layout.get("num_rows"):
        raise SessionError(
            f"{table.path} has {len(table.numbers)} columns, which is not what a {board.name} writes. "
            "Give another --board."
        )
    eeg, clock, counter = layout["eeg_channels"], layout["timestamp_channel"], layout["package_num_channel"]
    known = {entry.row: entry.name for entry in board.extras} | {layout["marker_channel"]: "marker"}
    extras = {
        column: known.get(column) or table.name(column)
        for column in range(len(table.numbers))
        if column not in (*eeg, clock, counter)
    }
    table, notes = _without_repeats(table, clock)
    run = _run(f"BrainFlow {board.name}", table, eeg, extras, options.rate or float(layout["sampling_rate"]))
    run.notes += notes
    if table.names and all(is_scalp_position(table.names[column]) for column in eeg):
        run.channels = [*(table.names[column] for column in eeg), *extras.values()]
    elif "eeg_names" in layout and not board.name.startswith(_FREE_MONTAGES):
        run.channels = [*board.channels, *extras.values()]
    _open_gaps(run, table, clock, counter, board.traits.counter_period)
    if not options.board:
        run.notes.append(
            f"The file names no board. Its columns and rate fit a {board.name}; if not, add --board."
        )
    run.scale = microvolts_per(board.traits.unit)
    run.simulated = board.name == "synthetic"
    return [run]


def is_brainflow(table: TextTable, options: ImportOptions) -> bool:
    """BrainFlow writes no names. Where someone added them, the columns must still be a board's."""
    if not table.names:
        return not options.rate or bool(options.board)
    return any(
        not any(
            is_scalp_position(name) for at, name in enumerate(table.names) if at not in layout["eeg_channels"]
        )
        and not np.any(np.nan_to_num(table.numbers[layout["package_num_channel"]]) % 1)
        for layout in (board.layout for board in _fitting(table))
    )


def _without_false_start(table: TextTable) -> TextTable:
    """A row of zeros in early files of the GUI's version 5, or the column numbers that pandas writes."""
    first = np.nan_to_num(table.numbers[:, 0])
    false = not first.any() or np.array_equal(first, np.arange(len(first)))
    if table.numbers.shape[1] < 3:
        raise SessionError(f"{table.path} ends after its first samples. Copy it again.")
    return table.only(np.arange(int(false), table.numbers.shape[1]))


def _without_repeats(table: TextTable, clock: int | None) -> tuple[TextTable, list[str]]:
    stamps = None if clock is None else unix_seconds(table.numbers[clock])
    return (table, []) if stamps is None else table.without_repeats(stamps)


def _alike(table: TextTable) -> list[Board]:
    return [board for board in list_boards() if board.layout.get("num_rows") == len(table.numbers)]


def _fitting(table: TextTable) -> list[Board]:
    return [
        board
        for board in _alike(table)
        if (stamps := unix_seconds(table.numbers[board.layout["timestamp_channel"]])) is not None
        and abs(timing.measured_rate(stamps, rate := board.layout["sampling_rate"]) / rate - 1) < 0.1
    ]


def _recognise(table: TextTable) -> Board:
    """The board whose layout and rate the file has, if all that fit would give the same run."""
    fitting = _fitting(table)
    readings = {
        (board.rate, board.channels, board.traits.unit, *board.layout["eeg_channels"]) for board in fitting
    }
    if len(readings) == 1:
        return fitting[0]
    other = "put a line with the names of its columns on top, or add --rate if all are channels"
    if not (alike := _alike(table)):
        raise SessionError(
            f"{table.path} has {len(table.numbers)} columns, which no BrainFlow board writes, and names "
            f"none of them. To import it, {other}."
        )
    raise SessionError(
        f"{table.path} does not say which board wrote it. Add --board with one of: "
        f"{', '.join(board.name for board in fitting or alike)}. If BrainFlow did not write it, {other}."
    )


def _run(name: str, table: TextTable, eeg: Sequence[int], extras: Mapping[int, str], rate: float) -> Imported:
    return Imported(
        format=name,
        data=table.numbers[[*eeg, *extras]],
        rate=rate,
        scale=1.0,
        channels=[*(f"EEG{number + 1}" for number in range(len(eeg))), *extras.values()],
        types=["eeg"] * len(eeg) + ["misc"] * len(extras),
        extras=frozenset(range(len(eeg), len(eeg) + len(extras))),
        notes=table.unreadable(eeg),
    )


def _open_gaps(run: Imported, table: TextTable, clock: int | None, counter: int, period: int | None) -> None:
    stamps = None if clock is None else unix_seconds(table.numbers[clock])
    if stamps is None:
        run.notes.append("The file has no timestamps, so a long loss of samples may not keep its length.")
    else:
        run.notes += timing.rate_mismatch(stamps, run.rate)
    counts = _mended_counts(table.numbers[counter])
    run.open_gaps(timing.lost_samples(run.data.shape[1], run.rate, stamps, counts, period))


def _mended_counts(counts: np.ndarray) -> np.ndarray:
    """One spoilt count would pass for two losses, though its neighbours count on as if there were none."""
    earlier, before, after = counts[:-3], counts[1:-2], counts[3:]
    mended = counts.copy()
    mended[2:-1] = np.where((before - earlier == 1) & (after - before == 2), before + 1, counts[2:-1])
    return mended
