"""The lines of a `random_network`, listed one by one from the rules in docs/networks.md. No code is the engine's.

A *way* is a list of spans, each turned so that it starts where the one before ends.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

from .line_by_line import direct_risk, is_copper


@dataclass
class Line:
    way: list
    kind: str  # `end`, `ring`, `trunk`, or `pair` for a trunk that only the rule for junctions makes
    continuations: list  # its way, and all the others that it may take where cables in one trench are cut

    @property
    def between_exchanges(self):
        return self.kind in ("trunk", "pair")


def backward(way):
    return [{**span, "ends": span["ends"][::-1], "at": span["at"][::-1]} for span in reversed(way)]


def start_of(way):
    return way[0]["ends"][0]


def end_of(way):
    return way[-1]["ends"][1]


def metres_of(way):
    return sum(span["metres"] for span in way)


def _key(way):
    return tuple((span["id"], span["ends"][0]) for span in way)


@lru_cache(maxsize=1000)
def _ten_metres_on(shape, at):
    return shape.interpolate(at[0] + math.copysign(10, at[1] - at[0])).coords[0]


def _side_by_side(one, other):
    """Say whether two spans leave their node in one trench: 10 m on, they are within 1 m of each other."""
    return math.dist(_ten_metres_on(one["shape"], one["at"]), _ten_metres_on(other["shape"], other["at"])) <= 1


def _cost(way, copper):
    """Rank a way that goes on in a medium: by its changes of medium, its turns back into a trench, and its length."""
    media = [*map(is_copper, way), copper]
    turns = sum(
        is_copper(one) == is_copper(other) and _side_by_side(*backward([one]), other)
        for one, other in zip(way, way[1:])
    )
    return sum(one != other for one, other in zip(media, media[1:])), turns, metres_of(way)


def best_ways(network):
    """Find the way by which each node sends on in each medium. Every span is tried until none improves a way."""
    best = {(node, copper): [] for node in network.exchanges for copper in (False, True)}
    costs, improved = dict.fromkeys(best, (0, 0, 0)), list(best)
    directed = [*network.spans, *backward(network.spans)]
    while improved:
        state = improved.pop(0)
        for span in (each for each in directed if (each["ends"][0], is_copper(each)) == state):
            for onward in ((span["ends"][1], False), (span["ends"][1], True)):
                way = [*best[state], span]
                if (cost := _cost(way, onward[1])) < costs.get(onward, (math.inf,)):
                    best[onward], costs[onward] = way, cost
                    improved.append(onward)
    return best


class _Feeds:
    """The cables that feed each node in each medium. Several do where they come by one trench from one exchange."""

    def __init__(self, network):
        self.network, self.best = network, best_ways(network)
        self.arrivals = {state: way[-1:] for state, way in self.best.items() if way and is_copper(way[-1]) == state[1]}
        for node, copper in itertools.product(network.places, (True, False)):
            if self._ends_on_other_medium(node, copper):  # so its last span joins the cable of two exchanges
                self.best[node, copper] = self.best[node, not copper]
                del self.arrivals[node, copper]
        self.left_over = [
            each for each in network.spans if all(each["id"] != own[0]["id"] for own in self.arrivals.values())
        ]
        for span in list(self.left_over):
            if beside := [each for each in (span, *backward([span])) if self._arrives_alongside(each)]:
                arrival = max(beside, key=lambda each: metres_of(self.best[each["ends"][1], is_copper(each)]))
                self.arrivals[arrival["ends"][1], is_copper(span)].append(arrival)
                self.left_over.remove(span)

    def _ends_on_other_medium(self, node, copper):
        """Say whether a medium ends at a node to which another exchange brings the other medium."""
        if (node, True) not in self.arrivals or (node, False) not in self.arrivals:
            return False
        spans = sum(node in span["ends"] and is_copper(span) == copper for span in self.network.spans)
        return spans == 1 and start_of(self.best[node, True]) != start_of(self.best[node, False])

    def _to_last_junction(self, span):
        """Return the metres to the last place before a span where a way to another exchange leaves its own, or -1."""
        halves = [
            [(each["ends"][1], is_copper(each)) for each in self.best[own["ends"][0], is_copper(own)]]
            for own in (*self.left_over, *backward(self.left_over))
            if len({start_of([*self.best[node, is_copper(own)], {"ends": [node]}]) for node in own["ends"]}) == 2
        ]
        others = [half for half in halves if (span["ends"][1], is_copper(span)) not in half]
        way = self.best[span["ends"][0], is_copper(span)] if len(others) < len(halves) else []
        parts = [
            at for at, each in enumerate(way) if any((each["ends"][1], is_copper(each)) in half for half in others)
        ]
        return metres_of(way[: parts[-1] + 1]) if parts else -1

    def _arrives_alongside(self, span):
        tail, head = ((node, is_copper(span)) for node in span["ends"])
        if head not in self.arrivals or start_of([*self.best[tail], span]) != start_of(self.best[head]):
            return False
        return _side_by_side(*backward([span, self.arrivals[head][0]]))

    def every_way(self, node, copper):
        """List every way by which a node may be fed, with the one that does feed it first.

        That is the way with the most load from direct flashes, of those that have passed a junction most lately.
        """
        if not self.best[node, copper]:
            return [[]]
        spans = self.arrivals.get((node, copper)) or self.arrivals[node, not copper]
        if len(spans) > 1:
            spans = sorted(spans, key=lambda each: (self._to_last_junction(each), self.load(self.through(each))))[::-1]
        return [[*way, span] for span in spans for way in self.every_way(span["ends"][0], is_copper(span))]

    def load(self, way):
        limits = self.network.limits
        return sum(direct_risk(span) / (span["limit"] or limits[not is_copper(span)]) for span in way)

    def through(self, span):
        """Return the way that feeds a span, and the span itself."""
        return [*self.every_way(span["ends"][0], is_copper(span))[0], span]

    def swaps(self):
        """List the pairs of ways that part and come together again in one trench, in both directions."""
        found = []
        for state in (state for state, spans in self.arrivals.items() if len(spans) > 1):
            for one, other in itertools.permutations(self.every_way(*state), 2):
                common = _in_common(one, other)
                one, other = one[common:], other[common:]
                if len({span["ends"][1] for span in one} & {span["ends"][1] for span in other}) == 1:
                    found += [(one, other), (backward(one), backward(other))]
        return {(_key(one), _key(other)): other for one, other in found}


def _in_common(one, other):
    """Count the spans that two ways share before they part."""
    return len(list(itertools.takewhile(lambda both: both[0] == both[1], zip(_key(one), _key(other)))))


def _continuations(way, swaps, keeps_last):
    """List all the ways that come of putting one cable in the place of another, again and again."""
    found, pending = {_key(way): way}, [way]
    while pending:
        way = pending.pop()
        key = _key(way)[: len(way) - keeps_last]
        for ((old, _), new), at in itertools.product(swaps.items(), range(len(key))):
            if key[at : at + len(old)] == old and _key(other := way[:at] + new + way[at + len(old) :]) not in found:
                found[_key(other)] = other
                pending.append(other)
    return list(found.values())


def _ring_half(feeds, span):
    """Return the way along a span to the place where both ways round are equally long."""
    near, far = (metres_of(feeds.best[node, is_copper(span)]) for node in span["ends"])
    metres, (start, end) = (far + span["metres"] - near) / 2, span["at"]
    last = {**span, "ends": (span["ends"][0], None), "metres": metres}
    last["at"] = start, start + math.copysign(metres, end - start)
    last["beyond"] = span["ends"][1], span["metres"] - metres  # the span's other node, and how far it is
    return feeds.through(last)


def _pairs(trunks):
    """List the lines that junctions add to these. Each is made of the far ends of two that part."""
    pieces = []  # of lines that have their first or last span in common, directly or through others
    for way in trunks:
        piece = [way, backward(way)]
        for other in [each for each in pieces if {_key(own[:1]) for own in each} & {_key(own[:1]) for own in piece}]:
            pieces.remove(other)
            piece += other
        pieces.append(piece)
    found = []
    for piece in pieces:
        # A tree has one more end than it has lines that meet. Without a ring, parting again and again gives all pairs.
        has_ring = len(piece) // 2 >= len({_key(way[:1]) for way in piece})
        known, size = {_key(way): way for way in piece}, 0
        while size < len(known) and not (has_ring and size):
            size = len(known)
            for one, other in itertools.permutations(list(known.values()), 2):
                if common := _in_common(one, other):
                    way = backward(one[common:]) + other[common:]
                    known[_key(way)] = way
        found += [way for way in list(known.values())[len(piece) :] if start_of(way) < end_of(way)]
    return found


def find_lines(network):
    """List every line, including the pairs of exchanges that the outputs leave out."""
    feeds = _Feeds(network)
    lines, walked = [], [feeds.through(span) for spans in feeds.arrivals.values() for span in spans]
    for span in feeds.left_over:
        there, back = (feeds.through(each) for each in (span, *backward([span])))
        walked += [there, back]
        if start_of(there) != start_of(back):
            lines.append((there + backward(back[:-1]), "trunk"))
        else:
            lines += [(_ring_half(feeds, way[-1]), "ring") for way in (there, back)]

    for spans in feeds.arrivals.values():
        # As many cables go on as leave the node: the one that feeds it, and then the heaviest. The others end there.
        first = feeds.every_way(spans[0]["ends"][1], is_copper(spans[0]))[0]
        ways = sorted(map(feeds.through, spans), key=lambda way: (way == first, feeds.load(way)), reverse=True)
        lines += [(way, "end") for way in ways[sum(_key(other[:-1]) == _key(first) for other in walked) :]]
    lines += [(way, "pair") for way in _pairs([way for way, kind in lines if kind == "trunk"])]
    swaps = feeds.swaps()
    return [Line(way, kind, _continuations(way, swaps, kind == "end")) for way, kind in lines]


def other_ways(network, way):
    """List every other way between the ends of this one that visits no node twice, and could be its standby."""
    own = {span["id"] for span in way}
    directed = [each for each in (*network.spans, *backward(network.spans)) if each["in_service"] or each["id"] in own]
    found, pending = [], [[each] for each in directed if each["ends"][0] == start_of(way)]
    while pending:
        if end_of(so_far := pending.pop()) == end_of(way):
            found += [so_far] * any(span["id"] not in own for span in so_far)
            continue
        visited = {span["ends"][0] for span in so_far}
        pending += [
            [*so_far, each] for each in directed if each["ends"][0] == end_of(so_far) and each["ends"][1] not in visited
        ]
    return found
