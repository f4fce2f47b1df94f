"""One signal ends a command, even where a library drops or replaces the interrupt."""

import signal
import sys
import time
from contextlib import suppress

import pytest

from prodform import tasks
from prodform.base.interrupts import ENDINGS, handled, uninterrupted
from prodform.cli.stopping import stoppable


@pytest.fixture(autouse=True)
def ordinary_signals():
    """A background job would ignore Ctrl-C. Each test must also leave all as it found it."""

    def settings():
        handlers = [signal.getsignal(number) for number in (*ENDINGS, signal.SIGALRM)]
        return handlers, signal.getitimer(signal.ITIMER_REAL), sys.unraisablehook

    with handled(ENDINGS, signal.default_int_handler):
        before = settings()
        yield
        assert settings() == before


def in_a_destructor(ending):
    class Handle:
        def __del__(self):
            signal.raise_signal(ending)

    Handle()


def dropped(ending):
    with suppress(BaseException):
        signal.raise_signal(ending)


def replaced(ending):
    dropped(ending)
    raise ImportError("initialization failed")


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("mishap", [in_a_destructor, dropped, replaced])
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_lost_interrupt_still_ends_a_run(cli, monkeypatch, mishap, ending):
    went_on = []

    def tune(*args):
        mishap(ending)
        time.sleep(20)
        went_on.append(True)

    monkeypatch.setattr(tasks, "tune", tune)
    ran = cli("run", "six-link", "--actors", "none", "--out", "out")
    assert (ran.status, went_on) == (130, [])
    assert "--out out --resume" in ran.err


def test_cleaning_up_is_not_cut_short():
    done = []
    with pytest.raises(KeyboardInterrupt), stoppable():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            time.sleep(0.35)
            done.append(True)
    assert done


def test_a_lost_signal_reaches_a_later_handler_once():
    heard = []
    with stoppable():
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
        time.sleep(0.35)
    assert heard == [signal.SIGTERM]


def test_an_ignored_signal_stays_ignored():
    with handled([signal.SIGHUP], signal.SIG_IGN), stoppable():
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_stop_waits_for_uninterrupted_work(ending):
    done = []
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        signal.raise_signal(ending)
        done.append(True)
    assert done


def test_a_second_stop_adds_nothing_to_the_first():
    with pytest.raises(KeyboardInterrupt, match="first"):
        try:
            raise KeyboardInterrupt("first")
        finally:
            with uninterrupted():
                signal.raise_signal(signal.SIGINT)
