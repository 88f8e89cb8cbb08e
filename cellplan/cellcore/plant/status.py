"""What the words in a status column mean, in the ERP systems and languages that we know."""

import re
from enum import Enum

from cellplan.cellcore.base.text import plain_words


class Status(Enum):
    LIVE = "live"
    RESERVE = "reserve"  # a routing or bill that counts only if the part has no better one
    ENDED = "ended"
    UNKNOWN = "unknown"


_HEDGED = re.compile(r"^(not|no|un|partly|partial\w*|part|teil\w*)\b|\b(pending|request\w*)\b")
_CANCELLED = re.compile(
    r"\b(cancel\w*|canc|cncl|cxl|void\w*|deleted?|rejected|withdrawn|lost|inactive|storn\w+|abgesagt|"
    r"geloscht|ann?ull?(e|ee|ato|ata|ado|ada)|geannuleerd)\b"
)
_ENDED = re.compile(
    r"\b(obsolete\w*|obs|expired|super[sc]eded|replaced|archived?|retired|discontinued|blocked|locked|"
    r"disabled|deactivated|invalid|old|historic\w*|inaktiv|gesperrt|veraltet|ungultig)\b|"
    r"^(false|no|(not|in|non) (active|valid)|not in use|deprecated|phased out|previous)$"
)
_RESERVE = re.compile(
    r"\b(draft|new|development|created|pending|proposed|preliminary|prototype|engineering|review|hold|closed|"
    r"unreleased|unapproved|not (released|approved|certified|default)|entwurf|angelegt)\b"
)
_LIVE = re.compile(
    r"\b(active|aktiv|released|certified|approved|current|valid|effective|production|in use|submitted|"
    r"freigegeben|gultig|true|yes|ok|live)\b"
)
_ORDERED = re.compile(
    r"\b(open|opened|closed|complete\w*|done|confirmed|firm\w*|planned|forecast|shipped|deliver\w*|invoiced|"
    r"bill\w*|paid|sales?|order\w*|booked|progress|process\w*|started|finished|fulfilled|back ?order\w*|"
    r"new|pending|locked|offen|erledigt|geliefert)\b"
)


def status_of_routing(text: str) -> Status:
    """The status of a row of a routing or of a bill."""
    words = plain_words(text)
    if _ENDED.search(words) or (_CANCELLED.search(words) and not _HEDGED.search(words)):
        return Status.ENDED
    if _RESERVE.search(words):
        return Status.RESERVE
    return Status.LIVE if _LIVE.search(words) else Status.UNKNOWN


def status_of_order(text: str) -> Status:
    """A closed order was made, and so is demand."""
    words = plain_words(text)
    if _CANCELLED.search(words):
        return Status.UNKNOWN if _HEDGED.search(words) else Status.ENDED
    return Status.LIVE if _LIVE.search(words) or _ORDERED.search(words) else Status.UNKNOWN
