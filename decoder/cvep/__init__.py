"""Code-modulated VEP: every symbol follows a binary code, and one response predicts the EEG of any code."""
