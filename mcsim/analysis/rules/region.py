"""The rules of a flow-based region: net positions, the elements' flows and margins, and its prices."""

import numpy as np

from mcsim.analysis.rules.block import STAGES, Block, column
from mcsim.analysis.violations import ABSOLUTE_TOLERANCE, tolerance
from mcsim.arrays import Floats


def check_region(block: Block) -> None:
    market = block.run.settings.market
    if not block.run.case.elements.names:
        return
    ptdf, ram = _domain(block)
    for stage in STAGES:
        _check_exchange(block, stage, ptdf, ram)
    if not market.intraday_trade:
        change = np.abs(block["net_position"] - block["net_position_da"])
        block.limit("tied flow", "net_position", change, block["net_position"])
    for stage, suffix in (("_da", "_da"), ("", "_id")):
        block.within("shadow prices are not negative", f"shadow_price{suffix}", 0, np.inf)
        if market.method == "single-stage" and (stage or market.intraday_trade):
            _check_spreads(block, suffix, ptdf)
            if market.intuitive:
                _check_directions(block, stage, block[f"price{suffix}"])


def regret(block: Block) -> Floats:
    """By hour, how much more the shadow prices promise the region than it earns, beyond rounding.

    That is large if one stands on an element with slack, or if a DC link runs against its spread and charge.
    """
    if not block.run.case.elements.names:
        return np.zeros(block["price_da"].shape[2])
    price, shadow = block["price_da"], block["shadow_price_da"]
    if not block.run.settings.market.intraday_trade:
        return _forgone(block, "_da", price, shadow, np.abs(price))[0]
    price_id, shadow_id = block["price_id"], block["shadow_price_id"]
    premium, size = price - block.expected(price_id), np.abs(price) + block.expected(np.abs(price_id))
    day_ahead = _forgone(block, "_da", premium, shadow - block.expected(shadow_id), size)
    return day_ahead[0] + block.run.probability @ _forgone(block, "", price_id, shadow_id, np.abs(price_id))


def _forgone(block: Block, stage: str, price: Floats, shadow: Floats, size: Floats) -> Floats:
    """By scenario and hour. `size` is that of the terms of `price`."""
    borders, elements, (ptdf, ram) = block.run.case.borders, block.run.case.elements, _domain(block)
    position, links = block[f"net_position{stage}"], elements.links
    loading, ntc = ptdf[:, len(elements.zones) :], block.given(borders.ntc)[links]
    charge = np.einsum(
        "elt,est->lst", np.maximum(loading, 0) if block.run.settings.market.intuitive else loading, shadow
    )
    rent = price[borders.sink[links]] - price[borders.source[links]]
    terms = [shadow * ram, price * position, ntc * np.maximum(rent - charge, 0), -rent * block[f"flow{stage}"][links]]
    turnover = (size * np.abs(position)).sum(axis=0) + size.max(axis=0) * ntc.sum(axis=0)
    turnover += np.abs(np.concatenate(terms)).sum(axis=0)
    return np.maximum(np.concatenate(terms).sum(axis=0) - 2 * tolerance(turnover), 0)


def _domain(block: Block) -> tuple[Floats, Floats]:
    """PTDFs by element, zone or DC link, and hour, and the margins."""
    elements, hours = block.run.case.elements, block.hours
    ptdf, ram = elements.ptdf[hours].transpose(1, 2, 0), elements.ram[hours].T
    return elements.by_element(hours, ptdf), elements.by_element(hours, ram)[:, None]


def _check_exchange(block: Block, stage: str, ptdf: Floats, ram: Floats) -> None:
    borders, elements = block.run.case.borders, block.run.case.elements
    position, flow, stored = (block[f"{name}{stage}"] for name in ("net_position", "flow", "element_flow"))
    inside = np.isin(np.arange(len(position)), elements.zones)
    left = np.where(column(inside), 0, np.abs(position))
    left[elements.zones[0]] = np.abs(position[inside].sum(axis=0))
    turnover = np.broadcast_to(np.abs(position).sum(axis=0), position.shape)
    block.limit("net positions sum to 0 in the region, and are 0 outside", f"net_position{stage}", left, turnover)

    ignored = inside[borders.source] & inside[borders.sink]
    ignored[elements.links] = False
    block.limit("borders inside the region carry nothing", f"flow{stage}", flow * column(ignored), flow)

    causes = np.concatenate([position[elements.zones], flow[elements.links]])
    load, size = np.einsum("ect,cst->est", ptdf, causes), np.einsum("ect,cst->est", np.abs(ptdf), np.abs(causes))
    block.limit("element flow follows the PTDFs", f"element_flow{stage}", np.abs(stored - load), size)
    block.limit("element margin", f"element_flow{stage}", load - ram, size)


def _check_spreads(block: Block, suffix: str, ptdf: Floats) -> None:
    """No zone is dearer than another by more than the way there costs. Held both ways, that is an equality."""
    zones, price, shadow = block.run.case.elements.zones, block[f"price{suffix}"], block[f"shadow_price{suffix}"]
    excess, size = np.zeros_like(price), np.abs(price)
    for here, zone in enumerate(zones):
        loading = ptdf[:, : len(zones)] - ptdf[:, here, None]
        if block.run.settings.market.intuitive:  # a flow that relieves an element need not be paid for it
            loading = np.maximum(loading, 0)
        excess[zone] = (price[zone] - price[zones] - np.einsum("ezt,est->zst", loading, shadow)).max(axis=0)
        size[zone] += np.einsum("ezt,est->zst", np.abs(loading), shadow).max(axis=0)
    block.limit("price spreads follow the shadow prices", f"price{suffix}", excess, size)


def _check_directions(block: Block, stage: str, price: Floats) -> None:
    """Exchanges from cheap to dear zones can make the net positions only if the zones above any price import."""
    rule, case = "intuitive: no exchange from dear to cheap", block.run.case
    position, flow = block[f"net_position{stage}"], block[f"flow{stage}"]
    dearer = price[None] > price[:, None] + tolerance(price)[:, None]
    export, size = ((dearer * values).sum(axis=1) for values in (position, np.abs(position)))
    block.limit(rule, f"net_position{stage}", export, size)
    downhill = price[case.borders.source] > price[case.borders.sink] + ABSOLUTE_TOLERANCE
    block.limit(rule, f"flow{stage}", flow * downhill * column(np.isin(range(len(flow)), case.elements.links)), flow)
