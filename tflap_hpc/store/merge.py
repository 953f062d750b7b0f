"""The merge of the old result file and the parts into a new one, which then replaces it."""

import os
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from ..names import version
from .claim import Claim, Overtaken, claim
from .derived import derive
from .files import writing
from .inventory import Inventory
from .parts import DamagedPart, Part, damage_report, list_parts, read_part, tidy_parts
from .reading import Replaced, open_file
from .schema import in_order
from .writing import draft

_READ_AHEAD_BYTES = 2**25


def merge(output: Path, warn: Callable[[str], None]) -> int:
    """Merge all parts and return how many cases they added or improved. Safe beside any other run."""
    added = None
    with writing(output):
        while added is None and list_parts(output):
            with suppress(Overtaken, Replaced), claim(output) as mine:
                added = _merge(mine, warn)
        tidy_parts(output)
    return added or 0


def _merge(mine: Claim, warn: Callable[[str], None]) -> int:
    parts = list_parts(mine.output)
    if not parts:  # the merge that this one waited for took them
        return 0
    inventory = Inventory()
    read = None
    if version(mine.output):
        with open_file(mine.output) as old, os.fdopen(mine.descriptor, "wb", closefd=False) as copy:
            inventory.add_file(old)
            read = old.version
            old.stream.seek(0)
            shutil.copyfileobj(old.stream, copy, 2**22)
        with suppress(PermissionError):
            shutil.copymode(mine.output, mine.path)
    spent = []
    added = 0
    with draft(mine.descriptor) as new:
        for path, reading in _read_ahead(parts):
            try:
                part = reading.result()
            except DamagedPart as error:
                warn(damage_report(path, error))
                spent.append(path)
                continue
            if part:
                spent.append(path)
                for record in inventory.add_part(part):
                    new.put_case(record)
                    added += 1
                if part.run:
                    new.put_run(part.run)
        rows = in_order(inventory.rows.values())
        probe_columns = derive(rows, inventory.probes, new.solution)
        new.put_tables(rows, in_order(inventory.pending()), inventory.probes, probe_columns)
    mine.commit(read)
    for path in spent:
        with suppress(OSError):  # a part that stays is merged again, to no effect
            path.unlink()
    return added


def _read_ahead(parts: list[Path]) -> Iterator[tuple[Path, Future[Part | None]]]:
    """The next part is read and checked while this one is written, unless holding both would take much memory."""
    with ThreadPoolExecutor(1) as reader:
        ahead = None
        for path, following in zip(parts, [*parts[1:], None], strict=True):
            reading, ahead = ahead or reader.submit(read_part, path), None
            with suppress(OSError):
                if following and following.stat().st_size < _READ_AHEAD_BYTES:
                    ahead = reader.submit(read_part, following)
            yield path, reading
