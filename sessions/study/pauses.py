"""How the wait for a decision shares the pause between selections with the choice and the cue."""

FEEDBACK_SECONDS = 0.3
LEAST_CUE_SECONDS = 0.7  # that a longer cue is cut to, before the pause is stretched


def rest_of_pause(pause: float, cue_lead: float, waited: float) -> tuple[float, float]:
    """Its seconds, and the cue's. The wait for a decision counts, but leaves time to read both marks."""
    rest = max(pause - waited, min(pause, min(cue_lead, LEAST_CUE_SECONDS) + FEEDBACK_SECONDS))
    feedback = min(FEEDBACK_SECONDS, max(pause - cue_lead, 0))
    return rest, min(cue_lead, rest - feedback)
