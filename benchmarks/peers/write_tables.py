"""Writes the tables of a sweep with pyarrow alone: what a sweep's command cannot go without.

It maps them from an Arrow file, so it computes and decodes nothing.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas  # noqa: F401
import pyarrow as pa
import pyarrow.parquet as pq


def main(source: str, out: str, *coded: str) -> None:
    tables = pa.ipc.open_file(pa.memory_map(source))

    def write(index: int) -> None:
        with Path(out, f"{index}.parquet").open("wb") as file:
            pq.write_table(
                pa.Table.from_batches([tables.get_batch(index)]),
                file,
                compression="none",
                use_dictionary=coded,
                column_encoding={"scenario": "DELTA_BINARY_PACKED"},
                write_statistics=False,
                write_batch_size=2**14,
            )
            file.flush()
            os.fsync(file.fileno())

    Path(out).mkdir()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(tables.num_record_batches)))


if __name__ == "__main__":
    main(*sys.argv[1:])
