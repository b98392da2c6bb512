"""Made-up files in the layouts of SMARD and ENTSO-E."""

import pandas as pd

from tests.tabular.files import saved


def _local(start, count, minutes):
    return pd.date_range(start, periods=count, freq=f"{minutes}min", tz="UTC").tz_convert("Europe/Berlin")


def smard(folder, name, columns, start="2016-01-11", minutes=15, german=False):
    """`columns` is {header: values}, from `start` in UTC. None is a gap."""
    rows = [("Datum von;Datum bis;" if german else "Date;Time of day;") + ";".join(columns)]
    values = list(zip(*columns.values(), strict=True))
    for time, own in zip(_local(start, len(values), minutes), values, strict=True):
        numbers = ";".join("-" if value is None else f"{value:,}" for value in own)
        if german:
            rows.append(f"{time:%d.%m.%Y %H:%M};never read;{numbers.translate(str.maketrans(',.', '.,'))}")
        else:
            rows.append(f"{time:%b} {time.day}, {time.year};{int(f'{time:%I}')}:{time:%M %p};{numbers}")
    return saved(folder, "\r\n".join(rows).encode("utf-8-sig"), name)


def entsoe(folder, name, columns, start="2016-01-11", minutes=60):
    """The same in Central European time, with rows without values for the hour that the clocks skip."""
    values, step = list(zip(*columns.values(), strict=True)), pd.Timedelta(minutes=minutes)
    rows, expected = [["MTU (CET/CEST)", *columns]], None
    for time, own in zip(_local(start, len(values), minutes).tz_localize(None), values, strict=True):
        skipped = pd.date_range(expected or time, time, freq=step)[:-1]
        cells = ["N/A" if value is None else value for value in own]
        for at, row in [*((at, [""] * len(own)) for at in skipped), (time, cells)]:
            rows.append([f"{at:%d.%m.%Y %H:%M} - {at + step:%d.%m.%Y %H:%M}", *row])
        expected = time + step
    return saved(folder, [",".join(f'"{cell}"' for cell in row) for row in rows], name)


def entsoe_rows(folder, name, headers, rows, start="2025-01-13", zone="Europe/Berlin"):
    """The newer exports. Each row is its hour from `start` in UTC, and then its cells. Stamps name their season."""
    lines = [["MTU", *headers]]
    for hour, *cells in rows:
        ends = ((pd.Timestamp(start, tz="UTC") + pd.Timedelta(hours=hour + n)).tz_convert(zone) for n in (0, 1))
        lines.append([" - ".join(f"{end:%d/%m/%Y %H:%M:%S (%Z)}" for end in ends), *cells])
    return saved(folder, [",".join(f'"{cell}"' for cell in line) for line in lines], name)
