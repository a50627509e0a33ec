#pragma once

#include <cstddef>
#include <span>

#include "tailcov/matrix.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

/// The MPI operations that a `Communicator` is built on. This interface keeps MPI out of the main
/// library, and src/mpi implements it. Only the thread that called the library may use it.
class Transport : NonMovable {
 public:
  struct RankAndSize {
    int rank = 0;
    int size = 1;
  };

  virtual ~Transport() = default;

  [[nodiscard]] virtual RankAndSize in_communicator() const = 0;
  /// This rank's position among the ranks on its node.
  [[nodiscard]] virtual RankAndSize on_node() const = 0;

  /// Whether MPI's thread level lets this process have further threads.
  [[nodiscard]] virtual bool allows_threads() const = 0;

  /// Sums over the ranks in place. Every rank gets the same bits.
  virtual void allreduce_sum(std::span<double> values) = 0;
  /// Gathers in place: rank r supplies the items from offsets[r] up to offsets[r + 1].
  virtual void allgatherv(void* items, std::size_t item_bytes, std::span<const Index> offsets) = 0;

  /// `send` and `receive` are nonblocking, like MPI_Isend and MPI_Irecv. `progress` tests all
  /// pending transfers, and `wait` completes them.
  virtual void send(int to, std::span<const std::byte> bytes) = 0;
  virtual void receive(int from, std::span<std::byte> bytes) = 0;
  virtual void progress() = 0;
  virtual void wait() = 0;

 private:
  friend class Communicator;
  // Whether a `Communicator::run` is under way.
  bool is_running_ = false;
};

}  // namespace tailcov::detail
