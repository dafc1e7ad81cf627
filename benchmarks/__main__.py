"""Run the benchmarks named on the command line, or all. Each is a module with a `main()`."""

import pkgutil
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent


def main() -> None:
    known = [m.name for m in pkgutil.iter_modules([str(FOLDER)]) if not m.name.startswith("_")]
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(known)}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        # A process each, so that one benchmark's imports and memory do not count against the next.
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True, cwd=FOLDER.parent)


main()
