# shellcheck shell=bash
# Finding the GPUs, and installing a CUDA toolkit that suits their driver. common.sh includes this.

# cmake/Cuda.cmake prefers a toolkit in this folder.
cuda_folder=${root:?}/build/cuda

# The compute capabilities of this machine's GPUs, ascending, one to a line: 80 for 8.0.
gpu_capabilities() {
  { nvidia-smi --query-gpu=compute_cap --format=csv,noheader 2>/dev/null || true; } |
    tr -d . | awk '/^[0-9]+$/ && $1 >= 70' | sort -nu
}

# The newest CUDA version that the driver supports, such as 12.4. It is empty without a driver.
driver_cuda_version() {
  { nvidia-smi 2>/dev/null || true; } | sed -nE 's/.*CUDA (UMD )?Version: *([0-9]+\.[0-9]+).*/\2/p'
}

# The nvcc that CMake will use, if there is one.
find_nvcc() {
  local candidate
  for candidate in "${CUDACXX:-}" "$cuda_folder/bin/nvcc" nvcc /usr/local/cuda/bin/nvcc; do
    if command -v "$candidate"; then return; fi
  done
}

has_cuda_toolkit() { [[ -n $(find_nvcc) ]]; }

# at_least VERSION MINIMUM
at_least() { printf '%s\n' "$2" "$1" | sort -C -V; }

# suits_this_machine TOOLKIT_VERSION. A toolkit runs on any driver of its own major version or later.
# CUDA 13 has dropped the V100, and Blackwell needs 12.8.
suits_this_machine() {
  local oldest newest
  oldest=$(gpu_capabilities | head -n 1)
  newest=$(gpu_capabilities | tail -n 1)
  at_least "$1" 12.2 && at_least "$(driver_cuda_version)" "${1%%.*}" &&
    { ((oldest >= 75)) || ! at_least "$1" 13; } && { ((newest < 100)) || at_least "$1" 12.8; }
}

# install_cuda_13 FOLDER, from NVIDIA's wheels. They lack the links that CMake looks for.
install_cuda_13() {
  local tools library
  tools=$(python_tools pip pip) || return
  "$tools/pip" install --quiet --disable-pip-version-check --no-compile --upgrade --target "$1-wheels" \
    'cuda-toolkit[nvcc,nvvm,crt,cudart,cccl,nvtx,cublas,cusolver,cusparse,nvjitlink]==13.0.*' || return
  ln -sfn "$1-wheels/nvidia/cu13" "$1"
  ln -sfn lib "$1/lib64"
  for library in "$1"/lib/lib{cudart,cublas,cublasLt,cusolver}.so.*; do
    ln -sf "${library##*/}" "${library%%.so.*}.so"
  done
}

# install_cuda_12 FOLDER VERSION installs conda-forge's newest toolkit up to that version. NVIDIA's
# wheels for CUDA 12 have no nvcc.
install_cuda_12() {
  conda_install create "$1-conda" "cuda-version>=12.2,<=$2" cuda-nvcc-tools cuda-nvcc-impl \
    cuda-cudart-dev cuda-cudart-static cuda-cccl libcublas-dev libcusolver-dev libcusparse-dev || return
  # NVTX is only headers, and not every version of the toolkit has its package.
  conda_install install "$1-conda" --no-deps cuda-nvtx-dev=12.9 || return
  # Lay it out as NVIDIA's installer does, without the rest of the environment's libraries.
  local target=("$1-conda"/targets/*-linux)
  rm -rf "$1"
  mkdir -p "$1/bin"
  ln -s "$1-conda/nvvm" "$1-conda/targets" "${target[0]}/include" "$1"
  ln -s "${target[0]}/lib" "$1/lib64"
  cp -r "$1-conda"/bin/{nvcc,nvcc.profile,crt,cudafe++,fatbinary,nvlink,ptxas} "$1/bin"
}

# On a machine with a GPU and no toolkit that suits it, installs one, or says loudly that it could not.
install_cuda_if_needed() {
  local driver version nvcc
  driver=$(driver_cuda_version)
  [[ -n $driver && -n $(gpu_capabilities) ]] || return 0
  nvcc=$(find_nvcc)
  if [[ -n $nvcc ]]; then
    version=$("$nvcc" --version | sed -nE 's/.*release ([0-9]+\.[0-9]+).*/\1/p')
    if suits_this_machine "$version"; then return; fi
  fi
  if suits_this_machine 13.0; then
    echo "Installing CUDA 13.0 in build/cuda, for a driver that supports CUDA $driver" >&2
    if install_cuda_13 "$cuda_folder"; then return; fi
  elif suits_this_machine 12.9; then
    # The libraries of the driver's own version are the safest, where that version is new enough.
    version=12.9
    if ! at_least "$driver" 12.9; then version=$driver; fi
    if ! at_least "$version" 12.2; then version=12.2; fi
    echo "Installing CUDA $version in build/cuda, for a driver that supports CUDA $driver" >&2
    if install_cuda_12 "$cuda_folder" "$version"; then return; fi
  fi
  cpu_only_notice="
********************************************************************************
* THIS BUILD IS FOR THE CPU ALONE, although this machine has an NVIDIA GPU.
* No CUDA toolkit that suits its driver (CUDA $driver) was found or installed.
* Install a toolkit from 12.2 up to that major version, put its nvcc on the
* PATH, delete build/ and run this again. See docs/gpu.md.
********************************************************************************"
  echo "$cpu_only_notice" >&2
}
