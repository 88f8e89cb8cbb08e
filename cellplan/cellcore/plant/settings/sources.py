"""Settings that take tables from queries. They are stored with every plan, so they may hold no password."""

import re
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field

from cellplan.cellcore.plant.settings.section import Section

VARIABLE = re.compile(r"\$\{(\w+)\}")
"""Stands in a URL for the value of an environment variable."""

# After a user's name, up to the last @; or an option's value, also within an encoded ODBC string.
_PASSWORD = re.compile(
    r"(?is)(?P<user>(?://|(?<![\w+:/]))[^:/\s\"']*:(?!//))(?P<own>.+)(?=@)"
    r"|(?P<option>(?:pass(?:word|wd)|pwd|secret|token)\s*(?:=|%3D)\s*)(?P<value>[^&;]+)"
)


def without_passwords(text: str) -> str:
    """The text with *** for whatever may be a password in a URL or in a connection string."""

    def hidden(found: re.Match[str]) -> str:
        is_variable = VARIABLE.fullmatch(found["own"] or found["value"])
        return found[0] if is_variable else f"{found['user'] or found['option']}***"

    return _PASSWORD.sub(hidden, text)


def _database_url(url: str) -> str:
    if url and not VARIABLE.fullmatch(url) and not re.match(r"[\w+]+://", url):
        raise ValueError("it should be a URL such as postgresql://USER:${VARIABLE}@HOST/DATABASE")
    # The path of a file may hold a colon and an @.
    if without_passwords(url) != url and not re.fullmatch(r"sqlite:///[^?]*", url):
        raise ValueError(
            "it is stored with every plan, so it may hold no password. Put the password in an environment "
            "variable, and write that variable in its place, as in USER:${ERP_PASSWORD}@HOST"
        )
    return url


DatabaseUrl = Annotated[str, AfterValidator(_database_url)]


class Query(Section):
    sql: Annotated[str, Field(pattern=r"\S")]
    """One query, whose result is the table."""
    url: DatabaseUrl | None = None
    """Its database, in place of `sources.url`. An empty one means the plant's files."""


class SourceSettings(Section):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Query] = Field(init=False)

    url: DatabaseUrl | None = None
    """The database of each `[sources.TABLE]` query that names none. Without one, queries read the files."""
    poll_seconds: Annotated[float, Field(ge=1)] = 900
    """How long the service waits between two readings of the sources."""
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400)] = 300
    """How long all the queries together may take."""
    plant: str | None = None
    """The folder or workbook whose files the queries read. It is noted when a plant is read."""

    @property
    def queries(self) -> dict[str, Query]:
        """By table, each with its URL filled in."""
        return {
            table: query if query.url is not None else query.model_copy(update={"url": self.url or ""})
            for table, query in self.__pydantic_extra__.items()
        }
