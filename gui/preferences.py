"""What is remembered for the user and never stored in a study."""

from pathlib import Path
from typing import cast, get_args

import platformdirs
from PySide6.QtCore import QByteArray, QSettings

from gui.theme import Mode

_MOST_RECENT = 10


class Preferences:
    """`home` holds everything, as in tests. Without it, the platform's own folders do."""

    def __init__(self, home: Path | None = None) -> None:
        settings_folder = home or platformdirs.user_config_path("burstline", False)
        self.state_folder = home or platformdirs.user_state_path("burstline", False)
        self._settings = QSettings(str(settings_folder / "window.ini"), QSettings.Format.IniFormat)

    @property
    def theme(self) -> Mode:
        mode = self._settings.value("theme")
        return cast(Mode, mode) if mode in get_args(Mode) else "system"

    @theme.setter
    def theme(self, mode: Mode) -> None:
        self._settings.setValue("theme", mode)

    @property
    def threads(self) -> int | None:
        """None is one for each core."""
        count = str(self._settings.value("threads"))
        return (int(count) or None) if count.isdecimal() else None

    @property
    def cluster(self) -> str:
        return str(self._settings.value("cluster", ""))

    def set_computing(self, threads: int | None, cluster: str) -> None:
        self._settings.setValue("threads", threads or 0)
        self._settings.setValue("cluster", cluster)

    @property
    def recent(self) -> list[Path]:
        return [Path(line) for line in str(self._settings.value("recent", "")).splitlines()]

    @recent.setter
    def recent(self, paths: list[Path]) -> None:
        self._settings.setValue("recent", "\n".join(map(str, list(dict.fromkeys(paths))[:_MOST_RECENT])))

    def layout(self, part: str) -> QByteArray:
        state = self._settings.value(f"layout/{part}")
        return state if isinstance(state, QByteArray) else QByteArray()

    def set_layout(self, part: str, state: QByteArray) -> None:
        self._settings.setValue(f"layout/{part}", state)
        self._settings.sync()
