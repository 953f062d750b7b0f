"""The best record of each case of some series, from the result file and its parts together."""

import math
from typing import cast

from ...equations.answer import Status
from ...job.row import Row, is_refined
from ..parts.archive import Located
from ..schema import completeness
from .buckets import THE_FILE, Bucket, Contribution


class BestRecords:
    def __init__(self, bucket: Bucket) -> None:
        self.rows: dict[str, Row] = {}
        self.unmerged: dict[str, Located] = {}  # the cases that parts add or improve
        self.solutions_in_the_file: set[str] = set()
        self.requested = [row for page in bucket.pages for row in page.rows()]
        for contribution in sorted(
            (contribution for pack in bucket.packs for contribution in pack.opened()),
            key=lambda contribution: contribution.source,
        ):
            if contribution.source == THE_FILE:
                self.rows |= {case.row["case_id"]: case.row for case in contribution.located}
                self.solutions_in_the_file |= {
                    row["case_id"] for row, *_ in contribution.located if row["has_solution"]
                }
            elif contribution.source not in bucket.rejected:
                self._add(contribution)

    def _add(self, contribution: Contribution) -> None:
        for case in contribution.located:
            row, case_id = case.row, case.row["case_id"]
            old = self.rows.get(case_id)
            if old is None or old["status"] == Status.FAILED or completeness(row) > completeness(old):
                self.rows[case_id], self.unmerged[case_id] = row, case
            if old and completeness(old)[:3] == completeness(row)[:3]:  # the same solution
                self.rows[case_id]["quantities"] = row["quantities"] | old["quantities"]
        for case_id, gained in contribution.amendments.items():
            held = self.rows.get(case_id)
            if held and held["method_revision"] < gained.get("method_revision", math.inf):
                self.rows[case_id] = held = cast(Row, {**held, **gained})
                # The coarser mesh may be solved again, so the difference is taken again.
                if held["has_solution"] and "method_revision" in gained:
                    held["difference_h"] = math.nan

    def pending(self) -> list[Row]:
        """The rows that are asked for and not stored. A refined series is pending only until it has a case."""
        begun = {row["series_id"] for row in self.rows.values() if is_refined(row)}
        return [row for row in self.requested if row["case_id"] not in self.rows and row["series_id"] not in begun]
