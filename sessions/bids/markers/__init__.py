"""Other programs' markers: from trigger lines and labels to stimuli, for imports and datasets alike."""
