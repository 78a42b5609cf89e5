"""Xia and Prasanna's adaptive thread count, with a table that learns from the steps just run.

The table gives twice the threads to four times the work. It cannot know that a graph's small steps
share badly. So those are timed, and now and then a few of them try half as many threads.
A trial may have to wake a thread, so a `Graph` keeps what its searches have learnt.
"""

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import highest_bit, nanoseconds
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Record, Records

from .._tuning import (
    BETTER,
    FIRST_TRIAL,
    LONGEST_WAIT,
    TIMED_STEPS,
    TIMED_WORK,
    TRIAL_BACKOFF,
    WARMING_STEPS,
)

_ROWS = 16


class Lesson(Record, alignment=8):
    """Of one row of the table. Record 0 is the step that is being timed."""

    is_halved: int  # whether half the table's threads are in use
    wait: int  # steps from one trial to the next
    steps: int  # since the last trial ended
    time: int  # of the steps that are being timed
    work: int
    rate: float  # of the steps before a trial: nanoseconds for each unit of work


def new_lessons() -> Array:
    return np.zeros(_ROWS, Lesson)


@kernel
def _row_of(work: int, work_for_two: int) -> int:
    return min(1 + highest_bit(work // work_for_two) // 2, _ROWS - 1)


@kernel
def advised(lessons: Records[Lesson], work: int, work_for_two: int, threads: int) -> int:
    """For a step to which the table gives so many threads."""
    if threads == 1 or not work_for_two or work > TIMED_WORK * threads:
        return threads
    return threads >> lessons[_row_of(work, work_for_two)].is_halved


@kernel
def _learn(lesson: Lesson, time: int, work: int) -> None:
    """A trial takes the other choice for a few steps, and is held against the few before it."""
    lesson.steps += 1
    before_trial = max(lesson.wait, FIRST_TRIAL) - lesson.steps
    if before_trial >= TIMED_STEPS or -WARMING_STEPS <= before_trial < 0:
        return
    lesson.time += time
    lesson.work += work
    if before_trial not in (0, -WARMING_STEPS - TIMED_STEPS):
        return
    rate = lesson.time / lesson.work
    lesson.time = 0
    lesson.work = 0
    if not before_trial:
        lesson.rate = rate
        lesson.is_halved ^= 1
        return
    lesson.steps = 0
    # A tie goes to fewer threads: during a trial, the idle ones still spin and slow the rest.
    trial_wins = BETTER * rate < lesson.rate if lesson.is_halved else rate < BETTER * lesson.rate
    if trial_wins:
        lesson.wait = FIRST_TRIAL  # it may have been luck
    else:
        lesson.wait = min(TRIAL_BACKOFF * max(lesson.wait, FIRST_TRIAL), LONGEST_WAIT)
        lesson.is_halved ^= 1


@kernel
def time_step(lessons: Records[Lesson], work: int) -> None:
    """Of the step that has just begun. With no work, it is not timed."""
    lessons[0].work = work


@kernel
def end_step(lessons: Records[Lesson], work_for_two: int) -> None:
    """A step lasts until the next that the table would share. So its after-effects count too."""
    step = lessons[0]
    now = nanoseconds()
    if step.work:
        _learn(lessons[_row_of(step.work, work_for_two)], now - step.time, step.work)
    step.time = now
    step.work = 0
