"""What the kinds share that show a whole selection in one trial, and decode a growing window of it."""
