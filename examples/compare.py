"""Compare the two plug-ins beside this file with our default: python examples/compare.py DATASET"""

import sys
from pathlib import Path

import evospell

here = Path(__file__).parent
scores = evospell.evaluate(sys.argv[1], decoders=["default", here / "riemann.py", here / "network.py"])
overall = scores[scores.subject == "all people"]
print(overall[["decoder", "auc", "symbol_accuracy", "itr"]].round(3).to_string(index=False))
