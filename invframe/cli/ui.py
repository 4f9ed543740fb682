"""invframe ui: MLflow's pages for the store of runs, on this machine only."""

import argparse
import os
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress

from invframe.core.errors import InputError
from invframe.runs.console import log
from invframe.runs.interrupts import Stop

_HOST, _USUAL_PORT = "127.0.0.1", 5000


def main(arguments: list[str]) -> int:
    """Serve the store until interrupted."""
    parser = argparse.ArgumentParser("invframe ui", description="Open MLflow on the store of runs, on loopback.")
    parser.add_argument(
        "store", nargs="?", metavar="tracking.uri=URI", help="by default MLFLOW_TRACKING_URI, else runs/mlflow.db"
    )
    parser.add_argument("--port", type=int, help=f"by default {_USUAL_PORT}, or any other if that is taken")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    options = parser.parse_args(arguments)
    from invframe.execution.machine import end_family
    from invframe.runs.tracking.stores import ENVIRONMENT, database_file, full_uri, mend_store, store_uri

    uri = store_uri(options.store and options.store.removeprefix("tracking.uri="))
    if uri.startswith(("http://", "https://")):
        log.info("The runs are on a server that has its own pages: %s", uri)
        return 0
    if (file := database_file(uri)) and not file.is_file():
        raise InputError(f"there is no store {file}; run a recipe first, or go to the folder that holds runs/.")
    if file:
        mend_store(file)
    port = _free_port(options.port)
    command = [sys.executable, "-m", "mlflow", "server", "--host", _HOST, "--port", str(port), "--workers", "1"]
    command += [
        "--no-serve-artifacts",
        *(["--default-artifact-root", (file.parent / "artifacts").as_uri()] if file else []),
    ]
    settings = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "PYTHONWARNINGS": "ignore", **ENVIRONMENT, **os.environ}
    settings["MLFLOW_BACKEND_STORE_URI"] = full_uri(uri)
    log.info("Starting MLflow on %s", uri)
    with Stop().listening() as stop:
        server = subprocess.Popen([*command, "--uvicorn-opts", "--log-level warning"], env=settings)
        try:
            return _attend(server, port, stop, browse=not options.no_browser)
        finally:
            end_family(server)


def _free_port(wanted: int | None) -> int:
    for port in (_USUAL_PORT, 0) if wanted is None else (wanted,):
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    raise InputError(f"port {wanted} cannot be used; choose another with --port.")


def _attend(server: subprocess.Popen[bytes], port: int, stop: Stop, *, browse: bool) -> int:
    """Announce the server once it answers, and wait for it to end or for a signal."""
    from invframe.sweeps.view import opening_address

    announced = False
    while not stop.requested and server.poll() is None:
        time.sleep(0.2)
        if not announced:
            with suppress(OSError), socket.create_connection((_HOST, port)):
                address, announced = opening_address(f"http://{_HOST}:{port}"), True
                log.info("MLflow is at %s (Ctrl-C ends it)", address)
                if browse and (sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}):
                    webbrowser.open(address)
    return 0 if stop.requested else 1
