"""The public interface as lines of text. Run this to print them for a new release's `interface.txt`."""

from keraunic import headless
from keraunic.engine.interface import fields
from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.notes import Note
from keraunic.headless import cli


def promises():
    found = [f"function {name}" for name in headless.__all__]
    found += [
        f"exit {name} {getattr(cli, name)}"
        for name in ("DONE", "BAD_INPUT", "OVER_LIMIT", "INCOMPLETE", "NOT_WRITTEN", "CANCELLED")
    ]
    commands = cli.build_parser()._subparsers._group_actions[0].choices
    for name, algorithm in ALGORITHMS.items():
        for each in algorithm.parameters:
            options = [f"{name} {each.name} option {index} {word}" for index, word in enumerate(each.options)]
            found += [f"{name} {each.name} {each.takes.name} {'required' if each.required else each.default}", *options]
        found += [f"{name} {each.name} gives {each.gives.name}" for each in algorithm.outputs]
        declared = {cli.flag(each.name) for each in (*algorithm.parameters, *algorithm.outputs)}
        found += [f"{name} flag {flag}" for flag in commands[name]._option_string_actions if flag not in declared]
    found += [
        f"field {title.partition(' (')[0]}: {each.name} {each.type}"
        for title, layer in fields.LAYERS.items()
        for each in layer
    ]
    return found + [f"note {note.value}" for note in Note]


if __name__ == "__main__":
    print("\n".join(promises()))
