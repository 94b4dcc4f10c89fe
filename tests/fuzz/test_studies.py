"""Study and delay files: a damaged line changes no setting but its own."""

import math

from hardware.sources.base import SourceInfo
from sessions.study.delays import SourceDelay, StoredDelays
from sessions.study.plan import plan_blocks
from sessions.study.reading import load_study
from tests.fuzz.damage import TEXT, damages, json_value, refused_or_right

STUDY = b"""version: 1
source:
  board: cyton
  serial_port: COM3
  channels: [Fz, Cz, P3, Pz, P4, PO7, Oz, PO8]
  mains: 50
dataset: ~/data
seed: 7
paradigm:
  preset: rowcol
  flash: 0.125  # seconds
  gap: 0.05
  blocks: 2
  selections_per_block: 3
screen:
  size: [800, 600]
calibration:
  repetitions: 9
decoder:
  name: default
  params: {shrinkage: 0.25}
spelling:
  text: [HELLO, "WORLD 2"]
  threshold: 0.95
  max_selections: 30
participants:
  "01": {age: 31}
"""


def settings(values, place=()):
    if not isinstance(values, dict):
        return {place: values}
    return {
        key: leaf for name, value in values.items() for key, leaf in settings(value, (*place, name)).items()
    }


def sections_touched(damage):
    """A line belongs to the last section that opens above it, which is another one if that line is lost."""
    lines = STUDY.decode().splitlines()
    opened = [(number, line.partition(":")[0]) for number, line in enumerate(lines) if line[0] != " "]
    first = max((number for number, _ in opened if number < damage.lines.start), default=0)
    return {name for number, name in opened if first <= number < damage.lines.stop}


def test_damaged_studies(tmp_path):
    (path := tmp_path / "study.yaml").write_bytes(STUDY)
    whole = load_study(path)
    assert (whole.paradigm.flash, whole.spelling.text) == (0.125, ("HELLO", "WORLD 2"))
    for damage in damages(STUDY, TEXT, 132):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            study = load_study(path)
            changed = {name for name, value in study if value != getattr(whole, name)}
            assert changed <= sections_touched(damage), "changed"
            numbers = [value for value in settings(study.model_dump()).values() if isinstance(value, float)]
            assert all(map(math.isfinite, numbers)) or "decoder" in changed, "finite"
            assert sum(len(block.goal) for block in plan_blocks(study, 0)) < 10**6, "size"


def test_damaged_delays(tmp_path):
    source = SourceDelay(source="cyton", rate=250, mean=0.021, spread=0.002, flashes=100)
    StoredDelays(refresh_rate=60, sources=[source]).save(study := tmp_path / "study.yaml")
    path = StoredDelays.path_for(study)
    for damage in damages(path.read_bytes(), (*TEXT, *[json_value] * 9), 200):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            delays = StoredDelays.load(study)
            delays.check([SourceInfo("cyton", ("Cz",), ("eeg",), 250.0)], 60.0)
            (mean,) = delays.means(1)
            # Another number is as valid as the true one, and null stands for an amplifier with no sensor.
            assert (
                mean == 0.021 or f'"mean": {mean:g}'.encode() in damage.content or b"  null" in damage.content
            )
