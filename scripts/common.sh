# shellcheck shell=bash
# What the other scripts share: installing what is missing, and building.

shopt -s inherit_errexit
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# shellcheck source=scripts/cuda.sh
source "$root/scripts/cuda.sh"

# What the library and the command need; then what MPI adds; then what the tests add.
build_packages=(g++ cmake ninja-build pkgconf libeigen3-dev libspectra-dev libopenblas-openmp-dev
  libfmt-dev libcli11-dev libfast-float-dev nlohmann-json3-dev libzip-dev zlib1g-dev libhdf5-dev)
mpi_packages=(libopenmpi-dev openmpi-bin)
all_packages=("${build_packages[@]}" "${mpi_packages[@]}" ccache gfortran libgtest-dev
  librapidcheck-dev libboost-context-dev python3-pytest python3-numpy python3-scipy time)

# scripts/demo leaves this file in build/ when it configures that folder for the command alone.
demo_marker=$root/build/configured-for-demo

# Compiles through ccache. The tests, the packages and the wheel are built from the same objects, so
# those are compiled once.
use_cache() {
  if command -v ccache >/dev/null; then
    export CMAKE_CXX_COMPILER_LAUNCHER=$root/scripts/ccache-launcher
    export CMAKE_CUDA_COMPILER_LAUNCHER=$root/scripts/ccache-launcher
    export CXX=${CXX:-c++}  # pip would call it by another name, which the cache tells apart.
  fi
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || { echo "$output" >&2 && return 1; }
}

# Installs those of the given Debian packages that are missing. Elsewhere it only names them.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. Needed are the likes of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  # The lock lets scripts run side by side.
  flock "$root/scripts" "${as_root[@]}" apt-get update -qq
  flock "$root/scripts" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Makes a virtual environment under build/ with the given PyPI packages, and prints its bin folder.
python_tools() {
  local folder=$root/build/venv-$1
  shift
  install_packages python3-venv >&2
  [[ -x $folder/bin/pip ]] || /usr/bin/python3 -m venv "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check "$@" >&2
  echo "$folder/bin"
}

# conda_install create|install FOLDER PACKAGE... puts conda-forge's packages in an environment.
conda_install() {
  local conda
  if ! conda=$(command -v micromamba || command -v mamba || command -v conda); then
    echo "$3 comes from conda-forge, which needs micromamba, mamba or conda on the PATH." >&2
    return 1
  fi
  quietly "$conda" "$1" --yes --prefix "$2" --override-channels --channel conda-forge "${@:3}"
}

# Puts NVIDIA's CuTe headers in build/cutlass, for the test of the emulator's fragment layouts.
install_cute() {
  [[ ! -d $root/build/cutlass ]] || return 0
  local tools
  tools=$(python_tools pip pip)
  "$tools/pip" install --quiet --disable-pip-version-check --no-deps --no-compile \
    --target "$root/build/cutlass" nvidia-cutlass==4.2.0.0
}

# build PRESET [TARGET...]
build() {
  local preset=$1
  shift
  install_packages "${all_packages[@]}"
  install_cuda_if_needed
  if has_cuda_toolkit; then install_cute; fi
  use_cache
  # The demo's options would otherwise stay in CMake's cache, and leave out CUDA and MPI.
  if [[ $preset == release && -e $demo_marker ]]; then
    rm -rf "$root/build/CMakeCache.txt" "$root/build/CMakeFiles" "$demo_marker"
  fi
  (
    cd "$root" || exit
    cmake --preset "$preset" --log-level=WARNING >/dev/null &&
      cmake --build --preset "$preset" --parallel "$(nproc)" --target "${@:-all}"
  )
}
