"""What adapting a plug-in needs for any kind of stimulus: the epochs that it asks for, and its speed."""

import json
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, replace
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from decoder.base import Decoder, EpochInfo, Preprocessing
from decoder.kinds import KINDS
from decoder.plugins.classifier import Classifier
from decoder.plugins.plugin import Plugin, parameters, unset_parameters
from decoder.signal.stream import NYQUIST_SHARE

_FARTHEST = 10.0  # seconds from a stimulus; the live speller keeps 30
_FASTEST = 20_000.0  # Hz
_SOME_CHANNELS = ("Fz", "Cz", "Pz", "Oz", "P3", "P4", "O1", "O2")  # for a build before any EEG is known


class PluginDecoder(Decoder):
    """A plug-in's classifiers behind our filters, with their scores calibrated on held-out folds.

    Making one loads the plug-in and builds a classifier, so that much is refused before anyone is recorded.
    """

    usual: ClassVar[Preprocessing]  # for a plug-in that asks for nothing else

    def __init__(self, plugin: Plugin, params: Mapping[str, Any]) -> None:
        self.plugin = plugin
        try:
            self.params = json.loads(json.dumps(dict(params), default=np.generic.item))
        except (TypeError, ValueError) as error:
            raise plugin.refusal(
                "takes only parameters that a model can store: numbers, text and lists"
            ) from error
        self._classifiers: list[Classifier] = []
        self._warnings: list[str] = []
        self._preprocessing = self._asked_for(self.usual, [plugin.namespace()])
        rate = self._preprocessing.rate or 0
        trial = self._facts(
            EpochInfo(rate, _SOME_CHANNELS, np.empty(0)), self._preprocessing.length(rate, 1.0)
        )
        if taken := sorted(trial.keys() & self.params.keys()):
            raise plugin.refusal(
                f"is told {taken[0]} by evospell, so it is no parameter. Set SFREQ or EPOCH in it"
            )
        estimator = plugin.build(self.params, trial)
        with plugin.running("listing its parameters"):
            self._taken = trial.keys() & {*plugin.arguments(), *unset_parameters(estimator).values()}
            steps = [step for step in parameters(estimator).values() if hasattr(step, "fit")]
            self._preprocessing = self._asked_for(self.usual, [plugin.namespace(), *steps])
            for step in steps:
                self._check_step(step)

    @property
    def preprocessing(self) -> Preprocessing:
        return self._preprocessing

    @property
    def warning(self) -> str | None:
        return " ".join(self._warnings) or None

    @property
    def refits(self) -> bool:
        """Whether its stored state is its training epochs."""
        return any(classifier.refits for classifier in self._classifiers)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return dict(self.params)

    def changed_params(self) -> dict[str, Any]:
        return dict(self.params)

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {
            "preprocessing": asdict(self._preprocessing),
            "classifiers": [classifier.get_state() for classifier in self._classifiers],
        }

    def set_state(self, state: dict[str, Any]) -> Self:
        if json.dumps(state["preprocessing"]) != json.dumps(asdict(self._preprocessing)):
            raise self._classifier({}).changed("now asks for another band, epoch or rate")
        super().set_state(
            {name: value for name, value in state.items() if name[-1] == "_" and name[0] != "_"}
        )
        pairs = zip(self.facts_, state["classifiers"], strict=True)
        self._classifiers = [self._classifier(facts).set_state(stored) for facts, stored in pairs]
        return self

    @abstractmethod
    def _own_facts(self, info: EpochInfo) -> dict[str, Any]:
        """What this kind can tell a plug-in beside the shape of its epochs. ``info.classes`` may be None."""

    def _facts(self, info: EpochInfo, length: int) -> dict[str, Any]:
        shape = {"sfreq": info.rate, "tmin": self._preprocessing.start, "n_times": length}
        return shape | {"ch_names": list(info.channels)} | self._own_facts(info)

    def _classifier(self, facts: Mapping[str, Any]) -> Classifier:
        return Classifier(self.plugin, self.params, facts)

    def _fit_all(
        self, X: np.ndarray, y: np.ndarray, info: EpochInfo, lengths: list[int], pace: float, classes: int = 0
    ) -> None:
        """Fit a classifier for each length of epoch. Live, a score is wanted every ``pace`` seconds."""
        self.facts_ = [self._facts(info, length) for length in lengths]
        self._classifiers, seconds = [], 0.0
        for facts, length in zip(self.facts_, lengths, strict=True):
            self._classifiers.append(self._classifier(facts).fit(X[..., :length], y, classes))
            seconds = max(seconds, self._classifiers[-1].try_out(X[..., :length]))
        if seconds > pace:
            self._warnings.append(
                f"The plug-in {self.plugin.name} is too slow for live spelling on this computer: it takes "
                f"{1000 * seconds:.0f} ms to score an epoch, and one comes every {1000 * pace:.0f} ms."
            )

    def _check_independent(self) -> None:
        """After the held-out folds have been fitted."""
        for classifier in self._classifiers:
            classifier.check_independent()

    def _check_step(self, step: Any) -> None:
        """A step that believes in another rate or start than it gets would be wrong without an error."""
        start = getattr(step, "tmin", None) if hasattr(step, "EPOCH") else None
        asked = self._preprocessing
        for name, own, given in (
            ("sfreq", getattr(step, "sfreq", None), asked.rate),
            ("tmin", start, asked.start),
        ):
            if isinstance(own, Real) and not math.isclose(own, given or 0, abs_tol=1e-6):
                raise self.plugin.refusal(
                    f"gives {type(step).__name__} the {name} {own:g}, and its epochs have {given:g}. "
                    "Leave it at None, and it is filled in"
                )

    def _asked_for(self, usual: Preprocessing, askers: list[Any]) -> Preprocessing:
        """The first that has a wish gets it: the plug-in's module, then its classifier and its steps."""

        def wish(name: str, attribute: str = "") -> Any:
            found = [getattr(asker, name, None) for asker in askers]
            found += [getattr(step, attribute, None) for step in askers[1:]]
            return next((value for value in found if value is not None), None)

        kind, rate = wish("KIND"), wish("SFREQ", "sfreq")
        if kind is not None and str(kind).lower() != self.kind:
            known = str(kind).lower() in KINDS
            raise self.plugin.refusal(
                f"is for {str(kind).upper()}, and these runs are {self.kind.upper()}. Choose another decoder"
                if known
                else f"has KIND = {kind!r}. It must be one of: {', '.join(KINDS)}"
            )
        low, high = self._pair("BAND", wish("BAND"), usual.band, (0.001, _FASTEST), "Hz, such as (1, 20)")
        epoch = wish("EPOCH")
        if usual.stop is None and isinstance(epoch, tuple | list) and epoch[1:] in ((None,), [None]):
            usual, epoch = replace(usual, start=self._pair("EPOCH", (epoch[0], _FARTHEST), *_EPOCH)[0]), None
        start, stop = (usual.start, usual.stop) if epoch is None else self._pair("EPOCH", epoch, *_EPOCH)
        if rate is None:
            rate = max(usual.rate or 0, math.ceil(high / NYQUIST_SHARE))
        elif not (isinstance(rate, Real) and 2 * low < float(rate) <= _FASTEST):
            raise self.plugin.refusal(f"asks for a rate of {rate!r}. SFREQ is in Hz, such as 128")
        elif wish("BAND") is not None and high > NYQUIST_SHARE * float(rate):
            raise self.plugin.refusal(
                f"asks for a band up to {high:g} Hz at a rate of {rate:g} Hz. Keep BAND under "
                f"{NYQUIST_SHARE * float(rate):g} Hz, or raise SFREQ"
            )
        return replace(usual, band=(low, high), start=start, stop=stop, rate=float(rate))

    def _pair(
        self, name: str, value: Any, usual: tuple[float, float], limits: tuple[float, float], form: str
    ) -> tuple[float, float]:
        try:
            first, second = map(float, usual if value is None else value)
        except (TypeError, ValueError):
            first = second = math.nan
        if not limits[0] <= first < second <= limits[1]:
            raise self.plugin.refusal(
                f"has {name} = {value!r}. It must be two rising numbers "
                f"from {limits[0]:g} to {limits[1]:g} {form}"
            )
        return first, second


_EPOCH = (0.0, 0.0), (-_FARTHEST, _FARTHEST), "seconds from the stimulus, such as (0, 0.8)"
