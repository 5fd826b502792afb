"""The demo's inputs, for algorithms that take fewer than `study` does."""

from keraunic.engine.demo import write_demo
from keraunic.engine.interface.algorithms import ALGORITHMS


def demo_for(algorithm, folder):
    taken = {each.name for each in ALGORITHMS[algorithm].parameters}
    return {name: value for name, value in write_demo(folder).items() if name in taken}
