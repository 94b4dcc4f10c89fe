"""Compare decoders on a dataset, on data that they were not fitted on."""
