"""`python -m agent.calibrate …` is `navaid-agent calibrate …`."""

import sys

from agent.cli import main

if __name__ == "__main__":
    main(["calibrate", *sys.argv[1:]], prog_name="navaid-agent")
