import pytest

from sessions.bids.events import STIMULI
from sessions.bids.markers.marker import Marker
from sessions.bids.markers.meaning import interpret
from sessions.bids.markers.table import MarkerTable
from sessions.errors import SessionError
from tests.sessions.others import GROUPS, speller, write_lines

RUN = speller()
CODES = [f"code {code},flash,{symbols}" for code, symbols in enumerate(GROUPS, 1)]
CLASSES = ["1,nontarget,", "2,target,"]
WHOLE = [(f.sample, f.label.lower(), tuple(GROUPS[f.code - 1].split())) for f in RUN.flashes]


@pytest.fixture
def stimuli(tmp_path):
    def run(markers, *lines, header="marker,trial_type,symbols"):
        table = MarkerTable.read(write_lines(tmp_path / "table.csv", header, *lines)) if lines else None
        return [row for row in interpret(markers, RUN.rate, table).rows if row["trial_type"] in STIMULI]

    return run


def each(text, source="a", late=0, **options):
    texts = ((flash, text(flash)) for flash in RUN.flashes)
    return [Marker.sent(flash.sample + late, str(said), source, **options) for flash, said in texts if said]


def codes(**options):
    return each(lambda flash: f"code {flash.code}", **options)


def classes(**options):
    return each(lambda flash: 1 + flash.hit, **options)


def described(rows):
    return [(row["sample"], row["trial_type"], row.get("symbols")) for row in rows]


@pytest.mark.parametrize(
    "markers",
    [
        codes() + classes(source="b"),
        codes() + classes(late=5),
        codes(late=-4) + classes(source="port", wired=True),
        codes() + codes(source="b", late=1) + classes(),
        codes() + each(lambda flash: flash.hit and 2),
        codes() + each(lambda flash: flash.label, "b", late=2),
    ],
    ids=["two lines", "one after the other", "the port times it", "sent twice", "targets only", "labels"],
)
def test_the_markers_of_one_flash_are_joined(stimuli, markers):
    rows = stimuli(markers, *CODES, *CLASSES)
    assert described(rows) == WHOLE
    assert "".join({row["selection"]: row["target"] for row in rows}.values()) == "BADGE"


def test_a_marker_for_each_lit_symbol_makes_one_flash(stimuli):
    markers = [Marker.sent(f.sample, s, "a") for f in RUN.flashes for s in GROUPS[f.code - 1].split()]
    rows = stimuli(markers + classes(), *(f"{s},flash,{s}" for s in "ABCDEFGHI"), *CLASSES)
    assert described(rows) == WHOLE


def test_fast_flashes_are_not_joined(stimuli):
    markers = [Marker.sent(4 * n, "NonTarget", "a") for n in range(100)]  # 31 ms apart
    assert len(stimuli(markers)) == 100


def test_a_keyboard_is_refused_until_the_table_names_its_stream(stimuli):
    markers = classes(source="Stim") + each(lambda flash: flash.hit and 1, "Keyboard", late=50)
    with pytest.raises(SessionError, match=r"Both Stim and Keyboard .* --marker-stream \"Stim\""):
        stimuli(markers, *CLASSES)
    rows = stimuli(markers, "stim=1,nontarget,", "stim=2,target,")
    assert [row["sample"] for row in rows] == [flash.sample for flash in RUN.flashes]


def test_a_copy_of_the_markers_that_comes_too_late_to_join_is_refused(stimuli):
    markers = each(lambda flash: flash.label, "stream") + classes(source="port", late=12)
    with pytest.raises(SessionError, match="Both stream and port"):
        stimuli(markers, "Target,target,", "NonTarget,nontarget,", *CLASSES)


def test_an_exact_entry_beats_a_pattern_and_can_exclude(stimuli):
    markers = [Marker.sent(100 * n, text, "a") for n, text in enumerate(["S[1]", "S[2]", "S[3]", "x=1", "T"])]
    rows = stimuli(markers, "S[*,nontarget,", "s[2],target,", "S[3],marker,", "x=1,target,")
    assert [(row["sample"], row["trial_type"]) for row in rows] == [
        (0, "nontarget"),
        (100, "target"),
        (300, "target"),
    ]


def test_one_frequency_a_marker_makes_a_layout(stimuli):
    markers = [Marker.sent(1000 * n, text, "a", 4.0) for n, text in enumerate(["b", "rest", "a"])]
    lines = "a,flicker,8,0,", "b,flicker,12.5,0.5,", "rest,flicker,,,none"
    rows = stimuli(markers, *lines, header="marker,trial_type,frequencies,phases,target")
    assert [row["target"] for row in rows] == ["12.5", "none", "8"]
    layouts = {(row["symbols"], row["frequencies"], row["phases"], row["duration"]) for row in rows}
    assert layouts == {(("8", "12.5"), (8, 12.5), (0, 0.5), 4)}
