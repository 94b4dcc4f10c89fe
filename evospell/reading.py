"""Stored runs as MNE objects."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from evospell.analysis.options import RunChoice
from evospell.errors import Error, as_public_error, warn_of
from evospell.options import keywords

if TYPE_CHECKING:
    import mne


@keywords()
@as_public_error()
def read_raw(
    dataset: str | Path,
    subject: str,
    run: int,
    *,
    options: RunChoice,
) -> "mne.io.BaseRaw":
    """Read one run of a BIDS dataset as continuous data.

    Parameters
    ----------
    dataset : str or Path
        The folder that holds the ``sub-…`` folders: ours, or another lab's.
    subject : str
        The subject's label, such as ``"01"``.
    run : int
        The run's number. A recording without one is run 1.

    Returns
    -------
    raw : mne.io.Raw
        Every stored channel, preloaded and unfiltered, with voltages in volts. ``info`` has the bad
        channels, the line frequency, and the standard position of each electrode with a 10-05 name. Its
        ``description`` says so if the run is a simulation. Each row of ``events.tsv`` is an annotation,
        named by its ``trial_type``. Lost samples are filled with a straight line and annotated ``BAD_gap``.

    Raises
    ------
    Error
        If the run is absent or damaged, or if several match.

    Warns
    -----
    ResultWarning
        Of a simulation, and of what is doubtful in the files.
    """
    from evospell.analysis.mne_objects.raw import raw_of_run
    from evospell.analysis.runs import distinct_runs
    from sessions.bids.reading import find_runs

    files = find_runs(dataset, subject=str(subject), runs=[run], **options.narrowing)
    raw, notes = raw_of_run(distinct_runs(files)[0])
    warn_of(notes)
    return raw


@keywords()
@as_public_error()
def read_epochs(
    dataset: str | Path,
    subject: str,
    runs: int | Sequence[int] | None = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    options: RunChoice,
) -> "mne.Epochs":
    """Read one epoch for each stimulus of a subject's runs.

    Parameters
    ----------
    dataset : str or Path
        The folder that holds the ``sub-…`` folders: ours, or another lab's.
    subject : str
        The subject's label, such as ``"01"``.
    runs : int or sequence of int, optional
        By default, all that have stimuli. They are joined in the order of their numbers, and need the same
        rate and electrodes.
    tmin, tmax : float, optional
        The first and the last time of an epoch, in seconds from the onset. By default a flash spans -0.4 to
        0.8 s. A trial, of flicker or of codes, spans 0 s to the last sample within the shortest trial.

    Returns
    -------
    epochs : mne.Epochs
        The EEG channels in volts: preloaded, unfiltered and with no baseline correction. ``info`` is as for
        `read_raw`. ``metadata`` has the columns of ``events.tsv``, and ``run``. An epoch that touches a
        gap, another bad span or the edge of its run is dropped, and ``drop_log`` says why.

        In ``event_id``, flashes are ``nontarget`` (0), ``target`` (1), or ``flash`` (2) where the intent is
        unknown. A trial is named like ``flicker/A``, and its code is the target's place in the first
        trial's ``symbols``, counted from 0. After those of all symbols come ``flicker/none`` for rest, and
        ``flicker`` where the target is unknown. c-VEP has ``code`` in place of ``flicker``, and its ``codes``
        in ``metadata`` are text.

    Raises
    ------
    Error
        If the runs are absent or damaged, hold no known stimuli, or cannot be joined, or if they belong to
        several sessions, tasks or acquisitions.

    Warns
    -----
    ResultWarning
        Of dropped epochs, of trials that are cut short or end before ``tmax``, and as `read_raw` does.
    """
    from evospell.analysis.mne_objects.epochs import epochs_of_runs
    from evospell.analysis.runs import distinct_runs
    from sessions.bids.reading import find_runs

    numbers = None if runs is None else list(runs) if isinstance(runs, Iterable) else [runs]
    if numbers == []:
        raise Error("runs is empty. Give their numbers, or None for all.")
    files = find_runs(dataset, subject=str(subject), runs=numbers, **options.narrowing)
    epochs, notes = epochs_of_runs(distinct_runs(files), tmin, tmax, chosen=numbers is not None)
    warn_of(notes)
    return epochs
