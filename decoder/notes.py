"""What whoever publishes a result must be told about the runs and the model behind it."""

from collections.abc import Iterable, Mapping, Sequence

from decoder.model import Model
from decoder.recording import Recording
from decoder.signal.fingerprint import fingerprint, same_eeg
from decoder.stimulation import Stimulation

SIMULATED_RUNS = "These runs are a SIMULATION, which is no evidence about brains."
_MOST_NAMED = 3


def name_some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def by_run(notes: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Each note once, after the names of the runs that it is about."""
    runs: dict[str, list[str]] = {}
    for name, own in notes:
        for note in own:
            runs.setdefault(note, []).append(name)
    return [f"{name_some(names)}: {note}" for note, names in runs.items()]


def originals(fingerprints: Mapping[str, Sequence[int]]) -> dict[str, str]:
    """For each run that repeats the EEG of an earlier one, the name of that one."""
    owners: dict[int, str] = {}
    found = {}
    for name, hashes in fingerprints.items():
        earlier = dict.fromkeys(owners[value] for value in hashes if value in owners)
        if twin := next((other for other in earlier if same_eeg(hashes, fingerprints[other])), None):
            found[name] = twin
        else:
            owners |= dict.fromkeys(hashes, name)
    return found


def copy_note(copy: str, original: str) -> str:
    return f"{copy} is left out: it holds the same EEG as {original}, and would be tested on itself."


def twin_notes(fingerprints: Mapping[str, Sequence[int]]) -> list[str]:
    """For runs of different subjects."""
    return [
        f"{copy} holds the same EEG as {original}, so one person counts as two."
        for copy, original in originals(fingerprints).items()
    ]


def foreign_model(model: Model, subjects: Sequence[str], simulated: bool) -> list[str]:
    """Why a model may know nothing of these brains. Subjects are known by their labels alone."""
    known = [signal.subject for signal in model.signals]
    notes = []
    if strangers := [subject for subject in subjects if subject not in known]:
        notes.append(
            f"The model was trained on subject {', '.join(known)}, not on {', '.join(strangers)}. On another "
            "person its probabilities may not hold."
        )
    if model.simulated and not simulated:
        notes.append("The model was trained on a SIMULATION, and this EEG is a person's.")
    return notes


def changed_stimuli(model: Model, stimulation: Stimulation) -> list[str]:
    """Against the calibration run that was most alike."""
    found = [stimulation.differences(run.stimulation) for run in model.calibration]
    if not (differences := min(found, key=len, default=[])):
        return []
    return [
        f"The stimuli differ from those of the model's calibration: {'; '.join(differences)}. Its "
        "probabilities may not hold."
    ]


def seen_in_training(model: Model, recording: Recording) -> list[str]:
    hashes, comparable = fingerprint(recording), set()
    for name, run in zip(model.runs, model.calibration, strict=False):
        if same_eeg(hashes, run.fingerprint):
            alias = "" if name == recording.name else f", under the name {name}"
            return [f"The model was trained on this run{alias}, so the result flatters it."]
        if hashes and run.fingerprint:
            comparable.add(name)
    named = "The model was trained on a run of this name. If it is this one, the result flatters it."
    return [named] if recording.name in set(model.runs) - comparable else []
