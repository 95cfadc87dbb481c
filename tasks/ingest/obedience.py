"""Every setting is obeyed or refused: a reader that never looked at one cannot have obeyed it."""

from typing import TYPE_CHECKING, Any

from pydantic import PrivateAttr

from schemas.settings.sources import Source

_KEYS = frozenset(Source.model_fields) - {"match"}


class WatchedSource(Source):
    """Remembers which of its settings were read. So read one only where it will be obeyed."""

    _consulted: set[str] = PrivateAttr(default_factory=set)

    if not TYPE_CHECKING:  # or any attribute would pass the type check

        def __getattribute__(self, name: str) -> Any:
            if name in _KEYS:
                self.__pydantic_private__["_consulted"].add(name)
            return super().__getattribute__(name)

    def peek(self, name: str) -> Any:
        """A setting that is only a hint here, and must still be obeyed elsewhere."""
        return vars(self)[name]

    def consult(self, name: str) -> None:
        self._consulted.add(name)

    def unconsulted(self) -> list[str]:
        return sorted(set(self.model_dump(exclude_defaults=True)) & _KEYS - self._consulted)
