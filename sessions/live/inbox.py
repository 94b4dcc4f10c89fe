"""What the other processes have told the presenter, kept until its block asks."""

from dataclasses import dataclass, field

from decoder.language.candidates import Candidates
from paradigms.schedule import CountedPosterior
from sessions.messages.decisions import DecisionMessage, DecoderMessage


@dataclass
class PresenterInbox:
    greeted: bool = False
    stalled: bool = False
    question: str | None = None  # why a silent amplifier waits for the operator's consent
    belief: CountedPosterior | None = None
    decisions: dict[int, DecisionMessage] = field(default_factory=dict)
    candidates: dict[int, Candidates] = field(default_factory=dict)  # by the selection that they follow

    def take(self, message: DecoderMessage) -> None:
        if message["kind"] == "hello":
            self.greeted = True
        elif message["kind"] == "belief":
            held = self.belief.flashes if self.belief else 0
            self.belief = CountedPosterior(message["posterior"], held + 1)
        elif message["kind"] == "decision":
            self.decisions[message["selection"]] = message
        elif message["kind"] == "offer":
            self.candidates[message["after"]] = Candidates.from_json(message["offer"])

    def clear(self) -> None:
        self.decisions.clear()
        self.candidates.clear()
