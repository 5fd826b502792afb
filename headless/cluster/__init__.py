"""Runs on Dask: in partitions that workers read and write themselves, or else with only the survey spread."""

from .client import connected
from .partitioned import run_in_partitions
from .survey import surveyor_on

__all__ = ["connected", "run_in_partitions", "surveyor_on"]
