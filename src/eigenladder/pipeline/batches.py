"""Grouping the points of a sweep into jobs. Each stored file is made by just one job."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from eigenladder.pipeline.order import Needs, Order
from eigenladder.store.manifest import Member

# A batch of small points should outlast a scheduler's delay, and leave work for other cores.
_POINTS, _UNKNOWNS = 16, 500_000


def batch_orders(members: list[Member], orders: dict[str, Order]) -> Iterator[Order]:
    """Files that several batches need, as shared meshes, are their inputs."""
    groups = list(_grouped(members))
    chains = {member.name: _chain(member, orders) for member in members}
    needed = [dict.fromkeys(p for member in group for p in chains[member.name]) for group in groups]
    users = Counter(path for paths in needed for path in paths)
    for group, paths in zip(groups, needed, strict=True):
        own = {path: orders[path] for path in paths if users[path] == 1}
        settings = {
            "points": {m.name: [path for path in chains[m.name] if path in own] for m in group},
            "orders": {path: asdict(replace(order, needs=Needs())) for path, order in own.items()},
        }
        yield Order.of(
            "batching",
            settings,
            [path for path in paths if path not in own],
            loads=sorted({module for order in own.values() for module in order.modules}),
            files=sorted({Path(file) for order in own.values() for file in order.files}),
            needs=_in_turn([orders[path].needs for path in paths]),
        )


def _grouped(members: list[Member]) -> Iterator[list[Member]]:
    group: list[Member] = []
    total = 0.0
    for member in members:
        unknowns = sum(step.unknowns for step in member.steps) or _UNKNOWNS / 4  # if adaptive
        if group and (len(group) == _POINTS or total + unknowns > _UNKNOWNS):
            yield group
            group, total = [], 0
        group.append(member)
        total += unknowns
    yield group


def _chain(member: Member, orders: dict[str, Order]) -> list[str]:
    """Each file after those that it is made from."""
    if member.ladder:
        return [*orders[member.ladder].inputs, member.ladder]
    return [*member.meshes, *(step.path for step in member.steps)]


def _in_turn(needs: list[Needs]) -> Needs:
    least = min(each.minutes for each in needs)  # which every job has as a margin
    return Needs(
        megabytes=max(each.megabytes for each in needs),
        minutes=least + sum(each.minutes - least for each in needs) + len(needs) // 4,
        threads=max(each.threads for each in needs),
        factorises=any(each.factorises for each in needs),
        ranks=max(each.ranks for each in needs),
        most_megabytes=max(each.most_megabytes or 0 for each in needs) or None,
    )
