#!/bin/sh
# Installs the committed tree in two ways, and runs the README's example outside the checkout.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

awk '/^```/ { inside = 0 } inside { print } /^```python/ { inside = 1 }' "$root/README.md" > example.py
test -s example.py

"${PYTHON:-python3}" -m venv builder
builder/bin/python -m pip install -q build auditwheel patchelf
builder/bin/python -m build --outdir dist "$root" > build.log  # the sdist, then a wheel from that

if [ "$(uname)" = Linux ]; then  # which gives it the manylinux tag that it earns
  PATH="$work/builder/bin:$PATH" auditwheel repair --wheel-dir repaired dist/*.whl 2>> build.log
  rm dist/*.whl
  mv repaired/*.whl dist
fi
ls dist

for source in dist/*.whl "git+file://$root"; do
  "${PYTHON:-python3}" -m venv --clear user
  user/bin/python -m pip install -q "$source"
  user/bin/python -W error example.py
done
