"""The `wikilogin` command."""

import click

from wikilogin.cli import origin
from wikilogin.cli.demo import demo
from wikilogin.cli.doctor.command import doctor
from wikilogin.cli.new import new
from wikilogin.cli.setup.command import setup
from wikilogin.cli.user import user


def _show_version(context: click.Context, _option: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        click.echo(origin.describe())
        context.exit()


@click.group(commands=[demo, new, setup, doctor, user])
@click.option(
    "--version",
    is_flag=True,
    expose_value=False,
    callback=_show_version,
    help="Show the kit's version and commit.",
)
def main() -> None:
    """Start a tool that logs people in to MediaWiki and acts for them."""
