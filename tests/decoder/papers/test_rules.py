"""The papers' own decision rules, and decoding without channel repair."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.synthetic import BLOCKS, GRID, record
from decoder import registry
from decoder.epochs import cut_epochs, labelled_epochs
from decoder.errors import DecoderError
from decoder.evidence.options import SpellerOptions
from decoder.evidence.stopping import EvidenceStep, Trace, decide
from decoder.language.keyboard import make_keyboard
from decoder.model import Model
from decoder.papers.car import responses
from decoder.papers.features import bin_means, standardise
from decoder.papers.rules import FlashSum
from decoder.papers.spectra import spectra
from decoder.playback import decode
from decoder.training import train

pytestmark = pytest.mark.slow

PAPERS = [name for name, entry in registry.DECODERS.items() if entry.from_paper]
QUICK = {"cnn1": {"epochs": 6}, "tl-cnn": {"epochs": 2, "pretrain_epochs": 2}}


def skip_without_extra(name):
    if registry.DECODERS[name].needs_deep:
        pytest.importorskip("torch", reason="the deep extra is absent")


@cache
def model(name="lda", **params):
    skip_without_extra(name)
    kind = registry.DECODERS[name].kind
    calibration = record("ABCDABCD", kind=kind, seed=1, microvolts=8 if kind == "p300" else 24)
    return train([[calibration]], name, params=params | QUICK.get(name, {}))


@cache
def hard_run():
    """So weak that rules differ in their choices."""
    return record("ABCDEFGHI" * 3, seed=2, microvolts=2.5, repetitions=3)


def symbols(decoded):
    return [decision.symbol for decision in decoded.decisions]


def rows_and_columns(run, outputs):
    """Li 2020's equation 14: the row and the column with the largest sums."""
    chosen = []
    for selection in sorted({flash.selection for flash in run.stimuli}):
        sums = {}
        for flash, output in zip(run.stimuli, outputs, strict=True):
            if flash.selection == selection:
                sums[flash.symbols] = sums.get(flash.symbols, 0) + output
        row, column = (np.argmax([sums[tuple(line)] for line in lines]) for lines in (GRID, GRID.T))
        chosen.append(GRID[row, column])
    return chosen


def classifier_scores(name, decoder, X):
    """From the fitted weights, without the calibration: a linear score, or a network's log odds."""
    if name == "cnn1":
        logits = decoder._logits(decoder.whitener_ @ standardise(X))
        return logits[:, 1] - logits[:, 0]
    features = responses(X, decoder.rows_) if name == "lda" else bin_means(standardise(X), 14)
    return np.tensordot(features, decoder.weights_) + decoder.bias_


@pytest.mark.parametrize("name", ["lda", "svm-ensemble", "cnn1"])
def test_the_papers_rule_sums_the_classifiers_own_outputs(name, tmp_path):
    model(name, rule="paper").save(tmp_path / "paper.model")
    stored, run = Model.load(tmp_path / "paper.model"), hard_run()
    decoder = stored.pipelines[0].decoder
    raw = classifier_scores(name, decoder, labelled_epochs([run], decoder).X)
    summed, not_summed = (expit(raw), raw) if name == "cnn1" else (raw, expit(raw))
    decoded = decode(stored, [run], SpellerOptions())
    np.testing.assert_allclose([flash.score for flash in decoded.scores], raw, atol=1e-6)
    assert symbols(decoded) == rows_and_columns(run, summed)
    if name != "svm-ensemble":  # its scores are so small that a sigmoid is as good as linear
        assert symbols(decoded) != rows_and_columns(run, not_summed)
    early = np.array([flash.repetition <= 2 for flash in run.stimuli])
    replayed = [decide(trace, SpellerOptions(repetitions=2)).symbol for trace in decoded.traces]
    assert replayed == rows_and_columns(run, summed * early)  # as evaluate does it


def test_of_single_symbols_the_one_with_the_largest_summed_probability_is_chosen():
    """Li 2020's equation 15, on the same EEG, with each row and column standing for one symbol."""
    trained, run = model("cnn1", rule="paper"), hard_run()
    names = dict(zip(sorted({flash.symbols for flash in run.stimuli}), "UVWXYZ", strict=True))
    decoder = trained.pipelines[0].decoder
    probabilities = expit(classifier_scores("cnn1", decoder, labelled_epochs([run], decoder).X))
    flashes = tuple(replace(flash, symbols=(names[flash.symbols],)) for flash in run.stimuli)
    sums = np.zeros((flashes[-1].selection, len(names)))
    for flash, probability in zip(flashes, probabilities, strict=True):
        sums[flash.selection - 1, "UVWXYZ".index(flash.symbols[0])] += probability
    decoded = decode(trained, [replace(run, stimuli=flashes)], SpellerOptions())
    assert symbols(decoded) == ["UVWXYZ"[best] for best in sums.argmax(axis=1)]


def test_of_flickering_targets_the_networks_largest_output_is_chosen():
    trained, run = model("tl-cnn", rule="paper"), record("ABCD" * 3, kind="ssvep", seed=2)
    decoder = trained.pipelines[0].decoder
    logits = decoder._logits(spectra(labelled_epochs([run], decoder).X, decoder.rate_))
    favours_a = make_keyboard(BLOCKS, corpus="a" * 500)
    chosen = symbols(decode(trained, [run], SpellerOptions(), keyboard=favours_a))
    assert chosen == [BLOCKS[best] for best in logits.argmax(axis=1)]
    assert len(set(chosen)) > 1


def test_the_stated_probability_is_the_posterior_of_the_symbol_that_was_chosen():
    ours, papers = (
        decode(model(rule=rule), [hard_run()], SpellerOptions(repetitions=3))
        for rule in ("posterior", "paper")
    )
    assert symbols(ours) != symbols(papers)
    for one, other in zip(ours.decisions, papers.decisions, strict=True):
        assert other.probability == one.posterior[other.symbol]


@pytest.mark.parametrize(("name", "length"), [("lda", 36 * 0.175), ("tl-cnn", 2.0)])
def test_the_papers_rule_stops_early_only_at_a_threshold_that_is_asked_for(name, length):
    run = record("BAD", kind=registry.DECODERS[name].kind, seed=2, microvolts=24)

    def seconds(rule, **options):
        decoded = decode(model(name, rule=rule), [run], SpellerOptions(**options))
        assert symbols(decoded) == list("BAD")
        return np.mean([decision.seconds for decision in decoded.decisions])

    assert seconds("paper") == pytest.approx(length, abs=0.02)
    assert max(seconds("posterior"), seconds("paper", threshold=0.95)) < 0.9 * length


def test_the_papers_rule_never_abstains_and_heeds_no_prior():
    resting = record(["none"] * 6, seed=3)

    def spelt(rule, **aids):
        keyboard = make_keyboard(GRID.ravel().tolist(), corpus="a " * 500) if aids.pop("prior", 0) else None
        return symbols(decode(model(rule=rule), [resting], SpellerOptions(**aids), keyboard=keyboard))

    assert None in spelt("posterior", idle=True)
    assert spelt("posterior", prior=True, repetitions=1) != spelt("posterior", repetitions=1)
    assert spelt("paper", idle=True) == spelt("paper")
    assert spelt("paper", prior=True, repetitions=1) == spelt("paper", repetitions=1)


@pytest.mark.parametrize(("fusion", "symbol"), [("evidence", "B"), ("vote", "C")])
def test_a_group_joins_its_members_outputs(fusion, symbol):
    evidence, outputs = np.tile([3.0, 0, 0], (3, 1)), np.array([[0, 9.0, 0], [0, 0, 1], [0, 0, 1]])
    step = EvidenceStep(1.0, 1, evidence, ("1", "2", "3"), outputs=outputs)
    assert decide(Trace(1, ("A", "B", "C"), 1.0, [step]), SpellerOptions(fusion=fusion)).symbol == symbol


@pytest.mark.parametrize("offset", [-10, 10])
def test_a_lost_flash_neither_helps_nor_harms_its_symbol(offset):
    sums, lit = FlashSum(3), np.eye(3, dtype=bool)
    for symbol in (0, 1, 2, 0, 2, 0):
        totals = sums.add(offset + (symbol == 2), lit[symbol])
    assert totals.argmax() == 2


def test_the_expected_accuracy_is_that_of_the_rule_in_use():
    pytest.importorskip("torch", reason="the deep extra is absent")
    calibration = [[record("ABCDABCD", seed=1, microvolts=5, repetitions=3)]]
    ours, papers = (
        train(calibration, "cnn1", params={"rule": rule, "epochs": 20}).cross_validation
        for rule in ("posterior", "paper")
    )
    assert ours.auc == papers.auc and ours.expected_accuracy != papers.expected_accuracy


def with_loud_channel(run):
    data = run.data.copy()
    data[1] = 1000 * np.random.default_rng(0).standard_normal(data.shape[1])
    return replace(run, data=data)


def test_without_repair_a_failed_channel_is_neither_left_out_nor_replaced():
    run = with_loud_channel(record("ABCD"))
    repaired, plain = (train([[run]], "lda", params={"repair": repair}) for repair in (True, False))
    assert list(repaired.cross_validation.bad_channels) == ["Cz"]
    assert plain.pipelines[0].channels == run.signal.channels
    decoder = plain.pipelines[0].decoder
    np.testing.assert_array_equal(labelled_epochs([run], decoder).X, cut_epochs([run], decoder)[0].X)


def test_without_repair_a_stored_model_scores_the_epochs_as_they_are(tmp_path):
    run = with_loud_channel(record("BAD", seed=2))
    run.data[:, 1000:1400] *= 50  # a transient
    model(repair=False).save(tmp_path / "plain.model")
    for trained, untouched in ((Model.load(tmp_path / "plain.model"), True), (model(), False)):
        decoder = trained.pipelines[0].decoder
        scores = [flash.score for flash in decode(trained, [run], SpellerOptions()).scores]
        assert np.allclose(scores, decoder.decision_function(cut_epochs([run], decoder)[0].X)) == untouched


def test_without_repair_lost_eeg_still_gives_no_evidence():
    run = record("BAD", seed=2)
    run.data[:, run.stimuli[72].sample - 30 :] = np.nan
    run.data[2, :900] = np.nan
    run.data[:, ::50] = np.nan
    assert symbols(decode(model(repair=False, rule="paper"), [run], SpellerOptions())) == ["B", "A", None]


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize(
    ("key", "good", "allowed"), [("rule", "paper", "posterior, paper"), ("repair", False, "true")]
)
def test_every_papers_decoder_takes_and_checks_the_choice(name, key, good, allowed):
    skip_without_extra(name)
    kind = registry.DECODERS[name].kind
    assert registry.create(name, kind, **{key: good}).get_params()[key] == good
    with pytest.raises(DecoderError, match=f"{key}.*{allowed}"):
        registry.create(name, kind, **{key: "other"})


@pytest.mark.parametrize("pca", [True, False])
@pytest.mark.parametrize(
    ("table", "samples", "rate", "kernels"),
    [(1, 240, 240, [5, 10, 15, 2, 4, 11]), (2, 160, 250, [5, 8, 10, 2, 4, 9])],
)
def test_the_table_sets_pca_cnns_epoch_and_kernels(table, samples, rate, kernels, pca):
    pytest.importorskip("torch", reason="the deep extra is absent")
    params = {"table": table, "pca": pca, "epochs": 1}
    (reader,) = train([[record("ABC")]], "pca-cnn", params=params).pipelines
    assert (reader.rate, reader.decoder.input_shape_) == (rate, [4, samples // 2 if pca else samples])
    branches = [w for name, w in reader.decoder.weights_.items() if "branches" in name and w.ndim == 3]
    assert [weights.shape[-1] for weights in branches] == kernels
