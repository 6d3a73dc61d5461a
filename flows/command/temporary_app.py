"""The temporary server's process: Prefect's own app on SQLite, with no UI and no schedules or triggers."""

import os
import shutil
import socket
import sys
import threading
from pathlib import Path

from flows.command.blank_database import restore_blank, save_blank
from flows.command.loading import loading
from flows.command.web_server import serve_app

# Relative to the server's own folder, whose name may hold characters that mean something else in a URL.
_DATABASE = Path("prefect.db")


def _leave_with_parent(home: Path) -> None:
    """Standard input closes when the command ends, however it ends."""
    os.read(0, 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


def _serve(listener: socket.socket, home: Path) -> None:
    threading.Thread(target=_leave_with_parent, args=[home], daemon=True).start()
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{_DATABASE}"
    was_cached = restore_blank(_DATABASE)
    with loading():
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=True, webserver_only=True)
    once_started = None if was_cached else lambda: save_blank(_DATABASE)
    serve_app(app, listener, once_started, log_level="error", timeout_keep_alive=3600)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), Path(os.environ["PREFECT_HOME"]))
