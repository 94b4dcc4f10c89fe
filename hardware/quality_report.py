"""What ``quality.assess`` finds. A process that only reads it need not wait for SciPy to load."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChannelQuality:
    name: str
    problem: str | None  # a key of quality.REMEDIES
    remedy: str
    rms: float  # µV within wiring_faults.BAND
    hum: float  # µV RMS at the mains frequency


@dataclass(frozen=True)
class Finding:
    """A fault of the amplifier as a whole."""

    problem: str  # scale, reference, interleaved, held, rate or loss
    message: str  # with its remedy


@dataclass(frozen=True)
class Quality:
    channels: tuple[ChannelQuality, ...]
    findings: tuple[Finding, ...]
    loss: float  # the share of samples that never came

    @property
    def bad_channels(self) -> dict[str, str]:
        return {channel.name: channel.problem for channel in self.channels if channel.problem}

    @property
    def fit(self) -> bool:
        return not self.findings and not self.bad_channels
