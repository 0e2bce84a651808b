#!/usr/bin/env bash
# Uses compgraph as a newcomer would, outside the checkout: from the wheel, the sdist, a git URL and
# a separate CMake project. Run it with `make test-installs`.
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

# The environment has NumPy and Pillow alone.
python -m venv --without-pip wheel
python -m pip --python wheel/bin/python install --quiet --no-compile "$checkout"/dist/*.whl
wheel/bin/compgraph denoise photo.png clean.png --area 20
wheel/bin/python -c "
import compgraph as cg
assert (cg.imread('photo.png') != cg.imread('clean.png')).any()"
installed=$(echo wheel/lib/*/site-packages/compgraph)

if [[ $(uname) == Linux ]]; then
  auditwheel show "$checkout"/dist/*manylinux*.whl | grep manylinux_ > /dev/null
  if ldd "$installed"/_core.*.so | grep omp | grep -v compgraph.libs; then
    echo "The wheel uses the system's OpenMP runtime." >&2
    exit 1
  fi
fi

# pip fetches the build's tools and CMake configures, but the same C++ is not compiled again. All else
# must come out as in the wheel, headers included.
install_uncompiled() {
  python -m pip install --quiet --disable-pip-version-check --no-compile --no-deps --no-cache-dir \
    --config-settings=build.targets=rebuild_cache --config-settings=install.components=headers \
    --target "$1" "$2"
  diff --recursive --exclude='_core.*.so' --exclude=__pycache__ "$installed" "$1/compgraph"
}
install_uncompiled sdist "$checkout"/dist/*.tar.gz
tar --extract --file "$checkout"/dist/*.tar.gz
diff --recursive "$checkout/cpp" compgraph-*/cpp
install_uncompiled git "git+file://$checkout"

consume() {
  cmake -S "$checkout/tests/consumer" -B "$1" -G Ninja "${@:2}" > /dev/null
  cmake --build "$1" > "$1.log" || { cat "$1.log"; return 1; }
  "$1/consumer"
}
cmake -S "$checkout" -B library -G Ninja > /dev/null
cmake --install library --prefix prefix > /dev/null
consume package -DCMAKE_PREFIX_PATH="$scratch/prefix"
consume subdirectory -DCOMPGRAPH_SOURCE="$checkout"
