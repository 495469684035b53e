import threading
import time

import pytest

from weld_planner.threads import shared_map


@pytest.mark.parametrize("seconds", [0, 0.01])
def test_results_keep_their_order_and_progress_stays_in_the_callers_thread(seconds):
    reporters = set()

    def square(number):
        time.sleep(seconds)
        return number**2

    assert shared_map(square, range(20), lambda share: reporters.add(threading.get_ident())) == [
        number**2 for number in range(20)
    ]
    assert reporters == {threading.get_ident()}


@pytest.mark.parametrize("failing", range(4))
def test_an_error_in_any_thread_ends_the_work(failing):
    begun = []

    def work(number):
        begun.append(number)
        time.sleep(0.02)
        if number == failing:
            raise ValueError(number)

    with pytest.raises(ValueError):
        shared_map(work, range(100))
    assert len(begun) < 50


def test_no_items():
    assert shared_map(abs, []) == []
