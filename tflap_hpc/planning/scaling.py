"""A model of a run's time, from its ranks and its file system.

The constants are seconds on the machine of docs/performance.md. The benchmarks `merge` and `rank_0`
measure them.
"""

from typing import NamedTuple

START_UP = 1.3
RANK_0_CASE = 42e-6  # only rank 0 can do this: expanding the job, and joining and writing the tables
RANK_0_GROUP = 133e-6  # and linking to the group of a case that has arrays
SHARED_CASE = 0.48e-3  # writing a case to a part, finding it there, and its series
SHARED_GROUP = 0.88e-3  # and its small arrays and its group
SHARED_BYTE = 4.2e-9  # writing, reading, checking and writing again
RANK_0_READING = 1.5e-6  # for each quantity of each case: its row in the tables
SHARED_READING = 30e-6  # reading it off, and taking it through a part
SHARED_LIMIT = 300e-6  # for each quantity of a series
FEED_BATCH = 0.2e-3  # rank 0's time to send a batch and take in its report
FEED_CASE = 7.6e-6  # and for each case in it

BANDWIDTH = 2.0**30  # bytes a second that the file system is taken to move, for all ranks together
SHORTEST_BATCH = 0.05  # writing a part takes a few milliseconds

_BATCHES_A_SECOND = 200  # from all ranks together, which bounds rank 0's load and the rate of new files


def longest_batch(ranks: int) -> float:
    """The nominal seconds of the longest batch, which is about the most work that a kill can take from a rank."""
    return max(0.5, ranks / _BATCHES_A_SECOND)


def save_interval(ranks: int) -> float:
    """The seconds of work, done or about to be done, after which a series saves. On a few ranks it saves each mesh."""
    return min(2.0, ranks / _BATCHES_A_SECOND)


class Load(NamedTuple):
    """The amounts of work in a run."""

    cases: int
    solving: float  # seconds on one core
    longest: float  # seconds for the costliest case
    new_bytes: float
    old_bytes: float  # the size of the file that it extends
    readings: int = 0  # quantities of all the cases
    limits: int = 0  # and of all the series that are long enough for limits
    series: int = 1
    has_arrays: bool = True

    def seconds(self, ranks: int, bandwidth: float = BANDWIDTH) -> float:
        """Predict the time. Solving and merging each have half the shared work, and last as their slowest part does."""
        each = SHARED_CASE + (SHARED_GROUP if self.has_arrays else 0)
        shared = (each * self.cases + SHARED_BYTE * self.new_bytes + SHARED_READING * self.readings) / 2
        batches = min(self.cases, self.solving / longest_batch(ranks) + 4 * ranks)
        feeding = FEED_BATCH * batches + FEED_CASE * self.cases
        solving = max((self.solving + shared + feeding) / ranks, self.longest, feeding, self.new_bytes / bandwidth)
        limits = SHARED_LIMIT * self.limits / min(ranks, max(1, self.series))
        merging = max(shared / ranks + limits, 2 * (self.new_bytes + self.old_bytes) / bandwidth)
        rank_0 = RANK_0_CASE + (RANK_0_GROUP if self.has_arrays else 0)
        return START_UP + rank_0 * self.cases + RANK_0_READING * self.readings + solving + merging

    def efficiency(self, ranks: int, bandwidth: float = BANDWIDTH) -> float:
        return self.seconds(1, bandwidth) / (ranks * self.seconds(ranks, bandwidth))
