"""The version of pickled results."""

from typing import Any

from .errors import InputError

VERSION = 2


class Pickled:
    """Pickles its attributes with a version, so that later releases can tell what they hold."""

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return VERSION, vars(self)

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        if state[0] > VERSION:
            raise InputError(
                f"this {type(self).__name__} was pickled in version {state[0]}, and this release "
                f"reads up to version {VERSION}; upgrade unbraid"
            )
        vars(self).update(state[1])
        if state[0] == 1:
            self._migrate_version_1()

    def _migrate_version_1(self) -> None:
        """Add the attributes that version 1 did not store."""
