"""From a file's trigger lines and markers to its events, in one way for every format."""

from evospell.importers.channels import inputs_of
from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from hardware.electrodes import has_no_socket, is_scalp_position, is_trigger
from sessions.bids.columns import Row
from sessions.bids.kinds import kind_of_rows
from sessions.bids.markers.marker import Marker, list_labels
from sessions.bids.markers.meaning import interpret
from sessions.bids.markers.table import MarkerTable
from sessions.bids.markers.triggers import holds_codes, is_stepwise, read_line
from sessions.errors import SessionError


def gather_markers(run: Imported, options: ImportOptions) -> None:
    """Add those of the trigger lines, known by name or else by content. Keep the streams that are chosen."""
    wanted = {name.casefold(): name for name in options.marker_streams}
    lines: dict[str, list[int]] = {"named": [], "unnamed": [], "electrodes": []}
    for entry, values in zip(inputs_of(run), run.data, strict=True):
        if is_trigger(entry.name, entry.type) or entry.name.casefold() in wanted:
            if is_stepwise(values, run.rate):
                lines["named"].append(entry.row)
            else:
                run.notes.append(f"{entry.name} gives no markers: it varies as a voltage does.")
        elif entry.row in run.extras or has_no_socket(entry.name, entry.type):
            continue  # the raw bytes of an accelerometer look like codes too
        elif holds_codes(values, run.rate):
            lines["electrodes" if is_scalp_position(entry.name) else "unnamed"].append(entry.row)
    found = _read_lines(run, lines["named"]) or _read_lines(run, lines["unnamed"])
    run.markers += found if found or run.markers or run.events else _read_lines(run, lines["electrodes"])
    if wanted:
        _choose(run, wanted)


def settle_events(run: Imported, table: MarkerTable | None) -> list[Row]:
    markers = [marker for marker in run.markers if any(map(str.strip, marker.labels.values()))]
    found = interpret(markers, run.rate, table)
    if table and not (found.table_fits and kind_of_rows(found.rows)):
        raise SessionError(
            f"The table of --markers makes no marker a stimulus. The file has: {list_labels(markers)}."
        )
    run.notes += found.notes
    events = run.events + found.rows
    if not kind_of_rows(events):
        remedy = f" Add --markers TABLE to say what its markers mean: {list_labels(markers)}." * bool(markers)
        run.notes.append(
            f"The file has no known stimuli, so the run can neither train nor be decoded.{remedy}"
        )
    return events


def task_of(events: list[Row]) -> str:
    """The name of the kind of stimulus, where there are any."""
    kind = kind_of_rows(events)
    return kind.stimulus_type.kind if kind else "eeg"


def _read_lines(run: Imported, rows: list[int]) -> list[Marker]:
    markers = []
    for row in rows:
        line = read_line(run.data[row], run.rate, run.names[row])
        markers += line.markers
        run.notes += line.notes
    return markers


def _choose(run: Imported, wanted: dict[str, str]) -> None:
    sources = {marker.source.casefold(): marker.source for marker in run.markers}
    if missing := [name for key, name in wanted.items() if key not in sources]:
        raise SessionError(
            f"--marker-stream names {missing[0]}, which gives no markers. The file has: "
            f"{list_labels(run.markers)}."
        )
    run.leave_out("Markers", [name for key, name in sources.items() if key not in wanted])
    run.markers = [marker for marker in run.markers if marker.source.casefold() in wanted]
