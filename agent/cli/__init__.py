"""The command line. Each command is the `command` of the module with its name.

A module is imported only when its command runs, and imports what an extra brings only inside the
command, so the daemon stays small and `--help` works on a base install.
"""

import importlib
import io
import os
import sys
from typing import Any

import click

from agent import __version__
from agent.core.errors import AgentError, InputError

COMMANDS = (
    *("demo", "init", "run", "check", "replay", "status", "export"),
    *(
        "acknowledge",
        "shelve",
        "unshelve",
        "dismiss",
        "reset",
        "pause",
        "resume",
        "forget",
        "calibrate",
    ),
    *("poll", "notify", "web", "adduser"),
    *(
        "audit",
        "continuity",
        "forecast",
        "generate",
        "system",
        "edit",
        "studies",
        "stress",
        "schema",
    ),
)
_EXTRA_OF_MODULE = {
    "amqtt": "demo",
    "apprise": "notify",
    **dict.fromkeys(("starlette", "uvicorn"), "web"),
    **dict.fromkeys(("pyasn1", "pymodbus", "pysnmp"), "poll"),
    **dict.fromkeys(("docx", "jinja2", "matplotlib", "networkx", "openpyxl", "scipy"), "analysis"),
    **dict.fromkeys(("odfdo", "xlrd"), "analysis"),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"agent.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except AgentError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except ModuleNotFoundError as error:
            extra = _EXTRA_OF_MODULE.get((error.name or "").partition(".")[0])
            if extra is None:
                raise
            click.echo(
                f"error: this needs the extra navaid-agent[{extra}]; "
                f"in a checkout, run: pip install '.[{extra}]'",
                err=True,
            )
            ctx.exit(1)
        except MemoryError:
            click.echo("error: there is not enough memory; give fewer rows or runs", err=True)
            ctx.exit(1)
        except BrokenPipeError:
            # The reader, such as `head`, has all it wants. Python would complain again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except OSError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="navaid-agent")
def main() -> None:
    """A condition monitor for radio navigation aids. Try `navaid-agent demo` first."""
    # Output that is sent to a file on Windows is in a code page, which has no α.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
