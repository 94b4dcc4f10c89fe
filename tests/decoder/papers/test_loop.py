from dataclasses import replace

import pytest

pytest.importorskip("torch", reason="the deep extra is absent")

import torch
from torch import nn

from decoder.errors import DecoderError
from decoder.papers import loop

INPUTS = torch.linspace(-1, 1, 32)[:, None]
STAGE = loop.TrainingPhase("Fitting", epochs=60, learning_rate=0.02, batch_size=16, patience=4)


def fit_line(held_out_slope, phase=STAGE):
    """Training pulls a slope from 0 to 2, past the one that suits the held-out points."""
    with loop.seeded(0):
        line = nn.Linear(1, 1, bias=False)
        nn.init.zeros_(line.weight)
        held_out = INPUTS, held_out_slope * INPUTS
        losses = loop.train(line, lambda: (INPUTS, 2 * INPUTS), held_out, nn.MSELoss(), phase)
    return line, losses


def test_stops_early_and_keeps_the_best_epoch():
    reports = []
    line, losses = fit_line(0.5, replace(STAGE, progress=lambda *report: reports.append(report)))
    assert len(losses) == losses.index(min(losses)) + 1 + STAGE.patience < STAGE.epochs
    assert line.weight.item() == pytest.approx(0.5, abs=0.03)
    assert not line.training
    assert (reports[0], reports[-1]) == (("Fitting", 1, 60), ("Fitting", 60, 60))


def test_runs_every_epoch_while_it_gains():
    assert len(fit_line(2, replace(STAGE, epochs=9))[1]) == 9


def test_divergence_names_the_remedy():
    with pytest.raises(DecoderError, match="learning_rate"):
        fit_line(float("nan"))


def test_seeding_leaves_the_callers_generator_alone():
    state = torch.get_rng_state()
    fit_line(0.5)
    assert torch.equal(state, torch.get_rng_state())


def test_a_missing_gpu_is_reported(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert loop.find_device("auto").type == "cpu"
    with pytest.raises(DecoderError, match="no 'cuda' device"):
        loop.find_device("cuda")
