#!/usr/bin/env bash
# Usage: linux-python.sh FOLDER ARCHITECTURE SUITE
# Unpacks the latest Python of a Debian suite into FOLDER, and writes FOLDER/usr/bin/python, which
# runs it on its own C library: under qemu if ARCHITECTURE is arm64, and directly if it is amd64.
set -euo pipefail
root=$(realpath -m "$1")
"$(dirname "$0")/unpack-debian.sh" "$root" "$2" "$3" pythonX.Y libpythonX.Y-dev libstdc++6
program=$(ls "$root"/usr/bin/python3.*[0-9])
libraries=$root/usr/lib/x86_64-linux-gnu
# Python must take the script for itself, or the processes that it starts would lack the loader.
case $2 in
    arm64) loader="qemu-aarch64 -L '$root' -0" ;;
    amd64) loader="'$libraries/ld-linux-x86-64.so.2' --library-path '$libraries' --argv0" ;;
esac
cat > "$root/usr/bin/python" <<END
#!/bin/sh
exec $loader '$root/usr/bin/python' '$program' "\$@"
END
chmod +x "$root/usr/bin/python"
