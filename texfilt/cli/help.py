"""Commands whose help comes in groups and with examples, and whose errors name the real choices."""

from collections import defaultdict
from typing import Any

import click

from texfilt.methods.parameter import listing

_GROUPS = {
    "The noise": "sigma noise mosaic padding dark_bias repair",
    "The picture": "texture_scale wrap stack spacing series",
    "Input and output": "output save layer_gain format depth quality dither peak",
    "Names": "exclude suffix keep_extension keep_dates",
    "Reports": "reference report json junit",
    "Running again": "force dry_run min_age prune",
    "Running": "jobs memory tile scheduler quiet verbose debug help",
    "Limits": "max_pixels max_pages max_runs max_preset_bytes",
}
_TITLES = {name: title for title, names in _GROUPS.items() for name in names.split()}
_FEWEST_TO_GROUP = 10  # options


class Command(click.Command):
    """`examples` is a block of command lines and comments. `own` names a method's options."""

    def __init__(self, *args: Any, examples: str, own: tuple[str, ...] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.examples, self._own = examples, own

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(context, args)
        except click.NoSuchOption as error:
            options = [each for each in self.get_params(context) if isinstance(each, click.Option)]
            names = [max(each.opts, key=len) for each in options if not each.hidden]
            wrong = error.option_name
            raise click.UsageError(f"no option {wrong}{listing(wrong, names)}", context) from None

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for line in self.examples.strip().splitlines():
                formatter.write(f"  {line.strip()}\n")
        rows = [(each.name, each.get_help_record(context)) for each in self.get_params(context)]
        shown = [(name or "", row) for name, row in rows if row]
        groups = defaultdict(list)
        for name, row in shown:
            title = "The method's own" if name in self._own else _TITLES.get(name, "Options")
            groups[title if len(shown) >= _FEWEST_TO_GROUP else "Options"].append(row)
        for title in ("Options", "The method's own", *_GROUPS):
            if groups[title]:
                with formatter.section(title):
                    formatter.write_dl(groups[title])
