from functools import partial

from eigenladder.machine.waiting import do_chores, spare_time_for


def test_chores_are_done_in_turn_and_only_while_the_wait_lasts():
    done = []
    with spare_time_for(*(partial(done.append, number) for number in range(3))):
        do_chores(lambda: len(done) < 2)
    do_chores(lambda: True)
    assert done == [0, 1]
