"""The real command line, with one more line in the registry."""

from agent.cli import main
from agent.detect.registry import KINDS
from tests.detect.peak import PEAK

if __name__ == "__main__":
    KINDS.append(PEAK)
    main()
