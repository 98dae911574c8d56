"""The methods that set the rules for the best copy, and protect folders."""

from collections.abc import Iterable

from samesound.archive.arguments import Paths, as_list
from samesound.archive.base import ArchiveBase
from samesound.duplicates import preferences
from samesound.duplicates.models import Preferences
from samesound.errors import SamesoundError
from samesound.files.names import escaped


class Preferring(ArchiveBase):
    def preferences(self) -> Preferences:
        """The rules for the best copy and the protected folders."""
        with self._snapshot() as snapshot:
            return preferences.with_warnings(snapshot)

    def prefer(
        self,
        *,
        collections: Iterable[str] = (),
        folders: Paths = (),
        formats: Iterable[str] = (),
        protected: Paths | None = None,
        by: str | None = None,
    ) -> Preferences:
        """Store the rules for the best copy, in place of the earlier ones.

        The `protected` folders are replaced only if they are given. The result has `warnings` for
        the rules that fit no recording.
        """
        rules = Preferences(
            collections=list(map(str, as_list(collections))),
            folders=preferences.folder_names(as_list(folders)),
            formats=list(map(str, as_list(formats))),
        )
        with self._change() as change:
            preferences.put_rules(change, rules)
            if protected is not None:
                preferences.put_protected(change, preferences.folder_names(as_list(protected)), by)
        return self.preferences()

    def protect(self, folders: Paths, *, by: str | None = None) -> Preferences:
        """Add to the folders in which nothing is ever spare. Each must exist."""
        added = preferences.folder_names(as_list(folders))
        with self._change() as change:
            preferences.put_protected(change, preferences.protected_folders(change) + added, by)
        return self.preferences()

    def unprotect(self, folders: Paths, *, by: str | None = None) -> Preferences:
        """End the protection of folders."""
        ended = list(map(escaped, preferences.folder_names(as_list(folders))))
        with self._change() as change:
            before = list(map(escaped, preferences.protected_folders(change)))
            if unknown := [folder for folder in ended if folder not in before]:
                raise SamesoundError("invalid_argument", f"{unknown[0]} is not a protected folder.")
            preferences.put_protected(change, [each for each in before if each not in ended], by)
        return self.preferences()
