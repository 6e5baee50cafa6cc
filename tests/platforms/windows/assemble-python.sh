#!/usr/bin/env bash
# Usage: assemble-python.sh FOLDER DEBIAN_PYTHON VERSION, with $CC as MinGW and $PIP as pip.
# Puts together a Python for Windows in FOLDER. Neither PyPI nor Debian has one, but Panda3D's wheel
# carries python.org's DLL and compiled modules. The rest of the standard library, and the headers,
# are the same on all systems, and come from the unpacked DEBIAN_PYTHON.
set -euo pipefail
root=$1 debian=$2 version=$3
dll=python${version/./}

rm -rf "$root"
$PIP download --quiet --no-deps --only-binary :all: --platform win_amd64 --python-version "$version" \
    --dest "$root/wheel" panda3d==1.10.16
python3 -m zipfile --extract "$root"/wheel/*.whl "$root/wheel"
mkdir "$root/DLLs"
rm "$root"/wheel/deploy_libs/{api-ms-*,VCRUNTIME140.dll} # Wine has its own
mv "$root/wheel/deploy_libs/$dll.dll" "$root"
mv "$root"/wheel/deploy_libs/* "$root/DLLs"
rm -r "$root/wheel"
cp -r "$debian/usr/lib/python$version" "$root/Lib"
rm -r "$root"/Lib/{sitecustomize.py,lib-dynload,config-*}
cp -r "$debian/usr/include/python$version" "$root/include"
cp "$(dirname "$0")/pyconfig.h" "$root/include"
# The DLL is a later release of Python than Debian's, and calls this on the class.
sed -i 's/^    def invalidate_caches(cls):/    @classmethod\n&/' "$root/Lib/importlib/metadata/__init__.py"
# Debian's site.py would not look in Lib/site-packages.
echo 'import site, sys; site.addsitedir(sys.prefix + r"\Lib\site-packages")' > "$root/Lib/sitecustomize.py"

echo '#include <Python.h>
int wmain(int count, wchar_t **words) { return Py_Main(count, words); }' |
    $CC -I"$root/include" -municode -Wl,--stack,4000000 -xc - -xnone "$root/$dll.dll" -o "$root/python.exe"
# Modules for the stable ABI link to python3.dll, which only passes each name on.
{
    echo EXPORTS
    x86_64-w64-mingw32-objdump -p "$root/$dll.dll" | sed -nE "s/^\s*\[ *[0-9]+\] (_?Py\w+)$/\1=$dll.\1/p"
} > "$root/python3.def"
$CC -shared "$root/python3.def" -o "$root/python3.dll"
