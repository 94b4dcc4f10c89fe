"""Whoever runs a visit: at a terminal, at the console, or a script."""

from typing import Any


class Operator:
    """Whoever runs the visit. This one hears nothing and asks for nothing."""

    present = False  # whether someone is there to confirm the safety notice
    starts_blocks = False  # whether every block waits for them, even with a simulated participant

    def tell(self, kind: str, **fields: Any) -> None:
        """News of the visit. Each kind has a ``message`` to be read, or figures of its own."""

    def orders(self) -> list[str]:
        """What they have asked since the last call: confirm, accept, pause, resume or stop."""
        return []
