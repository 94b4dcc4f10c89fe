"""What the other processes have told the presenter, kept until its block asks."""

from dataclasses import dataclass, field

from decoder.language.candidates import Candidates
from paradigms.schedule import CountedPosterior
from sessions.messages.decisions import DecisionMessage, DecoderMessage
from sessions.messages.facts import EarlyEnd


@dataclass
class PresenterInbox:
    greeted: bool = False
    stalled: bool = False
    early_end: EarlyEnd | None = None  # why the calibration has enough
    question: str | None = None  # why a silent amplifier waits for the operator's consent
    belief: CountedPosterior | None = None
    stopped: set[int] = field(default_factory=set)  # the selections that need no more stimuli
    decisions: dict[int, DecisionMessage] = field(default_factory=dict)
    candidates: dict[int, Candidates] = field(default_factory=dict)  # by the selection that they follow

    def take(self, message: DecoderMessage) -> None:
        if message["kind"] == "hello":
            self.greeted = True
        elif message["kind"] == "belief":
            self.belief = CountedPosterior(message["posterior"], message["flashes"])
        elif message["kind"] == "stop":
            self.stopped.add(message["selection"])
        elif message["kind"] == "decision":
            self.stopped.add(message["selection"])
            self.decisions[message["selection"]] = message
        elif message["kind"] == "offer":
            self.candidates[message["after"]] = Candidates.from_json(message["offer"])

    def clear(self) -> None:
        self.stopped.clear()
        self.early_end = None
        self.decisions.clear()
        self.candidates.clear()
