"""The merge of the old result file and the parts into a new one, which then replaces it."""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .claim import Claim, Overtaken, claim
from .derived import derive
from .files import writing
from .inventory import Inventory
from .parts import DamagedPart, damage_report, list_parts, read_part, tidy_parts
from .reading import open_file
from .schema import in_order
from .writing import draft


def merge(output: Path, warn: Callable[[str], None]) -> int:
    """Merge all parts and return how many cases they added or improved. Safe beside any other run."""
    added = None
    with writing(output):
        while added is None and list_parts(output):
            with suppress(Overtaken), claim(output) as mine:
                added = _merge(mine, warn)
        tidy_parts(output)
    return added or 0


def _merge(mine: Claim, warn: Callable[[str], None]) -> int:
    parts = list_parts(mine.output)
    if not parts:  # the merge that this one waited for took them
        return 0
    inventory = Inventory()
    if mine.output.exists():
        with open_file(mine.output) as old:
            inventory.add_file(old)
        with mine.output.open("rb") as source, os.fdopen(mine.descriptor, "wb", closefd=False) as copy:
            shutil.copyfileobj(source, copy, 2**22)
        with suppress(PermissionError):
            shutil.copymode(mine.output, mine.path)
    added = 0
    with draft(mine.descriptor) as new:
        for path in parts:
            try:
                part = read_part(path)
            except DamagedPart as error:
                warn(damage_report(path, error))
                continue
            if part:
                for record in inventory.add_part(part):
                    new.put_case(record)
                    added += 1
                if part.run:
                    new.put_run(part.run)
        rows = in_order(inventory.rows.values())
        cases = new.file["cases"]
        probe_columns = derive(rows, inventory.probes, lambda case_id: cases[f"{case_id}/u"][()])
        new.put_tables(rows, in_order(inventory.pending()), inventory.probes, probe_columns)
    mine.commit()
    for path in parts:
        with suppress(OSError):  # a part that stays is merged again, to no effect
            path.unlink()
    return added
