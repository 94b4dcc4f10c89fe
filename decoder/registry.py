"""Every decoder by name. A class is imported only when it is asked for, so listing them is instant."""

import difflib
import importlib
import importlib.util
import inspect
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from decoder.errors import DecoderError
from decoder.kinds import part_of
from decoder.plugins.plugin import FilePlugin, Plugin, installed_plugins, is_file_name

if TYPE_CHECKING:
    from decoder.base import Decoder


class Registration(NamedTuple):
    kind: str
    path: str  # module:Class
    summary: str
    needs_deep: bool = False

    @property
    def from_paper(self) -> bool:
        """Whether it takes the parameters ``rule`` and ``repair``."""
        return self.path.startswith("decoder.papers.")


DECODERS: dict[str, Registration] = {
    "p300": Registration(
        "p300", "decoder.p300.default:DefaultP300", "The P300 default: a Bayesian matched filter"
    ),
    "ssvep": Registration(
        "ssvep", "decoder.ssvep.default:DefaultSSVEP", "The SSVEP default: a likelihood of whitened EEG"
    ),
    "cvep": Registration(
        "cvep", "decoder.cvep.default:DefaultCVEP", "The c-VEP default: reconvolution of whitened EEG"
    ),
    "cca": Registration("ssvep", "decoder.ssvep.cca:CCA", "Canonical correlation; needs no calibration"),
    "fbcca": Registration(
        "ssvep", "decoder.ssvep.cca:FilterBankCCA", "Filter-bank CCA; needs no calibration"
    ),
    "trca": Registration(
        "ssvep", "decoder.ssvep.trca:EnsembleTRCA", "Ensemble task-related component analysis"
    ),
    "tdca": Registration("ssvep", "decoder.ssvep.tdca:TDCA", "Task-discriminant component analysis"),
    "rcca": Registration("cvep", "decoder.cvep.rcca:ReconvolutionCCA", "Reconvolution CCA (Thielen 2021)"),
    "lda": Registration("p300", "decoder.papers.car:Lda", "Shrinkage LDA (Liu 2020)"),
    "car": Registration(
        "p300", "decoder.papers.car:Car", "LDA on the most similar people of a pool (Liu 2020)"
    ),
    "svm-ensemble": Registration(
        "p300", "decoder.papers.svm_ensemble:SvmEnsemble", "Linear SVMs with channel selection"
    ),
    "pca-cnn": Registration(
        "p300", "decoder.papers.pca_cnn:PcaCnn", "PCA and parallel convolutions (Li 2020)", True
    ),
    "cnn1": Registration("p300", "decoder.papers.baseline_cnns:Cnn1", "Cecotti and Gräser's CNN-1", True),
    "bn3": Registration(
        "p300", "decoder.papers.baseline_cnns:Bn3", "CNN with batch normalisation (Liu 2018)", True
    ),
    "clstm-ae": Registration(
        "p300", "decoder.papers.clstm:ClstmAe", "Convolutional LSTM autoencoder (Afrah 2024)", True
    ),
    "cnn-lstm": Registration("p300", "decoder.papers.clstm:CnnLstm", "Convolutional LSTM (Afrah 2024)", True),
    "fusion-cnn-parallel": Registration(
        "p300",
        "decoder.papers.fusion_cnn:FusionCnnParallel",
        "Group CNN, people stacked by channel (Du 2023)",
        True,
    ),
    "fusion-cnn-serial": Registration(
        "p300",
        "decoder.papers.fusion_cnn:FusionCnnSerial",
        "Group CNN, people stacked in time (Du 2023)",
        True,
    ),
    "tl-cnn": Registration(
        "ssvep", "decoder.papers.tl_cnn:TlCnn", "Spectral CNN pretrained on a pool (Li 2022)", True
    ),
    "tl-cnn-parallel": Registration(
        "ssvep", "decoder.papers.tl_cnn:TlCnnParallel", "Group tl-cnn, people stacked by channel", True
    ),
    "tl-cnn-serial": Registration(
        "ssvep", "decoder.papers.tl_cnn:TlCnnSerial", "Group tl-cnn, people stacked by frequency", True
    ),
    "tl-cnn-average": Registration(
        "ssvep", "decoder.papers.tl_cnn:TlCnnAverage", "Group tl-cnn on the mean spectrum", True
    ),
}

_DEEP_MODULES = ("torch", "imblearn")


Named = str | Plugin  # a registered name, "default", FILE.py, the name of an installed plug-in, or a plug-in


def find_plugin(name: Named) -> Plugin | None:
    """The plug-in that is meant, if one is. No installed one can take the name of a decoder of ours."""
    if isinstance(name, Plugin):
        return name
    if is_file_name(name):
        path = Path(name).expanduser().absolute()
        return FilePlugin(path.name, path)
    return None if name.lower() in ("default", *DECODERS) else installed_plugins().get(name.lower())


def resolve(name: str, kind: str) -> str:
    """The registered name. Each kind's default is registered under the kind's own name."""
    name = kind if name.lower() == "default" else name.lower()
    fitting = [known for known, entry in DECODERS.items() if entry.kind == kind]
    if name in fitting:
        return name
    fitting += installed_plugins()
    if name in DECODERS:
        problem = f"The decoder {name!r} is for {DECODERS[name].kind.upper()}, and these runs are not."
    else:
        guesses = difflib.get_close_matches(name, fitting, n=1)
        problem = f"There is no decoder {name!r}." + (f" Did you mean {guesses[0]!r}?" if guesses else "")
    raise DecoderError(
        f"{problem} For {kind.upper()}, choose from: {', '.join(['default', *fitting])}; or give a FILE.py."
    )


def create(name: Named, kind: str, /, **params: Any) -> "Decoder":
    """An unfitted decoder. This runs a plug-in's code, so the name must be the user's and not a file's."""
    if plugin := find_plugin(name):
        return part_of(kind, "plugin", "ADAPTER")(plugin, params)
    return create_ours(str(name), kind, **params)


def create_ours(name: str, kind: str, /, **params: Any) -> "Decoder":
    name = resolve(name, kind)
    entry = DECODERS[name]
    if entry.needs_deep and not all(importlib.util.find_spec(module) for module in _DEEP_MODULES):
        raise DecoderError(
            f"The decoder {name!r} needs PyTorch and imbalanced-learn. "
            "In the clone, run: python bootstrap.py install deep. "
            f'In an environment of your own: "{sys.executable}" -m pip install "evospell[deep]"'
        )
    module, class_name = entry.path.split(":")
    decoder_class = getattr(importlib.import_module(module), class_name)
    allowed = inspect.signature(decoder_class).parameters
    for param in params:
        if param not in allowed:
            raise DecoderError(
                f"The decoder {name!r} has no parameter {param!r}. It takes: {', '.join(allowed) or 'none'}."
            )
    return decoder_class(**params)
