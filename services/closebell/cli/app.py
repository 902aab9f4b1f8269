"""Puts the commands together, and turns the failures that users can mend into one line."""

import gc
import os
import pkgutil
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from closebell.cli import commands
from closebell.cli.options import with_settings
from closebell.cli.terminal import complain
from closebell.settings import SetupError

_WRONG_CALL = 2
_READER_GONE = 141
_VERSION = "--version"


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"closebell {metadata.version('closebell')}")
        raise typer.Exit


def _own_flags(
    version: Annotated[
        bool,
        typer.Option(_VERSION, callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


def build_app(only: str | None = None) -> typer.Typer:
    """Return the application, with just the command `only` if there is one of that name."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        callback=_own_flags,
        help="Keeps equity indexes and companies' economic exposures current.",
    )
    if only == _VERSION:  # It needs no command, and importing them takes most of the time.
        return app
    modules = {
        module.name.replace("_", "-"): module.name
        for module in pkgutil.iter_modules(commands.__path__)
    }
    for name in [only] if only in modules else modules:
        module = import_module(f"{commands.__name__}.{modules[name]}")
        app.command(name)(with_settings(module.command))
    return app


def tune_process() -> None:
    # The arrays are too small for BLAS threads, which would only spin. And the engine's many
    # small objects form no cycles, so the collector need not look for some so often.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)


def main() -> None:
    tune_process()
    try:
        build_app(only=sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="closebell")
    except SetupError as error:
        complain(str(error))
        sys.exit(_WRONG_CALL)
    except BrokenPipeError:
        # Keeps the interpreter's last flush from failing in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_READER_GONE)
