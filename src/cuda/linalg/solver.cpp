#include "cuda/linalg/solver.hpp"

#include <cusolverDn.h>

#include "cuda/device/device.hpp"
#include "cuda/device/shared_library.hpp"
#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {
namespace {

// Before CUDA 13 the eigensolver is limited to this order. In practice its _bufferSize refuses from
// about 25,000 on, with CUSOLVER_STATUS_INVALID_VALUE.
constexpr Index kLargestOrderInCuda12 = 32'768;

// A matrix for _bufferSize, which looks only at its size.
Block of_order(Index order) { return {nullptr, order, order, round_up(order, kRowPadding)}; }

void check_solver(cusolverStatus_t status, const char* call) {
  if (status == CUSOLVER_STATUS_SUCCESS) return;
  fail(call, fmt::format("status {}", static_cast<int>(status)).c_str(),
       status == CUSOLVER_STATUS_ALLOC_FAILED);
}

// Runs a cuSOLVER routine: asks size(&device bytes, &host bytes) for its workspaces, allocates
// them, and calls solve(the workspaces, info). Returns info, or throws if that reports a bad
// argument.
template <class Size, class Solve>
int solve_in_workspace(Device& device, const char* call, Size size, Solve solve) {
  std::size_t device_bytes = 0;
  std::size_t host_bytes = 0;
  check_solver(size(&device_bytes, &host_bytes), call);
  const auto on_device = device.buffer<std::byte>(static_cast<Index>(device_bytes));
  std::vector<std::byte> on_host(host_bytes);
  Scratch scratch(device);
  int* info = scratch.take<int>(1).data();
  const cusolverStatus_t status =
      solve(on_device.data(), device_bytes, on_host.data(), host_bytes, info);
  device.stream().wait();  // Even a failed call may have queued work on `on_host`.
  check_solver(status, call);
  const int result = device.stream().read(info);
  if (result < 0) fail(call, fmt::format("it refused argument {}", -result).c_str(), false);
  return result;
}

}  // namespace

struct Solver::Functions {
  SharedLibrary library{"cusolver", CUSOLVER_VER_MAJOR};
  TAILCOV_IMPORT(create, cusolverDnCreate);
  TAILCOV_IMPORT(destroy, cusolverDnDestroy);
  TAILCOV_IMPORT(create_parameters, cusolverDnCreateParams);
  TAILCOV_IMPORT(destroy_parameters, cusolverDnDestroyParams);
  TAILCOV_IMPORT(set_stream, cusolverDnSetStream);
  TAILCOV_IMPORT(property, cusolverGetProperty);
  TAILCOV_IMPORT(potrf_size, cusolverDnXpotrf_bufferSize);
  TAILCOV_IMPORT(potrf, cusolverDnXpotrf);
  TAILCOV_IMPORT(syevdx_size, cusolverDnXsyevdx_bufferSize);
  TAILCOV_IMPORT(syevdx, cusolverDnXsyevdx);
};

struct Solver::Eigenproblem {
  Block matrix;
  Index count;
  bool with_vectors;
  // cuSOLVER needs room for all n eigenvalues, even when it is asked for fewer.
  double* values = nullptr;
  double unused_bound = 0;
  std::int64_t found = 0;
};

Solver::Solver() : call_(std::make_unique<Functions>()) {
  cusolverDnHandle_t handle = nullptr;
  check_solver(call_->create(&handle), "cusolverDnCreate");
  handle_.reset(handle, call_->destroy);
  cusolverDnParams_t parameters = nullptr;
  check_solver(call_->create_parameters(&parameters), "cusolverDnCreateParams");
  parameters_.reset(parameters, call_->destroy_parameters);
}

Solver::~Solver() = default;

void Solver::bind(cudaStream_t stream) const {
  check_solver(call_->set_stream(handle_.get(), stream), "cusolverDnSetStream");
}

std::string Solver::version() {
  const Functions call;
  return version_from([&](libraryPropertyType part, int* value) {
    check_solver(call.property(part, value), "cusolverGetProperty");
  });
}

template <class Routine, class... Rest>
auto Solver::call_potrf(Routine routine, Block matrix, Rest... rest) const {
  return routine(handle_.get(), parameters_.get(), CUBLAS_FILL_MODE_LOWER, matrix.rows, CUDA_R_64F,
                 matrix.data, matrix.stride, CUDA_R_64F, rest...);
}

template <class Routine, class... Rest>
auto Solver::call_syevdx(Routine routine, Eigenproblem& problem, Rest... rest) const {
  const Block matrix = problem.matrix;
  return routine(handle_.get(), parameters_.get(),
                 problem.with_vectors ? CUSOLVER_EIG_MODE_VECTOR : CUSOLVER_EIG_MODE_NOVECTOR,
                 CUSOLVER_EIG_RANGE_I, CUBLAS_FILL_MODE_LOWER, matrix.rows, CUDA_R_64F, matrix.data,
                 matrix.stride, &problem.unused_bound, &problem.unused_bound,
                 matrix.rows - problem.count + 1, matrix.rows, &problem.found, CUDA_R_64F,
                 problem.values, CUDA_R_64F, rest...);
}

std::int64_t Solver::cholesky_bytes(Index order) const {
  if (order == 0) return 0;
  std::size_t on_device = 0;
  std::size_t on_host = 0;
  check_solver(call_potrf(call_->potrf_size, of_order(order), &on_device, &on_host),
               "cusolverDnXpotrf_bufferSize");
  return static_cast<std::int64_t>(on_device);
}

std::optional<std::int64_t> Solver::eigensolver_bytes(Index order) const {
  if (order == 0) return 0;
  if (CUDART_VERSION < 13'000 && order > kLargestOrderInCuda12) return {};
  Eigenproblem problem{.matrix = of_order(order), .count = order, .with_vectors = true};
  std::size_t on_device = 0;
  std::size_t on_host = 0;
  const cusolverStatus_t status = call_syevdx(call_->syevdx_size, problem, &on_device, &on_host);
  if (status == CUSOLVER_STATUS_INVALID_VALUE) return {};
  check_solver(status, "cusolverDnXsyevdx_bufferSize");
  return static_cast<std::int64_t>(on_device) + bytes_of(order);
}

bool Solver::cholesky(Device& device, Block matrix) const {
  return solve_in_workspace(
             device, "cusolverDnXpotrf",
             [&](auto... rest) { return call_potrf(call_->potrf_size, matrix, rest...); },
             [&](auto... rest) { return call_potrf(call_->potrf, matrix, rest...); }) == 0;
}

std::vector<double> Solver::largest_eigenvalues(Device& device, Block matrix, Index count,
                                                bool with_vectors) const {
  Scratch scratch(device);
  const std::span values = scratch.take<double>(matrix.rows);
  Eigenproblem problem{
      .matrix = matrix, .count = count, .with_vectors = with_vectors, .values = values.data()};
  const int info = solve_in_workspace(
      device, "cusolverDnXsyevdx",
      [&](auto... rest) { return call_syevdx(call_->syevdx_size, problem, rest...); },
      [&](auto... rest) { return call_syevdx(call_->syevdx, problem, rest...); });
  if (info != 0 || problem.found != count)
    throw NumericalError("cuSOLVER's eigensolver did not converge");
  return device.stream().read(values.first(count));
}

}  // namespace tailcov::detail::cuda
