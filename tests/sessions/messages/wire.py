"""The files here hold one message of each form that the first release sent, in simulated visits."""

import json
from pathlib import Path

ADDED_KINDS, ADDED_KEYS = {"stop", "code"}, {"flashes"}  # since that release


def released(stream):
    lines = Path(__file__).with_name(f"{stream}.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]
