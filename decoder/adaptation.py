"""A model that holds what a speller learnt while it spelt."""

from collections.abc import Sequence
from dataclasses import replace

from decoder.epoching import stimulation_of
from decoder.model import CalibrationRun, Model
from decoder.pipeline import FittedPipeline
from decoder.recording import Recording
from decoder.signal.fingerprint import fingerprint
from decoder.stimulation import Stimulation


def adapted_model(model: Model, learnt: Sequence[FittedPipeline], runs: Sequence[Recording]) -> Model:
    """``learnt`` and ``runs`` have one entry for each subject who spelt, in the speller's order.

    The subjects and the cross-validation stay those of the calibration, on which the model still rests.
    """
    own = dict(zip(model.assign([run.signal for run in runs]), learnt, strict=True))
    earlier = model.calibration or (CalibrationRun((), Stimulation()),) * len(model.runs)
    return replace(
        model,
        pipelines=tuple(own.get(index, pipeline) for index, pipeline in enumerate(model.pipelines)),
        runs=(*model.runs, *(run.name for run in runs)),
        calibration=(*earlier, *(CalibrationRun(fingerprint(run), stimulation_of(run)) for run in runs)),
        simulated=model.simulated or any(run.simulated for run in runs),
    )
