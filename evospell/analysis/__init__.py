"""What is done with recorded datasets: training, decoding, evaluation and reports."""
