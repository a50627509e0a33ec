#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "runtime/transport.hpp"
#include "tailcov/context.hpp"

namespace tailcov::detail {

/// The contiguous range of columns that one rank holds: `count` of them from `first`, out of
/// `total`.
struct Shard {
  Index first = 0;
  Index count = 0;
  Index total = 0;
};

/// The ranks of one library call, each of which holds a range of the data's columns, in rank order.
/// Without MPI there is one rank, and every collective returns its argument.
///
/// All ranks must call the same collectives in the same order, so a branch around one may depend
/// only on values that are equal on all ranks. Any rank may throw at any point inside `run`: each
/// collective starts by exchanging a status, from which the other ranks learn of the failure.
class Communicator {
 public:
  Communicator() = default;
  explicit Communicator(Transport& transport)
      : transport_(&transport), position_(transport.in_communicator()) {}
  /// The communicator that `attach` put in the context, or a single rank.
  explicit Communicator(const Context& context);

  /// A copy of the context that carries this communicator, which makes calls with it collective.
  [[nodiscard]] Context attach(const Context& context) const;

  [[nodiscard]] int rank() const { return position_.rank; }
  [[nodiscard]] int size() const { return position_.size; }
  [[nodiscard]] bool is_single_rank() const { return size() == 1; }
  [[nodiscard]] Transport::RankAndSize on_node() const;

  /// Runs `work` on every rank. If it throws on any, all ranks throw the error of the lowest such
  /// rank.
  void run(const std::function<void()>& work) const;

  /// The running sums of every rank's `count`, from 0: size() + 1 values, of which the last is the
  /// total.
  [[nodiscard]] std::vector<Index> offsets(Index count) const;
  /// This rank's range, when each rank holds `count` items.
  [[nodiscard]] Shard shard(Index count) const;

  /// Replaces each value by its sum over the ranks. `sums`, `sum`, `any` and `max` are all-reduces
  /// too, and return their result.
  void allreduce_sum(std::span<double> values) const;
  [[nodiscard]] std::vector<double> sums(std::vector<double> values) const;
  [[nodiscard]] double sum(double value) const { return sums({value})[0]; }
  [[nodiscard]] Index sum(Index count) const { return offsets(count).back(); }
  [[nodiscard]] bool any(bool holds) const { return sum(Index{holds ? 1 : 0}) > 0; }
  template <class Value>
  [[nodiscard]] Value max(Value value) const {
    return std::ranges::max(allgatherv(std::vector{value}));
  }

  /// Every rank's list, concatenated in rank order.
  template <class Value>
  requires std::is_trivially_copyable_v<Value>
  [[nodiscard]] std::vector<Value> allgatherv(std::vector<Value> own) const {
    if (is_single_rank()) return own;
    const std::vector<Index> displacements = offsets(std::ssize(own));
    std::vector<Value> all(displacements.back());
    std::ranges::copy(own, all.begin() + displacements[rank()]);
    check_collective(Operation::allgatherv, sizeof(Value));
    transport_->allgatherv(all.data(), sizeof(Value), displacements);
    return all;
  }
  [[nodiscard]] std::vector<std::string> allgatherv(std::vector<std::string> own) const;

  /// `allgatherv`, rotated so that this rank's list comes first.
  [[nodiscard]] std::vector<double> allgatherv_rotated(std::vector<double> own) const;

  /// Rank 0's list, on every rank. Use it for a result that each rank has computed for itself,
  /// since ranks with different processors may round differently.
  template <class Value>
  [[nodiscard]] std::vector<Value> broadcast(std::vector<Value> own) const {
    return allgatherv(rank() == 0 ? std::move(own) : std::vector<Value>{});
  }

  /// Sends outgoing[r] to rank r, and returns what the ranks sent here, concatenated in rank order.
  template <class Value>
  [[nodiscard]] std::vector<Value> alltoallv(
      const std::vector<std::span<const Value>>& outgoing) const {
    if (is_single_rank()) return {outgoing[0].begin(), outgoing[0].end()};
    std::vector<Index> counts(size());
    std::ranges::transform(outgoing, counts.begin(), std::ranges::ssize);
    const std::vector<Index> table = allgatherv(counts);
    for (Index from = 0; from < size(); ++from) counts[from] = table[from * size() + rank()];
    std::vector<Value> incoming(std::reduce(counts.begin(), counts.end()));
    std::vector<std::span<Value>> places(size());
    for (Index at = 0, other = 0; other < size(); at += counts[other++])
      places[other] = std::span(incoming).subspan(at, counts[other]);
    alltoallv(outgoing, places);
    return incoming;
  }

  /// The same into the caller's memory: incoming[r] must have the size of what rank r sends here.
  /// It needs more than one rank.
  template <class Value>
  void alltoallv(const std::vector<std::span<const Value>>& outgoing,
                 const std::vector<std::span<Value>>& incoming) const {
    check_collective(Operation::transfer, sizeof(Value));
    for (int other = 0; other < size(); ++other) {
      transport_->receive(other, std::as_writable_bytes(incoming[other]));
      transport_->send(other, std::as_bytes(outgoing[other]));
    }
    transport_->wait();
  }

  /// Starts a nonblocking send to rank - 1 and receive from rank + 1, cyclically. Both spans must
  /// stay valid until `wait`.
  void start_ring_shift(std::span<const double> outgoing, std::span<double> incoming) const;
  /// Lets pending transfers progress. Most MPI libraries move a large message only inside an MPI
  /// call.
  void progress() const;
  void wait() const { transport_->wait(); }

 private:
  enum class Operation : std::uint8_t { count, allreduce_sum, allgatherv, transfer, end, failure };
  /// What a rank is about to do. `number` is a count or an item size, which must match on all ranks
  /// unless the operation is `count`.
  struct Status {
    Operation operation;
    Index number;
  };

  [[nodiscard]] std::vector<Status> allgather_status(Status own) const;
  /// Exchanges statuses, and throws if another rank has failed or is at a different collective.
  // NOLINTNEXTLINE(*-use-nodiscard): most callers want only the check.
  std::vector<Status> check_collective(Operation operation, Index number) const;

  Transport* transport_ = nullptr;
  Transport::RankAndSize position_;
};

}  // namespace tailcov::detail
