"""The P300 classifier and the example plug-ins on real EEG: python -m benchmarks.classifiers DATA"""

import sys
from pathlib import Path
from statistics import fmean

from sklearn.metrics import roc_auc_score

import evospell
from evospell.decoders import P300

EXAMPLES = Path(__file__).parents[1] / "examples"
EPOCHS = ((256, -0.4, 0.8), (1000, -0.1, 0.8), (128, 0.0, 0.8), (64, 0.0, 0.6))  # Hz, and seconds


def epoch_auc(dataset: Path, subject: str, rate: int, tmin: float, tmax: float) -> float:
    train, test = (evospell.read_epochs(dataset, subject, run, tmin=tmin, tmax=tmax) for run in (1, 2))
    X, unseen = (epochs.resample(rate, verbose="error").get_data() for epochs in (train, test))
    classifier = P300(rate, train.tmin, train.ch_names).fit(X, train.events[:, 2] == 1)
    return roc_auc_score(test.events[:, 2] == 1, classifier.decision_function(unseen))


def main(data: Path) -> None:
    for dataset in (data / "p300-guger", data / "p300-commands"):
        scores = evospell.evaluate(dataset, ["default", EXAMPLES / "riemann.py", EXAMPLES / "network.py"])
        overall = scores.subject == "all people"
        print(dataset.name, scores[overall][["decoder", "auc"]].round(3).to_string(index=False), sep="\n")
        for rate, tmin, tmax in EPOCHS:
            auc = fmean(epoch_auc(dataset, name, rate, tmin, tmax) for name in set(scores.subject[~overall]))
            print(f"P300 at {rate} Hz, {tmin:g} to {tmax:g} s: {auc:.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
