"""Small work runs on one BLAS thread, and the caller's own number comes back."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import gridmodes as gm
from gridmodes.methods.numerics.threads import one_thread, threads_for
from support.speed import ambient_record, ringdown

CALLERS = 3


def threads():
    """The simulator brings a BLAS that is built without threads."""
    libraries = [each for each in threadpool_info() if each["user_api"] == "blas"]
    return {each["num_threads"] for each in libraries if each.get("threading_layer") != "disabled"}


@pytest.fixture(autouse=True)
def callers_threads():
    with threadpool_limits(CALLERS, "blas"):
        if threads() != {CALLERS}:
            pytest.skip("this BLAS has no threads to control")
        yield


@pytest.mark.parametrize(
    "work",
    [
        lambda: gm.ESI().identify(ringdown(4)),
        lambda: gm.MatrixPencil().identify(ringdown(4)),
        lambda: gm.DrivenML().identify_ambient(ambient_record(1, 2, 10.0)),
        lambda: gm.analyse(ringdown(4), "esi-ml"),
        lambda: gm.track(ambient_record(1, 2, 10.0)),
    ],
    ids=["esi", "pencil", "driven-ml", "analyse", "track"],
)
def test_a_fit_has_one_thread_and_gives_the_others_back(monkeypatch, work):
    seen = set()

    def watched(function):
        def call(*arguments, **options):
            seen.update(threads() if len(seen) == 0 else ())
            return function(*arguments, **options)

        return call

    for name in ("eig", "eigvals"):
        monkeypatch.setattr(np.linalg, name, watched(getattr(np.linalg, name)))
    work()
    assert seen == {1} and threads() == {CALLERS}


def test_an_error_gives_them_back_too():
    with pytest.raises(gm.InputError):
        gm.ESI().identify(gm.Recording(np.zeros(3), rate=30))
    assert threads() == {CALLERS}


def test_only_a_large_step_has_the_callers_threads():
    with one_thread():
        with threads_for(1e6):
            assert threads() == {1}
        with threads_for(1e12):
            assert threads() == {CALLERS}
        assert threads() == {1}


def test_calls_that_overlap_leave_the_callers_number():
    """The second call starts under the first one's limit, and ends after it."""
    entered, released = threading.Event(), threading.Event()

    @one_thread()
    def second():
        entered.set()
        released.wait(10)

    thread = threading.Thread(target=second)
    with one_thread():
        thread.start()
        entered.wait(10)
    released.set()
    thread.join()
    assert threads() == {CALLERS}
