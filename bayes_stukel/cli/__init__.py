"""The command `bayes-stukel`: it parses, calls and prints."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from bayes_stukel.errors import InputError
from bayes_stukel.wording import printable


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0: all analysed. 1: some data set was not. 2: the file or the call is unusable."""
    # Imports and compilers make millions of lasting objects, which the collector keeps visiting.
    gc.set_threshold(200_000, 50, 100)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected results are UTF-8 like saved ones, whatever the system's code page.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        from bayes_stukel.cli.parser import build_parser

        options = vars(build_parser().parse_args(arguments))
        code = options.pop("run")(options)
        sys.stdout.flush()
        return int(code)
    except InputError as error:
        print(f"bayes-stukel: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bayes-stukel: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        gc.freeze()
