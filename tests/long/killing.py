"""Kill a solve at random moments until it ends. Print how often, and its result, as JSON.

Each run is a fork, so that none has to load the kernels. It writes its checkpoint without a pause, so most are killed
while they write.
"""

import json
import os
import random
import signal
import sys
import time

from long_problems import PROBLEMS
from routes import BRANCHING, solve_by

import obop
from obop.hybrid.long import keeper


def solve(name, path, seconds_per_step=0.0, **extras):
    course = {"checkpoint": obop.Checkpoint(path), "progress": lambda _: time.sleep(seconds_per_step)}
    return solve_by(BRANCHING, *PROBLEMS[name], course=course, **extras)


def main(name, path):
    seconds = solve(name, None).seconds
    steps = len(solve(name, None).history)
    keeper._SHORTEST_PAUSE = keeper._LONGEST_PAUSE = 1e-4
    moments = random.Random(0)
    kills = 0
    while True:
        if (child := os.fork()) == 0:
            solve(name, path, seconds_per_step=0.5 / steps)
            os._exit(0)
        time.sleep(moments.uniform(0, 0.02 * (kills + 1) * (1 + seconds)))
        os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGKILL:
            break
        kills += 1
    result = solve(name, path, certificate=True)
    is_certified = result.certificate.verdict.optimal
    print(json.dumps([status, kills, result.objective, result.proved_by, is_certified]))


if __name__ == "__main__":
    main(*sys.argv[1:])
