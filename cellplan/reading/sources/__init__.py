"""Tables that are queries, over the plant's files or over a database. Each result becomes a sheet of text."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from importlib.util import find_spec
from pathlib import Path

from cellplan.cellcore.base.errors import Fault, InputError, did_you_mean, input_error, refuse
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.settings import Settings
from cellplan.cellcore.plant.settings.sources import SourceSettings
from cellplan.reading.sources.answers import Answers, Ask, Deadline, result_sheet, source_name
from cellplan.reading.vocabulary import DEMAND, ROUTINGS, SHOP_LOG, TABLE_NAMES

SECONDS_TO_STOP = 1


def queried_tables(sources: SourceSettings) -> set[str]:
    """The tables that no file gives. A shop log stands for the routings and the demand."""
    tables = set(sources.queries)
    return tables | {ROUTINGS.name, DEMAND.name} if SHOP_LOG.name in tables else tables


class QueryRun:
    """The settings' queries, running on a thread of their own, so that a silent server holds nobody up."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._deadline = Deadline(settings.sources.timeout_seconds)
        self._answers, self._ended_in_time = Answers(), False
        self._asked = ""
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive() or not self._deadline.left()

    def answers(self) -> Answers:
        """Wait for them. Raises `InputError` if a query fails, or when the time is up."""
        try:
            while not self.is_over:
                self._thread.join(min(0.2, self._deadline.left()))  # in short spells, to hear Ctrl-C
        finally:
            self.stop()
        if not self._ended_in_time:
            limit = f"{self.settings.sources.timeout_seconds:g} s (sources.timeout_seconds)"
            raise input_error(f"there was no answer within {limit}.", self._asked)
        if self._error:
            raise self._error
        return self._answers

    def stop(self) -> None:
        self._deadline.end()
        self._thread.join(SECONDS_TO_STOP)

    def _run(self) -> None:
        queries = self.settings.sources.queries
        try:
            refuse(_unknown_tables(self.settings.sources))
            for url in dict.fromkeys(query.url or "" for query in queries.values()):
                self._ask(url, {table: query.sql for table, query in queries.items() if query.url == url})
        except InputError as error:
            self._error = InputError(f if f.file else Fault(f.message, self._asked) for f in error.faults)
        except Exception as error:  # the waiting thread raises it
            self._error = error
        self._ended_in_time = bool(self._deadline.left())

    def _ask(self, url: str, queries: dict[str, str]) -> None:
        """The queries of one database share a transaction, so that their tables agree."""
        self._asked = listed(map(source_name, queries))
        with self._opened(url) as ask:
            for table, sql in queries.items():
                self._asked = source_name(table)
                self._answers.sheets[table] = result_sheet(table, ask(sql), self._deadline)

    def _opened(self, url: str) -> AbstractContextManager[Ask]:
        plant = Path(self.settings.sources.plant) if self.settings.sources.plant else None
        if not url:
            from cellplan.reading.sources.files import plant_files

            return plant_files(plant, self.settings.input, self._answers, self._deadline)
        if find_spec("sqlalchemy") is None:
            raise input_error('a url needs the databases extra: pip install "cellplan[databases]"')
        from cellplan.reading.sources.databases import database

        return database(url, plant, self._answers, self._deadline)


def _unknown_tables(sources: SourceSettings) -> Iterator[Fault]:
    for table in (table for table in sources.queries if table not in TABLE_NAMES):
        hint = did_you_mean(table, TABLE_NAMES) or f" The tables are {listed(TABLE_NAMES, most=20)}."
        yield Fault(f"there is no table '{table}'.{hint}", source_name(table))
