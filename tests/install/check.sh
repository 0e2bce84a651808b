#!/usr/bin/env bash
# Uses compgraph as a newcomer would, outside the checkout: from the wheel, the sdist, a git URL and
# a separate CMake project. Run it with `make test-installs`.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd -P "$scratch"
unset PYTHONPATH

python -c "
from PIL import Image
from skimage import data
Image.fromarray(data.chelsea()).save('photo.png')"

# Segments an image with the Python that it is given. A package that lacks a model fails here.
segments() {
  "$@" -c "
import compgraph as cg
from compgraph.cli._demo_nuclei import generate_nuclei
assert cg.__file__.startswith('$(pwd -P)/'), cg.__file__
assert [cg.Model.load(name).ndim for name in ('nuclei', 'stained', 'nuclei-3d')] == [2, 2, 3]
image, truth = generate_nuclei()
cg.imwrite('nuclei.png', image)
cg.imwrite('truth.png', truth.astype('uint16'))"
  "$@" -m compgraph segment nuclei.png labels.png
  "$@" -c "
import compgraph as cg
assert cg.compare(cg.imread('labels.png'), cg.imread('truth.png')).f1 > 0.85"
  rm labels.png
}

# The environment has NumPy and Pillow alone.
python -m venv --without-pip wheel
python -m pip --python wheel/bin/python install --quiet --no-compile "$checkout"/dist/*.whl
wheel/bin/compgraph denoise photo.png clean.png --area 20
wheel/bin/python -c "
import compgraph as cg
assert (cg.imread('photo.png') != cg.imread('clean.png')).any()"
segments wheel/bin/python
installed=$(echo wheel/lib/*/site-packages/compgraph)

if [[ $(uname) == Linux ]]; then
  auditwheel show "$checkout"/dist/*manylinux*.whl | grep manylinux_ > /dev/null
  if ldd "$installed"/_core.*.so | grep omp | grep -v compgraph.libs; then
    echo "The wheel uses the system's OpenMP runtime." >&2
    exit 1
  fi
fi

# All but the extension must come out as in the wheel, headers and models included.
install_from() {
  python -m pip install --quiet --disable-pip-version-check --no-compile --no-cache-dir \
    --target "$1" "${@:2}"
  diff --recursive --exclude='_core.*.so' --exclude=__pycache__ "$installed" "$1/compgraph"
}

# Without optimisation, the C++ compiles in a fraction of the time.
install_from git "git+file://$checkout" --config-settings=cmake.build-type=None
python -m venv --without-pip bare
segments env PYTHONPATH="$PWD/git" bare/bin/python

# The sdist has the same C++, so CMake only configures it.
install_from sdist "$checkout"/dist/*.tar.gz --no-deps \
  --config-settings=build.targets=rebuild_cache --config-settings=install.components=headers
tar --extract --file "$checkout"/dist/*.tar.gz
diff --recursive "$checkout/cpp" compgraph-*/cpp

consume() {
  cmake -S "$checkout/tests/consumer" -B "$1" -G Ninja "${@:2}" > /dev/null
  cmake --build "$1" > "$1.log" || { cat "$1.log"; return 1; }
  "$1/consumer"
}
cmake -S "$checkout" -B library -G Ninja > /dev/null
cmake --install library --prefix prefix > /dev/null
consume package -DCMAKE_PREFIX_PATH="$scratch/prefix"
diff --recursive "$installed/objects/models" prefix/share/compgraph/models
consume subdirectory -DCOMPGRAPH_SOURCE="$checkout"
