"""A device for tests: one link that nothing blocks, with no noise. Usage: FOLDER NAME [SPEED].

Its clock runs SPEED times as fast as the wall's. It adds its events to FOLDER/NAME.log, and obeys
one word that it finds in FOLDER/NAME.fault. A word that ends in ! is left there for its successors.
"""

import json
import os
import signal
import sys
import time

stem = os.path.join(sys.argv[1], sys.argv[2])
speed = float(sys.argv[3]) if sys.argv[3:] else 1.0


def log(event, value=None):
    with open(f"{stem}.log", "a") as file:
        file.write(json.dumps([time.time(), os.getpid(), event, value]) + "\n")


def say(**fields):
    print(json.dumps(fields), flush=True)


def fault():
    try:
        with open(f"{stem}.fault") as file:
            word = file.read()
    except FileNotFoundError:
        return ""
    if word and not word.endswith("!"):
        os.unlink(f"{stem}.fault")
    return word.rstrip("!")


clock, busy = 81.0, 12.25
log("start", {"home": os.environ.get("HOME"), "folder": os.getcwd()})
say(protocol=1, time=clock, busy=busy)
for line in sys.stdin:
    order = json.loads(line)
    rate, seconds = order["set"]["rate"], order["seconds"]
    log("set", rate)
    time.sleep(seconds / speed)
    clock, busy = clock + seconds, busy + seconds * rate / (1 + rate)
    match fault():
        case "hang":
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            time.sleep(3600)
        case "crash":
            sys.exit("the radio is on fire")
        case "error":
            say(error="no such interface")
            continue
        case "garbage":
            sys.stdout.buffer.write(b'\xff\x00 hello\n[1, 2]\n{"time": "noon"}\n\n')
            say(time=clock, busy=float("nan"))
        case "flood":
            while True:
                print("spam" * 20, flush=True)
                print("spam" * 20, file=sys.stderr, flush=True)
        case "endless":
            sys.stdout.write("x" * 200_000)
        case "reset":
            busy = 0.0
        case "jump":
            busy += 1e6
    say(time=clock, busy=busy)
log("restored")
