"""SQL for the tables whose rows have a start and an end: segments, marks and places."""

import sqlite3
from collections.abc import Iterable, Sequence
from itertools import chain, islice

NEVER_MS = 2**62
AT_ONCE = 100  # rows in one statement, which is twice as fast as a statement for each


def touching(table: str, key: str, overlap_ms: int = 0) -> str:
    """The rows of a period, found through the index: the last to start before it, and those that start in it.

    Where rows may overlap, `overlap_ms` is the length of the longest.
    """
    last = f"SELECT max(start_ms) - {overlap_ms} FROM {table} WHERE {key} = :key AND start_ms <= :from"
    return (
        f"FROM {table} WHERE {key} = :key AND start_ms < :to AND end_ms > :from AND start_ms >= coalesce(({last}), 0)"
    )


def take_back(db: sqlite3.Connection, table: str, tracklet_id: int, from_ms: int, overlap_ms: int = 0) -> None:
    """Leave a tracklet with no rows from a time on. One that lasts beyond it is cut short."""
    at = {"key": tracklet_id, "from": from_ms, "to": NEVER_MS}
    db.execute(f"DELETE FROM {table} WHERE tracklet_id = :key AND start_ms >= :from", at)
    cut = touching(table, "tracklet_id", overlap_ms).partition(" WHERE ")[2]
    db.execute(f"UPDATE {table} SET end_ms = :from WHERE {cut}", at)


def insert(db: sqlite3.Connection, table: str, values: str, rows: Iterable[Sequence[object]]) -> None:
    """`values` is the SQL of one row."""
    remaining = iter(rows)
    while some := list(islice(remaining, AT_ONCE)):
        if len(some) == AT_ONCE:
            db.execute(f"INSERT INTO {table} VALUES {', '.join([values] * AT_ONCE)}", [*chain.from_iterable(some)])
        else:
            db.executemany(f"INSERT INTO {table} VALUES {values}", some)
