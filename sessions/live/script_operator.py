"""A script in the operator's place."""

from decoder.cross_validation import CrossValidation
from decoder.notes import SIMULATED_RUNS
from sessions.live.operator import Operator
from sessions.messages.news import Connected, News, Trained
from sessions.messages.pipes import Alert


class ScriptOperator(Operator):
    """Keeps the news that bears on the results."""

    def __init__(self) -> None:
        self.notes: list[str | None] = []

    def tell(self, news: News) -> None:
        match news:
            case Alert():
                self.notes.append(news.message)
            case Connected():
                self.notes += [*news.problems, SIMULATED_RUNS if news.simulated else None]
            case Trained():
                self.notes += [CrossValidation(bad_channels=news.bad_channels).left_out(), news.warning]
