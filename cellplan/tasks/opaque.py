"""Handing a plant's data to a flow or task without showing it to Prefect."""

from typing import Generic, TypeVar

Content = TypeVar("Content")


class Opaque(Generic[Content]):
    """Prefect walks and hashes arguments, which is slow, and sends a flow's to its server.

    It can do neither with an object that has no `__dict__`.
    """

    __slots__ = ("content",)

    def __init__(self, content: Content) -> None:
        self.content = content


class OpaqueHere(Opaque[Content]):
    """Its content is dropped when pickled, as Prefect sends a flow's arguments with each remote task."""

    __slots__ = ()

    def __reduce__(self) -> tuple[type[Opaque[None]], tuple[None]]:
        return Opaque, (None,)
