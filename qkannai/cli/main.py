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
from qkannai.support.errors import InputError, ResultWarning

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


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal has † and ×
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)  # the commands print these themselves
            app(arguments, prog_name="qkannai")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        say("Error: out of memory. Use a smaller grid, or `count --operator` for the cost alone.")
        sys.exit(2)
