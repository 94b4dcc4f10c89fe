"""Offline ``shown`` against the presenter and the speller in one loop, on virtual time."""

import pytest

from benchmarks.synthetic import SPACING, record
from decoder.playback import candidate_symbols, decode
from decoder.speller import Decision, Speller, SpellerOptions, Stop
from decoder.training import train
from tests.paradigms.rig import Monitor, Rig

REFRESH = 120
LAYOUT = ["A B C", "D E F", "G H I"]
PARADIGMS = {
    "p300": ("rowcol", {"layout": LAYOUT, "flash": 0.1, "gap": SPACING - 0.1, "repetitions": 6}),
    "ssvep": ("ssvep", {"flicker": 2.0}),
}


def seconds_on_screen(model, run, selection, options):
    """The speller gets each stimulus as it is shown and each sample as it is due, and stops the presenter."""
    rig = Rig(*PARADIGMS[run.kind], monitor=Monitor(rate=REFRESH))
    stimuli = [stimulus for stimulus in run.stimuli if stimulus.selection == selection]
    speller = Speller(model, [run.signal], run.kind, options)
    speller.open_selection(selection, candidate_symbols(run)[selection])
    announced, arrived, results = 0, 0, []

    def each_frame():
        nonlocal announced, arrived
        onsets = [marker.time for marker in rig.markers if marker.kind in ("flash", "flicker")]
        for stimulus in stimuli[announced : len(onsets)]:
            speller.push_stimulus([stimulus])
        due = stimuli[0].sample + int((rig.monitor.now - onsets[0]) * run.signal.rate) + 1
        speller.push_samples(0, run.data[:, arrived:due])
        announced, arrived = len(onsets), due
        results.extend(speller.poll())

    rig.each_frame = each_frame
    return rig.presenter.stimulate(
        selection,
        None,
        stop=lambda: any(isinstance(result, Stop | Decision) for result in results),
        repetitions=options.repetitions,
    )


@pytest.mark.parametrize(
    ("kind", "options", "tolerance"),
    [
        ("p300", SpellerOptions(), 0.01),
        ("p300", SpellerOptions(repetitions=2), 0.01),
        ("p300", SpellerOptions(threshold=1.0), 0.01),
        ("ssvep", SpellerOptions(), 3 / REFRESH),
        ("ssvep", SpellerOptions(threshold=1.0), 0.01),
    ],
)
@pytest.mark.slow
def test_decode_counts_what_the_presenter_shows(kind, options, tolerance):
    model, run = train([[record("ABCDABCD", kind=kind, seed=1)]]), record("BAD", kind=kind, seed=2)
    offline = [decision.shown for decision in decode(model, [run], options).decisions]
    live = [seconds_on_screen(model, run, selection, options) for selection in (1, 2, 3)]
    assert offline == pytest.approx(live, abs=tolerance)
