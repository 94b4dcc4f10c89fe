"""The candidates of each selection, how likely each is, and what choosing one types."""
