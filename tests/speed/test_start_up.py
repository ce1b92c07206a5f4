"""How long the command takes to answer."""

import subprocess
import sys
import time


def test_help(benchmark):
    def run(code, *arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    command = ("from gridmodes.cli.main import main; main()", "--help")
    benchmark.pedantic(run, command, rounds=3)
    ours, bare = min(run(*command) for _ in range(5)), min(run("pass") for _ in range(5))
    benchmark.extra_info.update({"seconds": ours, "over a bare interpreter": ours / bare})
