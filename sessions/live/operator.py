"""Whoever runs a visit: at a terminal, at the console, or a script."""

from sessions.messages.news import News
from sessions.messages.orders import Order


class Operator:
    """This one hears nothing and asks for nothing."""

    present = False  # whether someone is there to confirm the safety notice
    starts_blocks = False  # whether every block waits for them, even with a simulated subject

    def tell(self, news: News) -> None:
        """Must not wait, since the workers are not supervised meanwhile."""

    def orders(self) -> list[Order]:
        """What they have asked since the last call."""
        return []
