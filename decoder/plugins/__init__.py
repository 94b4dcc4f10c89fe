"""Other people's scikit-learn classifiers, adapted to the contract of our decoders."""
