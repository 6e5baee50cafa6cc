#!/usr/bin/env bash
# Usage: unpack-debian.sh FOLDER ARCHITECTURE SUITE PACKAGE...
# Unpacks Debian packages, with all that they depend on, into FOLDER. apt keeps its lists there too,
# so the machine's own packages and architectures stay as they are. In a package's name, pythonX.Y
# stands for the suite's latest Python.
set -euo pipefail
root=$(realpath -m "$1") architecture=$2 suite=$3
shift 3

mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m 1 '/debian/$') ||
    { echo "This needs Debian: apt's sources name no Debian mirror." >&2; exit 1; }
rm -rf "$root"
mkdir -p "$root"/apt/{lists,archives}/partial "$root"/usr/{bin,lib,lib64}
ln -s usr/bin usr/lib usr/lib64 "$root"
touch "$root/apt/status"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" > "$root/apt/sources.list"
apart=(
    -o "Dir::State=$root/apt" -o "Dir::State::Status=$root/apt/status" -o "Dir::Cache=$root/apt"
    -o "Dir::Etc::SourceList=$root/apt/sources.list" -o "Dir::Etc::SourceParts=/dev/null"
    -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture"
    -o "APT::Sandbox::User=$(id -un)" -o Acquire::Languages=none
)
apt-get "${apart[@]}" -qq --error-on=any update
newest=$(apt-cache "${apart[@]}" pkgnames python3. | grep -xE 'python3\.[0-9]+' | sort -V | tail -n 1)
apt-get "${apart[@]}" -qq install --download-only --no-install-recommends "${@/pythonX.Y/$newest}"
for package in "$root"/apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar --extract --keep-directory-symlink --directory "$root"
done
rm -r "$root/apt"
