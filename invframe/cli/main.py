"""The entry point of the invframe command. Each command is imported only when it is asked for."""

import atexit
import gc
import importlib
import io
import sys
from collections.abc import Sequence

from invframe.core.errors import InputError, suggest
from invframe.runs.console import log, printing
from invframe.runs.interrupts import StoppedError

_USAGE = """\
Declarative seismic inversion.

usage: invframe COMMAND [ARGUMENTS]

  run recipe=NAME [key=value ...]   run a shipped recipe; with -m, a sweep
  run FILE.yaml [key=value ...]     run your own recipe
  check ...                         take the same arguments, but only test the recipe and forecast its cost
  new NAME FILE.yaml                copy a shipped recipe to edit
  list [NAME]                       show all recipes and parts, or one part's parameters
  resume DIR                        finish an interrupted run or sweep
  compare DIR ...                   rank and plot runs and sweeps
  ui                                open MLflow on the store of runs
  inspect FILE                      show how a data file is understood
  convert IN OUT                    rewrite a data file in another format
  pick RECORDS OUT                  pick first breaks, and examine the line

`invframe COMMAND --help` tells more, and `invframe --version` gives the version.
Exit status: 0 done, 2 a recipe or file is at fault, 1 anything else."""

_MODULES = {name: name for name in ("run", "check", "new", "resume", "compare", "ui", "inspect", "convert", "pick")}
_MODULES["list"] = "listing"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the one in `sys.argv`, and return its exit status."""
    atexit.register(gc.freeze)  # spares the second that collecting the libraries' objects takes at exit
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with printing():
        try:
            return _dispatch(*(sys.argv[1:] if arguments is None else arguments))
        except InputError as error:
            log.error(error)
            return 2
        except StoppedError as stopped:
            log.info(stopped)
        except KeyboardInterrupt:
            log.info("Interrupted.")
        except BrokenPipeError:
            sys.stdout = io.StringIO()
    return 1


def _dispatch(command: str = "--help", *arguments: str) -> int:
    if command in ("--help", "-h", "help"):
        print(_USAGE)
        return 0
    if command == "--version":
        from importlib.metadata import version

        print(f"invframe {version('invframe')}")
        return 0
    if command not in _MODULES:
        a_recipe = "=" in command or command.endswith(".yaml")
        hint = f"Write `invframe run {command}`." if a_recipe else suggest(command, _MODULES)
        raise InputError(f"unknown command '{command}'. {hint}")
    status: int = importlib.import_module(f"invframe.cli.{_MODULES[command]}").main(list(arguments))
    return status
