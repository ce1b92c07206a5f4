"""Runs a page's Python blocks as a notebook runs its cells. Started with `python -c`.

Each line of standard input is a cell, as JSON. The answer is a line of JSON: what the cell printed,
and the picture that it showed.
"""


def _serve() -> None:
    import ast
    import contextlib
    import io
    import json
    import os
    import sys

    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a cell's own processes print must not pass for an answer
    names = globals()
    for line in sys.stdin:
        cell, printed, picture = ast.parse(json.loads(line)), io.StringIO(), b""
        last = cell.body.pop() if isinstance(cell.body[-1], ast.Expr) else None
        with contextlib.redirect_stdout(printed):
            exec(compile(cell, "<cell>", "exec"), names)
            value = last and eval(compile(ast.Expression(last.value), "<cell>", "eval"), names)
            if hasattr(value, "_repr_png_"):
                picture = value._repr_png_()
            elif value is not None:
                print(value.to_string() if hasattr(value, "to_string") else repr(value))
        print(json.dumps([printed.getvalue(), picture.hex()]), file=answers, flush=True)


_serve()
