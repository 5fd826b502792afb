"""Share a budget among lines, where it removes most risk. No line gets more than it needs."""

from __future__ import annotations

from collections.abc import Mapping

from ..messages import Monitor
from .problem import Plan, Problem
from .search import cheapest_plan, frontier

_LINES_TO_TOP_UP, _HALVINGS = 4, 9


def within_budget(lines: Mapping[int, tuple[Problem, Plan, float]], budget: float, monitor: Monitor) -> dict[int, Plan]:
    """Each line's plan, from its problem, its full plan and its need."""
    chosen, steps = {}, []
    for line, (problem, full, need) in lines.items():
        hull = _upper_hull([problem.nothing(), *frontier(problem, min(need, full.gain)), full])
        chosen[line] = hull[0]
        steps += [(_slope(was, plan), line, was, plan) for was, plan in zip(hull, hull[1:])]
        monitor.check()
    steps.sort(key=lambda step: (-step[0], step[1]))
    left, topped_up = budget, 0
    for _, line, was, plan in steps:
        if chosen[line] is not was:
            continue
        if plan.cost - was.cost > left:
            if topped_up == _LINES_TO_TOP_UP or left <= 1e-4 * budget:
                continue
            plan, topped_up = _most_for(lines[line][0], was, plan.gain, was.cost + left, monitor), topped_up + 1
        chosen[line], left = plan, left - (plan.cost - was.cost)
    return chosen


def _slope(was: Plan, plan: Plan) -> float:
    return (plan.gain - was.gain) / (plan.cost - was.cost)


def _upper_hull(plans: list[Plan]) -> list[Plan]:
    """The plans along which each further unit of cost gains less than the last."""
    hull: list[Plan] = []
    for plan in sorted(plans, key=lambda each: (each.cost, -each.gain)):
        if hull and (plan.gain <= hull[-1].gain or plan.cost <= hull[-1].cost):
            continue
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], plan):
            hull.pop()
        hull.append(plan)
    return hull


def _most_for(problem: Problem, best: Plan, too_much: float, money: float, monitor: Monitor) -> Plan:
    """The plan that gains most for this money, by halving the range of gains."""
    for _ in range(_HALVINGS):
        need = (best.gain + too_much) / 2
        plan = cheapest_plan(problem, need, monitor.check)
        best, too_much = (plan, too_much) if plan.cost <= money and plan.gain > best.gain else (best, need)
    return best
