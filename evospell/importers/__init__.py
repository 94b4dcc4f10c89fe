"""Turns the files that labs already have into BIDS runs."""
