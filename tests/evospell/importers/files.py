"""Writes small files in other programs' formats."""

import struct

import numpy as np


def noise(channels, samples, size=10.0):
    return np.random.default_rng(0).normal(0, size, (channels, samples))


def notes(run):
    return " ".join(run.sidecar()["evospell"]["imported"]["notes"])


def targets(recording):
    return list({stimulus.selection: stimulus.target for stimulus in recording.stimuli}.values())


def speller_states(target_codes, codes):
    """(selections, samples) states: every code flashes twice in each selection, for 4 samples in 10."""
    order = np.tile(np.arange(1, codes + 1), 2)
    code = np.tile(np.pad(np.outer(order, np.arange(10) < 4).ravel(), (0, 30)), (len(target_codes), 1))
    return {
        "StimulusCode": code,
        "StimulusType": np.array(
            [np.isin(row, lit) for row, lit in zip(code, target_codes, strict=True)], int
        ),
        "Flashing": (code > 0).astype(int),
    }


def stream(name, kind, stamps, values, rate=0, channels=(), source=""):
    """``values`` is (channels, samples), or a list of texts. ``channels`` holds (label, type, unit)."""
    text = isinstance(values, list)
    described = "".join(
        f"<channel><label>{label}</label><type>{role}</type><unit>{unit}</unit></channel>"
        for label, role, unit in channels
    )
    fields = {
        "name": name,
        "type": kind,
        "channel_count": 1 if text else len(values),
        "nominal_srate": rate,
        "channel_format": "string" if text else "double64",
        "source_id": source,
        "desc": f"<channels>{described}</channels>",
    }
    header = "<info>" + "".join(f"<{key}>{value}</{key}>" for key, value in fields.items()) + "</info>"
    if text:
        samples = [_count(len(value.encode())) + value.encode() for value in values]
    else:
        samples = [column.astype("<f8").tobytes() for column in values.T]
    stamped = [
        b"\x08" + struct.pack("<d", stamp) + sample for stamp, sample in zip(stamps, samples, strict=True)
    ]
    return header.encode(), _count(len(samples)) + b"".join(stamped)


def write_xdf(path, *streams):
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (header, samples) in enumerate(streams, 1):
        identity = struct.pack("<I", number)
        chunks += [(2, identity + header), (3, identity + samples), (4, identity + struct.pack("<dd", 0, 0))]
    path.write_bytes(
        b"XDF:" + b"".join(_count(len(body) + 2) + struct.pack("<H", tag) + body for tag, body in chunks)
    )
    return path


def _count(number):
    return b"\x04" + struct.pack("<I", number)
