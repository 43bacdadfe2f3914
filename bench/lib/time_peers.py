"""Times the peers of one job. Usage: time_peers.py REQUEST_JSON RESULT_FILE"""

import importlib.util
import json
import sys
import time
from pathlib import Path

from harness import ROOT, Peer


def wants_another(times: list[float], repeats: dict[str, float]) -> bool:
    """The rule that measure.mjs states."""
    first, *later = times
    return first <= repeats["longest"] and (sum(later) < repeats["seconds"] or len(later) < repeats["leastRuns"])


def measure(peer: Peer, repeats: dict[str, float]) -> dict[str, object]:
    times: list[float] = []
    while not times or wants_another(times, repeats):
        result = None  # Frees the last run's memory outside the timing.
        start = time.perf_counter()
        result = peer.run()
        times.append(time.perf_counter() - start)
    quality = float(peer.quality(result)) if peer.quality else None
    return {"name": peer.name, "seconds": min(times) / peer.calls, "runs": len(times), "quality": quality}


def main(request_json: str, result_file: str) -> None:
    request = json.loads(request_json)
    # Loaded by path, since an area may share its name with a standard module, as io does.
    area = request["area"]
    spec = importlib.util.spec_from_file_location(f"peers_{area}", ROOT / "bench" / "peers" / f"{area}.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    peers = getattr(module, request["function"])(**request["options"])
    wanted = (peer for peer in peers if request["only"].lower() in peer.name.lower())
    Path(result_file).write_text(json.dumps([measure(peer, request["repeats"]) for peer in wanted]))


if __name__ == "__main__":
    main(*sys.argv[1:])
