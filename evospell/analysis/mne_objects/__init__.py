"""Runs of a BIDS dataset as MNE objects, read as the decoders read them."""
