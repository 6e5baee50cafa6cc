#!/usr/bin/env bash
# Usage: python.sh PYTHON.EXE ARGUMENT...
# Under Wine, Python does not start if its output goes straight to a file. So it gets pipes.
set -o pipefail
{ wine "$@" < /dev/null 2>&1 >&3 | cat >&2; } 3>&1 | cat
