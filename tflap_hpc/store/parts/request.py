"""The list of cases that a job asks for, in pages that any rank can write or read."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...equations.functionals.wanted import Wanted
from ...equations.words import Labels
from ...job.row import Row
from ..schema import FORMAT_VERSION, PARAMETERS, upgrade


class Page(NamedTuple):
    """The rows of some cases of one bucket, as compressed JSON."""

    bucket: str
    data: bytes

    def rows(self) -> list[Row]:
        version, rows = json.loads(zlib.decompress(self.data))
        return upgrade(rows, version, PARAMETERS)


class Request(NamedTuple):
    pages: list[Page]
    wanted: Wanted
    labels: Labels


def bucket_of(series_id: str) -> str:
    """The bucket of a series. There are 256, and they are about equally full, since an id is a letter and a hash."""
    return series_id[1:3]


def pages_of(rows: Iterable[Row], version: int = FORMAT_VERSION) -> list[Page]:
    by_bucket: dict[str, list[Any]] = defaultdict(list)
    for row in rows:
        by_bucket[bucket_of(row["series_id"])].append(row)
    return [Page(bucket, zlib.compress(json.dumps([version, own]).encode(), 1)) for bucket, own in by_bucket.items()]
