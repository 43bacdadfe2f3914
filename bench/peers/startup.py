"""The least that any library on apache-arrow can take to start."""

import subprocess
from collections.abc import Iterator

from harness import ROOT, Peer


def import_arrow(node: str) -> Iterator[Peer]:
    command = [node, "--input-type=module", "--eval", "import 'apache-arrow';"]
    yield Peer("importing apache-arrow", run=lambda: subprocess.run(command, cwd=ROOT, check=True))
