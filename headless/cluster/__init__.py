"""Runs on Dask: in partitions that workers read and write themselves, or else with only the survey spread.

- `client` reaches a cluster, checks it, and waits for its work. `parcel` wraps each task for the journey.
- `partitioned` runs a job in partitions. `index` and `dividing` make them, and `worker` runs one on its `own_routes`.
- `totals`, `remarks` and `distant` join the partitions' numbers, messages and findings.
- `survey` spreads only the survey.
"""

from .client import connected
from .partitioned import run_in_partitions
from .survey import surveyor_on

__all__ = ["connected", "run_in_partitions", "surveyor_on"]
