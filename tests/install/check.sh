#!/usr/bin/env bash
# Uses compgraph as a newcomer would, outside the checkout: from the wheel that pip made of the
# sdist, from a git URL, and from a separate CMake project. Run it with `make test-installs`.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

python -c "
from PIL import Image
from skimage import data
Image.fromarray(data.chelsea()).save('photo.png')"

# Each environment has NumPy and Pillow alone.
denoise_from() {
  python -m venv --without-pip "$1"
  python -m pip --python "$1/bin/python" install --quiet --no-compile "${@:2}"
  "$1/bin/compgraph" denoise photo.png "$1.png" --area 20
  cmp wheel.png "$1.png"
}

consume() {
  cmake -S "$checkout/tests/consumer" -B "$1" -G Ninja "${@:2}" > /dev/null
  cmake --build "$1" > "$1.log" || { cat "$1.log"; return 1; }
  "$1/consumer"
}

denoise_from wheel "$checkout"/dist/*.whl
wheel/bin/python -c "
import compgraph as cg
assert (cg.imread('photo.png') != cg.imread('wheel.png')).any()"

# Unoptimised, it compiles in half the time, and must give the same picture.
denoise_from git --config-settings=cmake.build-type=None "git+file://$checkout"

cmake -S "$checkout" -B library -G Ninja > /dev/null
cmake --install library --prefix prefix > /dev/null
consume installed -DCMAKE_PREFIX_PATH="$scratch/prefix" &
installed=$!
consume subdirectory -DCOMPGRAPH_SOURCE="$checkout"
wait "$installed"
