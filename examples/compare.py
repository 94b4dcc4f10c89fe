"""Compare the two plug-ins beside this file with our default: python examples/compare.py DATASET

They need pyriemann and torch: python bootstrap.py install dev deep
"""

import sys
from pathlib import Path

import evospell

here = Path(__file__).parent
try:
    scores = evospell.evaluate(sys.argv[1], decoders=["default", here / "riemann.py", here / "network.py"])
except evospell.Error as error:
    sys.exit(f"Error: {error}")
overall = scores[scores.subject == "all people"]
print(overall[["decoder", "auc", "symbol_accuracy", "itr"]].round(3).to_string(index=False))
