"""Device arrays from Python. scripts/test-python runs this with the module linked to the emulator.

The emulator runs queued work only when something waits for it. So an array whose producer's stream
is not waited for still holds NaN when the library reads it.
"""

import ctypes
import json
import os
import subprocess
import sys
import types

import numpy as np
import pytest

import tailcov

cuda = ctypes.CDLL(tailcov._core.__file__)
Pointer = ctypes.c_void_p
HOST_TO_DEVICE, DEVICE_TO_HOST = 1, 2


def call(name, *arguments):
    assert getattr(cuda, name)(*arguments) == 0


def made_by(name, *arguments):
    handle = Pointer()
    call(name, ctypes.byref(handle), *arguments)
    return handle


def tensor_in(capsule):
    """The address of a DLPack capsule's DLTensor, which starts with its data and its device."""
    address_in = ctypes.pythonapi.PyCapsule_GetPointer
    address_in.restype, address_in.argtypes = Pointer, [ctypes.py_object, ctypes.c_char_p]
    return address_in(capsule, b"dltensor")


class Produced:
    """Values that are on their way to the device, on a stream of their own."""

    def __init__(self, values):
        self.values = values
        self.stream = made_by("cudaStreamCreateWithFlags", 1)
        size = ctypes.c_size_t(values.nbytes)
        self.memory = made_by("cudaMalloc", size)
        source = Pointer(values.ctypes.data)
        call("cudaMemcpyAsync", self.memory, source, size, HOST_TO_DEVICE, self.stream)

    def __del__(self):
        call("cudaStreamSynchronize", self.stream)
        call("cudaStreamDestroy", self.stream)


class WithDlpack(Produced):
    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, *, stream=None):
        self.given_stream = stream
        event = made_by("cudaEventCreateWithFlags", 2)
        call("cudaEventRecord", event, self.stream)
        call("cudaStreamWaitEvent", Pointer(stream), event, 0)
        capsule = self.values.__dlpack__()
        Pointer.from_address(tensor_in(capsule)).value = self.memory.value
        ctypes.c_int32.from_address(tensor_in(capsule) + 8).value = 2
        return capsule


class WithInterface(Produced):
    @property
    def __cuda_array_interface__(self):
        interface = self.values.__array_interface__
        return {**interface, "data": (self.memory.value, False), "stream": self.stream.value}


def on_host(array):
    interface = array.__cuda_array_interface__
    values = np.empty(interface["shape"], order="F")
    assert values.strides == interface["strides"]
    source, size = Pointer(interface["data"][0]), ctypes.c_size_t(values.nbytes)
    call("cudaMemcpyAsync", Pointer(values.ctypes.data), source, size, DEVICE_TO_HOST, None)
    call("cudaStreamSynchronize", None)
    return values


def assert_near(actual, expected):
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() <= 1e-9 * np.abs(expected).max()


CONTEXT = tailcov.Context()
DATA = np.ascontiguousarray(tailcov.simulate(rows=40, cols=60, epsilon=6, seed=2).data)
pytestmark = pytest.mark.filterwarnings("ignore::tailcov.FitWarning")
either_protocol = pytest.mark.parametrize("array", [WithDlpack, WithInterface])


@either_protocol
@pytest.mark.parametrize("values", [DATA, np.asfortranarray(DATA, np.float32)])
def test_a_fit_follows_the_work_that_makes_its_input(array, values):
    fitted = tailcov.IPSN(context=CONTEXT).fit(array(values))
    assert fitted.model_.summary["backend"] == "cuda"
    assert_near(fitted.covariance_, tailcov.IPSN().fit(values).covariance_)


def test_dlpack_is_given_the_contexts_stream():
    stream = made_by("cudaStreamCreateWithFlags", 1).value
    for context, expected in ((CONTEXT, 1), (tailcov.Context(stream=stream), stream)):
        array = WithDlpack(DATA)
        tailcov.IPSN(context=context).fit(array)
        assert array.given_stream == expected


@either_protocol
def test_a_models_operations_take_and_give_device_arrays(array):
    fitted = tailcov.IPSN().fit(DATA)
    model = fitted.model_
    for columns in (DATA[0], DATA[:3].T):
        assert_near(on_host(model.multiply(array(columns))), model.multiply(columns))
        assert_near(on_host(model.solve(array(columns))), model.solve(columns))
    assert_near(on_host(fitted.mahalanobis(array(DATA))), fitted.mahalanobis(DATA))
    assert fitted.score(array(DATA)) == pytest.approx(fitted.score(DATA), rel=1e-9)


def test_a_result_is_taken_back_through_dlpack():
    model = tailcov.IPSN().fit(DATA).model_
    solved = model.solve(WithInterface(DATA[:3].T))
    assert isinstance(solved, tailcov.DeviceArray)
    assert_near(on_host(model.multiply(solved)), DATA[:3].T)


def test_a_result_is_made_by_the_inputs_own_library(monkeypatch):
    library = types.SimpleNamespace(from_dlpack=lambda array: ("its own", on_host(array)))
    monkeypatch.setitem(sys.modules, "library", library)
    array = type("Array", (WithDlpack,), {"__module__": "library.arrays"})
    model = tailcov.IPSN().fit(DATA).model_
    kind, values = model.multiply(array(DATA[0]))
    assert kind == "its own"
    assert_near(values, model.multiply(DATA[0]))


def test_an_array_that_numpy_can_take_still_gives_a_numpy_result():
    array = type("Array", (WithInterface,), {"__array__": lambda self, *_, **__: self.values})
    model = tailcov.IPSN().fit(DATA).model_
    assert_near(model.solve(array(DATA[0])), model.solve(DATA[0]))
    on_cpu = tailcov.IPSN(context=tailcov.Context(backend="cpu")).fit(array(DATA))
    assert on_cpu.model_.summary["backend"] == "cpu"


@pytest.mark.parametrize("devices", ["all", [1, 0], (1,)])
def test_several_gpus_give_what_one_does(devices):
    data = tailcov.simulate(rows=20, cols=40).data
    fits = [
        tailcov.IPSN(context=tailcov.Context(backend="cuda", devices=listed)).fit(data)
        for listed in (None, devices)
    ]
    np.testing.assert_array_equal(fits[0].covariance_, fits[1].covariance_)
    with pytest.raises(ValueError, match="devices must be a list of integers, or 'all'"):
        tailcov.IPSN(context=tailcov.Context(devices="some")).fit(data)


def test_what_a_device_array_may_not_be_is_named():
    model = tailcov.IPSN().fit(DATA).model_
    with pytest.raises(tailcov.ArgumentError, match="float64 or float32"):
        model.solve(WithInterface(np.arange(60)))
    with pytest.raises(tailcov.ArgumentError, match="was given vectors of 40"):
        model.solve(WithInterface(DATA))


def test_an_array_is_exported_with_its_own_gpu_current():
    def current():
        device = ctypes.c_int()
        call("cudaGetDevice", ctypes.byref(device))
        return device.value

    class LikeTorch(WithDlpack):
        def __dlpack__(self, *, stream=None):
            if current() != 0:
                raise BufferError("the tensor is on another device than the current one")
            return super().__dlpack__(stream=stream)

    data = LikeTorch(DATA)
    call("cudaSetDevice", 1)
    try:
        assert tailcov.IPSN().fit(data).model_.summary["backend"] == "cuda"
        assert current() == 1
    finally:
        call("cudaSetDevice", 0)


@pytest.mark.parametrize(("context", "later_handles"), [("CONTEXT", 0), ("None", 4)])
def test_a_gpu_is_checked_once_and_a_context_keeps_its_handles(context, later_handles):
    def counts(fits):
        program = (
            "from device_arrays_test import *\n"
            f"for _ in range({fits}): tailcov.IPSN(context={context}).fit(WithDlpack(DATA))"
        )
        done = subprocess.run(
            [sys.executable, "-B", "-c", program],
            cwd=os.path.dirname(__file__),
            env={**os.environ, "TAILCOV_EMULATOR": "count"},
            capture_output=True,
            text=True,
            check=True,
        )
        return json.loads(done.stderr.splitlines()[-1])

    one, three = counts(1), counts(3)
    assert one["handles"] == 2
    assert three["handles"] == 2 + later_handles
    # The check is two fits, so it takes more launches than the two further fits do.
    assert three["launches"] - one["launches"] < one["launches"]
