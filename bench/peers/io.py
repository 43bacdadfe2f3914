"""The peers of bench/jobs/io.mjs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from harness import CACHE, ROOT, THREADS, Peer


def read_csv() -> Iterator[Peer]:
    import polars

    yield Peer(
        "Polars", run=lambda: polars.read_csv(CACHE / "wide.csv"), quality=lambda read: read["label"].abs().sum()
    )


def read_parquet(path: str, summed: str) -> Iterator[Peer]:
    from pyarrow import parquet

    pa.set_cpu_count(THREADS)
    yield Peer(
        "pyarrow",
        run=lambda: parquet.read_table(ROOT / path),
        quality=lambda read: float(np.abs(read[summed].to_numpy()).sum()),
    )
