"""Runs the command with something wrong:  python launch.py FAULT ARGUMENTS...

lossy:SEED  messages are lost, late, duplicated and reordered, in both directions
KIND:N:ACT  at the Nth request of this kind, `die` as by SIGKILL, or `stall`
save:N      die by SIGKILL at the Nth checkpoint
deliver     die by SIGKILL between deciding a plan and telling anyone
leap:N      the wall clock leaps an hour ahead at the Nth checkpoint
clock:FILE  the wall clock is ahead by the seconds in this file
"""

import os
import random
import signal
import sys
import time
from itertools import count
from pathlib import Path

from commonwatt.cli import main
from commonwatt.deployment import upstream
from commonwatt.deployment.coordinator import checkpoint, participants


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def lossy(seed):
    luck = random.Random(seed)

    def spoiled(held, frame):
        if frame is not None:
            held += [frame] * luck.choices([0, 1, 2], [10, 75, 15])[0]
        return held.pop(luck.randrange(len(held))) if held and luck.random() < 0.8 else None

    class Lossy(upstream.Uplink):
        inward, outward = [], []

        def send(self, frame):
            if (due := spoiled(self.outward, frame)) is not None:
                super().send(due)
            return True

        def receive(self, seconds):
            self.send(None)
            busy = self.inward or self.outward
            return spoiled(self.inward, super().receive(0.002 if busy else seconds))

    upstream.Uplink = Lossy


def at_request(kind, number, act):
    start, seen = upstream.Upstream.__init__, count(1)

    def __init__(self, site, log, carry_out):
        def faulty(request):
            if type(request).__name__ == kind and next(seen) == number:
                die() if act == "die" else time.sleep(600)
            return carry_out(request)

        start(self, site, log, faulty)

    upstream.Upstream.__init__ = __init__


def at_save(number):
    save, seen = checkpoint.Checkpoint.save, count(1)
    checkpoint.Checkpoint.save = lambda *a: die() if next(seen) == number else save(*a)


def leap_at_save(number):
    save = checkpoint.Checkpoint.save
    real = time.time
    seen = count(1)

    def leaping(*arguments):
        if next(seen) == number:
            time.time = lambda: real() + 3600
        save(*arguments)

    checkpoint.Checkpoint.save = leaping


if __name__ == "__main__":
    match sys.argv.pop(1).split(":"):
        case ["lossy", seed]:
            lossy(int(seed))
        case ["save", number]:
            at_save(int(number))
        case ["leap", number]:
            leap_at_save(int(number))
        case ["deliver"]:
            participants.Participants.deliver = die
        case ["clock", file]:
            real = time.time
            time.time = lambda: real() + float(Path(file).read_text() or 0)
        case [kind, number, act]:
            at_request(kind, int(number), act)
    main()
