"""`edit`: draw a system in the browser."""

from dataclasses import replace
from pathlib import Path

import click

from agent.cli.file_options import file_options
from agent.cli.options import FILE
from agent.cli.service import start_logging
from agent.core.errors import InputError
from agent.files.options import ReadOptions


@click.command("edit")
@click.argument("model", type=FILE)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8081,
    show_default=True,
    help="The port to listen on, on loopback; 0 takes any that is free.",
)
@click.option(
    "--store",
    metavar="NAME",
    default="studies.db",
    show_default=True,
    help="The studies database, which lies in the model's folder.",
)
@file_options
def command(model: Path, port: int, store: str, read_options: ReadOptions) -> None:
    """Draw a system in the browser, and see its figures follow each change.

    MODEL is the YAML file that `system` reads. One that does not exist is made.
    """
    if Path(store).name != store:
        raise InputError("is a name in the model's folder; give it with no folder", key="--store")
    from agent.web.editor.model_file import ModelFile
    from agent.web.editor.routes import Editor
    from agent.web.server.app import serve
    from agent.web.server.listener import Listener

    file = ModelFile(model)
    start_logging()
    # The page shows what the reader has to remark.
    options = replace(read_options, several_files=True, remark=ReadOptions().remark)
    editor = Editor(file, file.folder / store, options)
    serve(
        "editor",
        editor.routes(),
        Listener(port=port),
        lambda url: click.echo(f"The editor is at {url} (Ctrl-C stops it)"),
    )
