"""Runs the two commands as a user does."""

import json
import subprocess
import sys

VQPROBE = [sys.executable, "-m", "probe"]
VQHOST = [sys.executable, "-m", "host_tools"]


def _run(command, arguments, stdin, status):
    done = subprocess.run([*command, *map(str, arguments)], input=stdin, capture_output=True, timeout=300)
    assert done.returncode == status, done.stderr.decode()
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    return done


def vqprobe(*arguments, stdin=b"", status=0):
    return _run(VQPROBE, arguments, stdin, status)


def vqhost(*arguments, stdin=b"", status=0):
    return _run(VQHOST, arguments, stdin, status)


def error_line(done):
    """The one line that a refused command printed."""
    (line,) = done.stderr.decode().splitlines()
    return line


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]
