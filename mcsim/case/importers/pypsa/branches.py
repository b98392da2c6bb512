"""Links, lines and transformers become borders. Parallel ones add up."""

from collections import Counter

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect


def add_borders(draft: Draft, links: list[Component]) -> None:
    ntc: dict[tuple[str, str], Floats] = {}
    lines = draft.network.all("Line", "Transformer")
    meshed, rooms = _meshed(lines), []
    for branch in lines + links:
        if not ((source := draft.zone(branch, "bus0")) and (sink := draft.zone(branch, "bus1"))):
            continue
        if source == sink:
            branch.leave_out("it lies within a zone, where nothing limits the flow")
            continue
        if branch in meshed:
            reason = "the grid is meshed, but a border obeys only its capacity and not Kirchhoff's voltage law"
            branch.note(Effect.APPROXIMATED, "", reason)
        room = _link_room(draft, branch, source, sink) if branch.kind == "Link" else _line_room(branch)
        rooms += [(branch, (source, sink), room[0]), (branch, (sink, source), room[1])]
    ample = draft.ample()  # only now that forced flows are in the loads
    for branch, border, capacity in rooms:
        ntc[border] = ntc.get(border, 0) + draft.bounded(branch, capacity, ample)
    for (source, sink), capacity in ntc.items():
        if capacity.any():
            draft.add("borders", {"from": source, "to": sink, "ntc_mw": capacity})


def _line_room(line: Component) -> tuple[Floats, Floats]:
    share = line.hourly("s_max_pu")
    capacity = share * np.where(share == 0, 0, line.capacity("s_nom"))
    return capacity, capacity


def _link_room(draft: Draft, link: Component, source: str, sink: str) -> tuple[Floats, Floats]:
    low, high = link.power_range(link.capacity("p_nom"))
    if link.static["committable"]:  # which is listed as left out; such a link may be off, so it forces no flow
        is_free = np.isnan(link.given("p_set"))
        low, high = np.where(is_free, [np.minimum(low, 0), np.maximum(high, 0)], [low, high])
    if (forced := np.clip(0, low, high)).any():
        reason = "a border has no least flow, so that is added to the sender's load and taken off the receiver's"
        link.note(Effect.RESTATED, "p_min_pu, p_max_pu, p_set", reason)
        draft.load[source] += forced
        draft.load[sink] -= forced
    return high - forced, forced - low


def _meshed(lines: list[Component]) -> set[Component]:
    """The lines of each synchronous grid that has a loop. Two parallel lines are one."""
    ends = [(line.text("bus0"), line.text("bus1")) for line in lines]
    grids = DisjointSet(bus for pair in ends for bus in pair)
    for pair in ends:
        grids.merge(*pair)
    sizes = Counter(grids[bus] for bus, _ in ends)
    return {line for line, (bus, _) in zip(lines, ends, strict=True) if sizes[grids[bus]] >= grids.subset_size(bus)}
