"""The real command line, in which every reading is as slow as the last one of a learning."""

import time

from agent.cli import main
from agent.detect.drift.detector import DriftDetector

if __name__ == "__main__":
    observe = DriftDetector.observe
    DriftDetector.observe = lambda self, reading: time.sleep(0.07) or observe(self, reading)
    main()
