"""A study's jobs as its layer holds them, and the sentences on one job or on the first few."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from ...engine.arrays import floats
from ...engine.messages import tr
from ...engine.presentation.curve import Curve, percent
from ...engine.presentation.templates import figure, money
from ..results.reading import Reader, number_of, text_of

_TEXTS = ("name", "basis", "currency")
_YEARS_TOLD = 2  # how many of the coming years get a sentence of their own


class StoredJob(NamedTuple):
    """One row of the jobs layer, under its fields' names. A number that is NULL is NaN."""

    job: float
    name: str
    year: float
    cost: float
    hours_saved: float
    saving: float
    lines_over: float
    cum_cost: float
    cum_hours: float
    basis: str
    estimated: float
    currency: str
    damages_saved: float = math.nan


class StoredProgramme:
    """The jobs in their order, and how many of them a sum pays for.

    Attributes:
        count: How many of the first jobs are chosen. At first that is all of them.
        years: Each job's year, or NaN. A study without `YEARLY_BUDGET` is taken to spend the chosen sum each year.
        curve: The benefit against money, with those years.
    """

    def __init__(self, jobs: list[StoredJob]) -> None:
        self.jobs = jobs
        self.currency = jobs[0].currency if jobs else ""
        self.is_upper_figure = not jobs or jobs[0].basis != "recorded"
        columns = floats([(each.cum_cost, each.cum_hours, each.year, each.saving) for each in jobs]).reshape(-1, 4)
        self._costs, self._hours, self._own_years, self._savings = columns.T
        self.total = float(self._costs[-1]) if jobs else 0.0
        self.choose(len(jobs), self.total)

    def choose(self, count: int, budget: float) -> None:
        """Choose the first `count` jobs, for which there is a `budget`."""
        self.count = count
        self._assumes_years = bool(np.isnan(self._own_years).all()) and 0 < count < len(self.jobs) and budget > 0
        self.years = np.fmax(np.ceil(self._costs / budget - 1e-9), 1) if self._assumes_years else self._own_years
        self.curve = Curve(self._costs, self._hours, self.years)

    @property
    def is_whole(self) -> bool:
        """Whether all jobs are chosen."""
        return self.count == len(self.jobs)

    def money(self, value: float) -> str:
        """Return a sum with the study's currency, and with as many decimals as the plan's cost has."""
        return money(value, self.currency, self.total)

    def choice_text(self) -> str:
        """Return what the chosen jobs cost and buy, followed by what comes in the next years."""
        if self.is_whole:
            text = [tr("Jobs in the whole plan: {n:,}.", n=self.count)]
            text += self._savings_text(self._hours[-1], self._savings.sum())
            return "\n".join(filter(None, (" ".join(text), self._years_text(0))))
        text = self.curve.sentences(self.count, self.currency, is_upper_figure=False)
        if self.count:
            text += self._savings_text(None, self._savings[: self.count].sum())
            text += _outcome_text(self.jobs[self.count - 1])
        return "\n".join(filter(None, (" ".join(text), self._years_text(self.count))))

    def job_text(self, job: StoredJob, works: str) -> str:
        """Return a job's name, its `works` in words, and what it costs and saves once those before it are built."""
        title = tr("Job {number}: {name}", number=int(job.job), name=job.name)
        text = [tr("It costs {cost}.", cost=self.money(job.cost))]
        text += [tr("Its savings count on the jobs before it.")] * (job.job > 1)
        text += self._savings_text(job.hours_saved, job.saving)
        return "\n".join(filter(None, (title, works, " ".join(text + _outcome_text(job)))))

    def _savings_text(self, hours: float | None, saving: float) -> list[str]:
        text = [] if hours is None else [tr("Customer-hours saved a year: {hours}.", hours=figure(hours))]
        text += [] if math.isnan(saving) else [tr("Money saved a year: {sum}.", sum=self.money(saving))]
        return text + [tr("This is the standards' upper figure.")] * self.is_upper_figure

    def _years_text(self, built: int) -> str:
        """Return how far each of the next years gets once `built` jobs are done, and when the plan ends."""
        if np.isnan(self.years).any():
            return ""
        hours, counts = self.curve.hours, np.flatnonzero(np.diff(self.years)) + 1  # the jobs by each year's end
        text = [tr("At that sum each year:")] * self._assumes_years
        for count in counts[counts > built][:_YEARS_TOLD].tolist() if hours[-1] > 0 else ():
            year, share = self.years[count - 1], percent(hours[count], hours[-1])
            text.append(
                tr("Year {year:.0f} gets to job {n} and {share} % of the benefit.", year=year, n=count, share=share)
            )
        return " ".join([*text, tr("The plan ends in year {year:,.0f}.", year=self.years[-1])])


def _outcome_text(job: StoredJob) -> list[str]:
    """Return how many lines fail once a job and all before it are built, and whether its figures are estimated."""
    text = [tr("Lines then over the limit: {n}.", n=figure(job.lines_over))]
    return text + [tr("These figures are estimated.")] * (job.estimated == 1)


def faults_advice(job: StoredJob) -> str:
    """Return by how much to lower the recorded faults once a job is built, or "" if the study has no such record.

    Savings are scaled by the recorded faults over today's damages. A job that is built lowers those damages, so the
    scale stays the same only if the record falls by the damages that the job saves.
    """
    if job.basis != "recorded" or not job.damages_saved > 0:
        return ""
    return tr(
        "Lower the recorded faults by about {n} a year, or the other jobs' savings are overstated.",
        n=figure(float(f"{job.damages_saved:.2g}")),
    )


def read_jobs(reader: Reader, layer: QgsVectorLayer, done: Callable[[StoredProgramme], None]) -> None:
    """Read a jobs layer a little at a time. A row that was added by hand, and has no number, is left out."""
    cells = [(text_of if name in _TEXTS else number_of, layer.fields().indexOf(name)) for name in StoredJob._fields]
    jobs: list[StoredJob] = []

    def take(feature: QgsFeature) -> None:
        if (job := StoredJob._make(read(feature, index) for read, index in cells)).job >= 1:
            jobs.append(job)

    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    reader.start(layer, request, take, lambda: done(StoredProgramme(sorted(jobs))))
