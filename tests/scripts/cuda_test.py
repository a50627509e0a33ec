"""scripts/cuda.sh, cmake/Cuda.cmake and scripts/gpu-check, with mocks of NVIDIA's programs."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EMULATED = os.environ.get("TAILCOV_EMULATED")


@pytest.fixture
def mock(tmp_path, monkeypatch):
    """Puts a shell script first on the PATH."""
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def write(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
        return tmp_path / name

    return write


def mock_driver(mock, version, capabilities):
    mock(
        "nvidia-smi",
        f"""case $1 in
              --query-gpu=compute_cap) printf '%s\\n' {capabilities} ;;
              -L) echo 'GPU 0: a mock' ;;
              *) echo '| NVIDIA-SMI 1.2  Driver Version: 1.2  CUDA Version: {version}  |' ;;
            esac""",
    )


def install_if_needed(mock, toolkit, installs="true"):
    """The installers print what they would install, and end as `installs` does."""
    nvcc = mock("nvcc", f"echo 'Cuda compilation tools, release {toolkit}, V0'") if toolkit else ""
    script = f"""set -euo pipefail
        source {ROOT}/scripts/common.sh
        find_nvcc() {{ echo {nvcc}; }}
        install_cuda_13() {{ echo 13.0 && {installs}; }}
        install_cuda_12() {{ echo "$2" && {installs}; }}
        install_cuda_if_needed"""
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)


@pytest.mark.parametrize(
    ("driver", "capabilities", "toolkit", "installed"),
    [
        ("13.1", "9.0", None, "13.0"),
        ("13.0", "7.0 8.0", None, "12.9"),
        ("12.4", "8.0", None, "12.4"),
        ("12.0", "8.0", None, "12.2"),
        ("12.4", "8.0", "13.0", "12.4"),
        ("13.0", "12.0", "12.4", "13.0"),
        ("13.0", "8.0", "11.8", "13.0"),
        ("13.0", "8.0", "12.2", ""),
        ("13.0", "", None, ""),
    ],
)
def test_installs_a_toolkit_that_suits_the_machine(mock, driver, capabilities, toolkit, installed):
    mock_driver(mock, driver, capabilities)
    done = install_if_needed(mock, toolkit)
    assert done.stdout.strip() == installed
    assert "CPU ALONE" not in done.stderr


@pytest.mark.parametrize(("driver", "installs"), [("11.4", "true"), ("13.0", "false")])
def test_says_loudly_when_it_cannot(mock, driver, installs):
    mock_driver(mock, driver, "8.0")
    assert "THIS BUILD IS FOR THE CPU ALONE" in install_if_needed(mock, None, installs).stderr


@pytest.mark.parametrize(("choice", "warns"), [("AUTO", True), ("OFF", False)])
def test_cmake_warns_of_a_gpu_without_a_toolkit(mock, tmp_path, choice, warns):
    mock_driver(mock, "13.0", "8.0")
    (tmp_path / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.25)\nproject(x NONE)\ninclude({ROOT}/cmake/Cuda.cmake)\n"
    )
    options = [f"-DTAILCOV_CUDA={choice}", f"-DCMAKE_CUDA_COMPILER={tmp_path}/absent"]
    done = subprocess.run(
        ["cmake", "-S", tmp_path, "-B", tmp_path / "build", "-G", "Ninja", *options],
        capture_output=True,
        text=True,
        check=True,
    )
    assert ("FOR THE CPU ALONE" in done.stderr) == warns


@pytest.mark.skipif(not EMULATED, reason="this build has no emulator")
def test_gpu_check_goes_on_after_a_failure_and_reports_every_step(mock, tmp_path, monkeypatch):
    mock("compute-sanitizer", '[ "$2" != racecheck ] || { echo A race; exit 1; }; shift 4; "$@"')
    # The self-test takes half a minute on the emulator, and has a test of its own.
    mock("tailcov-emulated", 'echo "Ran $*"')
    for name in ("tailcov-emulated-tests", "tailcov-emulated-bench"):
        (tmp_path / name).symlink_to(Path(EMULATED).with_name(name))
    monkeypatch.setenv("TAILCOV_BIN", str(tmp_path))
    report = tmp_path / "report.txt"
    done = subprocess.run([ROOT / "scripts/gpu-check", "--emulated", report], capture_output=True)
    lines = report.read_text().splitlines()
    assert done.returncode == 1
    assert [line for line in lines if line.startswith("FAILED")] == [
        "FAILED  compute-sanitizer's racecheck"
    ]
    assert sum(line.startswith("passed") for line in lines) == 8
    assert {"A race", "Ran selftest --backend cuda --devices all"} <= set(lines)
    assert lines.count("[  PASSED  ] 1 test.") == 4
    assert any("of a DSYRK" in line for line in lines)
    assert any(line.startswith("2 GPUs: ") for line in lines)


def test_gpu_check_refuses_a_machine_without_a_gpu(mock):
    mock("nvidia-smi", "exit 9")
    done = subprocess.run([ROOT / "scripts/gpu-check"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "shows no GPU" in done.stderr
