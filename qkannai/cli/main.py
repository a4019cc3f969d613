"""The command line."""

import io
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from qkannai.cli.console import say
from qkannai.cli.count import compare, count
from qkannai.cli.example import example
from qkannai.cli.export import export
from qkannai.cli.run import run
from qkannai.cli.sweep import sweep
from qkannai.support.errors import InputError, NoiseWarning, ResultWarning

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (run, count, compare, export, sweep, example):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qkannai {version('qkannai')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Verified quantum circuits for diffusion problems. Start with: qkannai example heat"""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"Warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal has † and ×
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)  # the commands print these themselves
            warnings.simplefilter("always", NoiseWarning)
            warnings.showwarning = _show_warning
            try:
                app(arguments, prog_name="qkannai")
            finally:
                sys.stdout.flush()
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:  # files have their own messages, so this is a full disk or a closed pipe
        say(f"Error: cannot write {error.filename or 'the output'}: {error.strerror or error}.")
        sys.stdout = io.StringIO()  # or Python tries again on leaving
        sys.exit(2)
    except MemoryError:
        say("Error: out of memory. Use a smaller grid, or `count --operator` for the cost alone.")
        sys.exit(2)
