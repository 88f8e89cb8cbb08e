"""Refusing a statement that does more than read.

PostgreSQL, MySQL and SQLite are told to refuse changes themselves. SQL Server has no read-only transaction,
so there the statement's words decide.
"""

import re

from cellplan.cellcore.base.errors import input_error

_COMMENT = r"--[^\r\n]*|/\*(?!M?!)(?:(?!/\*|\*/).)*\*/"  # MySQL runs what stands in /*! ... */
_START = re.compile(rf"(?is)(?:[\s(;]|{_COMMENT}|\#[^\r\n]*)*+(?:select|with)\b")
_NOT_WORDS = re.compile(rf"""(?s){_COMMENT}|'[^']*'|"[^"]*"|\[(?:[^\]]|\]\])*\]""")
# Statements need no semicolon between them there. These words are reserved, so no bare name is one of them.
_SQL_SERVER_WRITES = re.compile(
    r"(?i)(?:insert|update|delete|(?<!inner )(?<!outer )merge(?! join| union)|into|truncate|drop|alter|create"
    r"|exec|execute|grant|revoke|deny|begin|commit|rollback|save|set|setuser|use|declare|backup|restore|dbcc"
    r"|kill|shutdown|reconfigure|checkpoint|waitfor|bulk|writetext|updatetext|openrowset|openquery"
    r"|opendatasource|next\s+value|(?:dis|en)able\s+trigger|(?:end|move)\s+conversation|send\s+on|receive\s.*from"
    r"|add)(?![\w@#$])"
)
# A word may follow a number with no space, as in SELECT 1DELETE.
_NAME = re.compile(r"(?:[^\W\d]|[@#])[\w@#$]*")


def check_statement(sql: str, system: str) -> None:
    if not _START.match(sql):
        raise input_error(
            "a source only reads, so its sql must be one query that starts with SELECT or WITH."
        )
    if word := _writing_word(sql, system):
        raise input_error(f"a source only reads, so its sql may not hold {word.upper()}.")


def _writing_word(sql: str, system: str) -> str | None:
    if system == "mysql":  # a read-only transaction may still write a file on the server
        found = re.search(r"(?i)(?<![a-z_])(?:out|dump)file\b", sql)
        return found[0] if found else None
    if system != "mssql":
        return None
    bare = " ".join(_NOT_WORDS.sub(" ? ", sql).replace("?", " ").split())
    if "/*" in bare:
        return "a comment within a comment"
    # In 1eDELETE and 0xINSERT the number takes the first letter.
    bare = re.sub(r"(?i)(?<![\w@#$])(?:0x[0-9a-f]*|\d[\d.]*e[-+]?\d*)", " ", bare)
    words = (_SQL_SERVER_WRITES.match(bare, name.start()) for name in _NAME.finditer(bare))
    return next((word[0].split()[0] for word in words if word), None)
