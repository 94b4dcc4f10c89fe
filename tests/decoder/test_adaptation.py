from dataclasses import replace

from benchmarks.synthetic import record
from decoder.adaptation import adapted_model
from decoder.model import Model
from decoder.notes import seen_in_training
from decoder.training import train


def test_a_model_of_the_first_release_remembers_its_runs_old_and_new(tmp_path):
    calibration, spelt = record("AB"), record("C", seed=1)
    model = replace(train([[calibration]]), calibration=(), simulated=False)
    adapted_model(model, model.pipelines, [spelt]).save(tmp_path / "model")
    adapted = Model.load(tmp_path / "model")
    assert adapted.simulated
    assert "a run of this name" in seen_in_training(adapted, calibration)[0]
    assert f"under the name {spelt.name}" in seen_in_training(adapted, replace(spelt, name="copy"))[0]
    assert seen_in_training(adapted, replace(record("C", seed=2), name=spelt.name)) == []
