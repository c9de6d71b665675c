"""Lock descriptor 9, which the calling shell keeps open. This runs before fenone is installed."""

import fcntl
import os
import sys

path, script, process = sys.argv[1:]
try:
    try:
        fcntl.flock(9, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with open(path, errors="replace") as file:  # noqa: PTH123 - pathlib is slow to import
            print(f"{script}: waiting for {file.read().strip() or 'another run'}, which holds {path}", file=sys.stderr)
        fcntl.flock(9, fcntl.LOCK_EX)
    os.ftruncate(9, 0)
    os.write(9, os.fsencode(f"{script}, process {process} on {os.uname().nodename}\n"))
except OSError as error:
    print(f"{script}: warning: {path}: {error.strerror}; another run may not be kept out", file=sys.stderr)
except KeyboardInterrupt:
    sys.exit(130)
