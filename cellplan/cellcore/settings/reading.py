"""Settings that say how to read users' files."""

from cellplan.cellcore.settings.section import Section


class InputSettings(Section):
    skip_unrouted: bool = False
    """Plan without the demanded parts that have no routing, and list them."""


class ReadingSections(Section):
    input: InputSettings = InputSettings()
