"""What a file's name says: whether it is a table, and which."""

SUFFIXES = (".csv", ".tsv", ".xlsx")  # of the tables in a folder; a file that is named by itself may have any
PACKINGS = (".gz", ".zip", ".bz2", ".xz", ".zst", ".tar", ".tgz")
UNREAD_WORKBOOKS = (".xlsm", ".xlsb", ".xls", ".ods")
UNREAD_TABLES = (*UNREAD_WORKBOOKS, ".numbers", ".parquet", ".feather", ".7z", ".rar")
OTHER_DATA = (".txt", ".json", ".xml", ".nc", ".h5", ".pkl", ".zarr", ".pdf")


def unpacked_name(name: str) -> str:
    """`plants.csv` for `plants.csv.gz`, and for `plants.zip` too."""
    inner = name
    while is_packed(inner):
        inner = inner.rpartition(".")[0]
    return inner if inner == name or inner.lower().endswith(SUFFIXES + UNREAD_TABLES + OTHER_DATA) else f"{inner}.csv"


def is_packed(name: str) -> bool:
    return name.lower().endswith(PACKINGS)


def is_table(name: str) -> bool:
    return unpacked_name(name).lower().endswith(SUFFIXES)


def table_stem(name: str) -> str:
    """`plants` for `plants.xlsx` and `plants.csv.gz`."""
    return unpacked_name(name).rpartition(".")[0] or name
