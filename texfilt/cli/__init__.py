"""The command line: options and printing. Nothing here imports Numba until there is work."""

import atexit
import contextlib
import gc
import logging
import os
import shlex
import signal
import sys
import warnings
from typing import Any

import click

from texfilt import compiling
from texfilt.batch.local import ending_signals
from texfilt.cli import comparing, denoising, preview, streams, tools, tuning
from texfilt.cli.console import complain
from texfilt.errors import INTERRUPTED, UsageError, explain
from texfilt.methods import METHODS
from texfilt.methods.parameter import listing
from texfilt.threads import Cancelled
from texfilt.version import __version__

_LOG = logging.getLogger("texfilt")


class _Group(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
                raise UsageError(compiling.NEEDS_JIT)
            return super().invoke(context)
        except UsageError as error:
            _LOG.debug("the command failed", exc_info=True)
            complain(str(error))
            context.exit(2)
        except (KeyboardInterrupt, Cancelled):
            complain("interrupted")
            context.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # Click ends quietly
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            _LOG.debug("the command failed", exc_info=True)
            name = getattr(error, "filename2", None) or getattr(error, "filename", None)
            complain(f"{name}: {explain(error)}" if name else explain(error))
            context.exit(1)

    def resolve_command(self, context: click.Context, args: list[str]) -> Any:
        if (
            args[0] not in self.commands
            and not args[0].startswith("-")
            and not context.resilient_parsing
        ):
            if os.path.exists(args[0]):
                typed = shlex.join(args if {"-o", "--output"} & {*args} else [*args, "-o", "out/"])
                context.fail(f"no command {args[0]!r}; did you mean: texfilt denoise {typed}")
            context.fail(f"no command or method {args[0]!r}{listing(args[0], list(self.commands))}")
        return super().resolve_command(context, args)

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for title, are_methods in (("Commands", False), ("Methods", True)):
            rows = [
                (name, command.get_short_help_str(100))
                for name, command in self.commands.items()
                if (name in METHODS) == are_methods
            ]
            with formatter.section(title):
                formatter.write_dl(rows)


@click.group(
    cls=_Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        denoising.denoise,
        preview.preview,
        tools.presets,
        tools.add_noise,
        tools.metrics,
        tools.estimate,
        comparing.compare,
        comparing.sweep,
        tuning.tune,
        tools.check,
        tools.completion,
        *map(denoising.method_command, METHODS.values()),
    ],
)
@click.version_option(__version__, prog_name="texfilt")
def texfilt() -> None:
    """A batch denoiser that keeps texture.

    \b
      texfilt denoise photos/ -o out/
      texfilt denoise --help              # every command's help has examples
      eval "$(texfilt completion bash)"   # Tab then completes commands and presets

    The exit status is 0 when all is done, 1 if a file failed or quality fell, 2 for a bad
    option, preset or path, and 130 when interrupted.
    """


def main() -> None:
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)
    streams.make_safe()
    logging.disable()  # codecs and Dask log tracebacks of faults that we report in one line
    warnings.simplefilter("ignore")  # and they warn of flaws that we put in a note
    # Importing Numba makes many objects and little garbage. Collecting them, then and at exit,
    # is a large part of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        texfilt(prog_name="texfilt", windows_expand_args=False)  # it would expand shot[1].png
    except SystemExit as end:
        if end.code == INTERRUPTED:
            # Python would wait for threads that are deep in a compiler or an encoder.
            with contextlib.suppress(OSError, AttributeError):
                sys.stdout.flush()
            os._exit(INTERRUPTED)
        raise
