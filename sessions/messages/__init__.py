"""What the processes of a live run say to each other, as types that both ends share."""
