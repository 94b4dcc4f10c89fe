"""What an operator can ask of a visit."""

from enum import StrEnum


class Order(StrEnum):
    CONFIRM = "confirm"  # go on from the text on the screen
    ACCEPT = "accept"  # reconnect the amplifier that asks for consent
    PAUSE = "pause"
    RESUME = "resume"
    STOP = "stop"
