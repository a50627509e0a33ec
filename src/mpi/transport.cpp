#include "mpi/transport.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "tailcov/error.hpp"

namespace tailcov::detail {
namespace {

void check(int status) {
  if (status == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(status, text.data(), &length);
  throw Error(fmt::format("MPI failed: {}", text.data()));
}

// Owns an MPI handle, which create(&handle) makes and `Release` frees.
template <class Handle, int (*Release)(Handle*)>
class Owned : NonMovable {
 public:
  template <class Create>
  explicit Owned(Create create) {
    check(create(&handle_));
  }
  ~Owned() { Release(&handle_); }

  [[nodiscard]] Handle& get() { return handle_; }

 private:
  Handle handle_{};
};

using OwnedComm = Owned<MPI_Comm, MPI_Comm_free>;

Transport::RankAndSize position_in(MPI_Comm communicator) {
  Transport::RankAndSize position;
  check(MPI_Comm_rank(communicator, &position.rank));
  check(MPI_Comm_size(communicator, &position.size));
  return position;
}

Transport::RankAndSize position_on_node(MPI_Comm communicator) {
  OwnedComm node([&](MPI_Comm* made) {
    return MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, made);
  });
  return position_in(node.get());
}

// MPI's default is to abort on an error. The duplicate inherits MPI_ERRORS_RETURN instead, and the
// caller's communicator gets its own handler back.
int duplicate(MPI_Comm callers, MPI_Comm* made) {
  Owned<MPI_Errhandler, MPI_Errhandler_free> handler(
      [&](MPI_Errhandler* own) { return MPI_Comm_get_errhandler(callers, own); });
  check(MPI_Comm_set_errhandler(callers, MPI_ERRORS_RETURN));
  const int status = MPI_Comm_dup(callers, made);
  MPI_Comm_set_errhandler(callers, handler.get());
  return status;
}

class MpiTransport final : public Transport {
 public:
  MpiTransport(MPI_Comm callers, std::size_t max_count)
      : max_count_(max_count),
        comm_([&](MPI_Comm* made) { return duplicate(callers, made); }),
        in_communicator_(position_in(comm_.get())),
        on_node_(position_on_node(comm_.get())) {}

  [[nodiscard]] RankAndSize in_communicator() const override { return in_communicator_; }
  [[nodiscard]] RankAndSize on_node() const override { return on_node_; }

  [[nodiscard]] bool allows_threads() const override {
    int level = 0;
    check(MPI_Query_thread(&level));
    return level >= MPI_THREAD_FUNNELED;
  }

  // Reduce and then broadcast, because MPI_Allreduce need not give all ranks the same bits.
  void allreduce_sum(std::span<double> values) override {
    for_each_chunk(values, [&](double* first, int count) {
      const bool is_root = in_communicator_.rank == 0;
      check(MPI_Reduce(is_root ? MPI_IN_PLACE : first, is_root ? first : nullptr, count, MPI_DOUBLE,
                       MPI_SUM, 0, comm_.get()));
      check(MPI_Bcast(first, count, MPI_DOUBLE, 0, comm_.get()));
    });
  }

  void allgatherv(void* items, std::size_t item_bytes, std::span<const Index> offsets) override {
    if (offsets.back() == 0) return;
    if (!std::in_range<int>(offsets.back())) {
      throw ArgumentError(fmt::format("MPI cannot gather {} values", offsets.back()));
    }
    const std::vector<int> displacements(offsets.begin(), offsets.end());
    std::vector<int> counts(in_communicator_.size);
    for (int rank = 0; rank < in_communicator_.size; ++rank)
      counts[rank] = displacements[rank + 1] - displacements[rank];
    Owned<MPI_Datatype, MPI_Type_free> item([&](MPI_Datatype* made) {
      return MPI_Type_contiguous(static_cast<int>(item_bytes), MPI_BYTE, made);
    });
    check(MPI_Type_commit(&item.get()));
    check(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, items, counts.data(),
                         displacements.data(), item.get(), comm_.get()));
  }

  void send(int to, std::span<const std::byte> bytes) override {
    for_each_chunk(bytes, [&](const std::byte* first, int count) {
      check(MPI_Isend(first, count, MPI_BYTE, to, 0, comm_.get(), &pending_.emplace_back()));
    });
  }

  void receive(int from, std::span<std::byte> bytes) override {
    for_each_chunk(bytes, [&](std::byte* first, int count) {
      check(MPI_Irecv(first, count, MPI_BYTE, from, 0, comm_.get(), &pending_.emplace_back()));
    });
  }

  void progress() override {
    if (pending_.empty()) return;
    int are_done = 0;
    check(MPI_Testall(static_cast<int>(pending_.size()), pending_.data(), &are_done,
                      MPI_STATUSES_IGNORE));
    if (are_done != 0) pending_.clear();
  }

  void wait() override {
    std::vector<MPI_Request> requests = std::exchange(pending_, {});
    check(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  }

 private:
  template <class Value, class Work>
  void for_each_chunk(std::span<Value> values, Work work) const {
    for (std::size_t at = 0; at < values.size(); at += max_count_) {
      work(values.data() + at, static_cast<int>(std::min(max_count_, values.size() - at)));
    }
  }

  std::size_t max_count_;
  OwnedComm comm_;
  RankAndSize in_communicator_;
  RankAndSize on_node_;
  std::vector<MPI_Request> pending_;
};

}  // namespace

std::unique_ptr<Transport> make_mpi_transport(MPI_Comm communicator, std::size_t max_count) {
  int has_started = 0;
  int has_ended = 0;
  check(MPI_Initialized(&has_started));
  check(MPI_Finalized(&has_ended));
  if (has_started == 0 || has_ended != 0) {
    throw ArgumentError("tailcov::mpi can be used only between MPI_Init and MPI_Finalize");
  }
  int level = 0;
  int is_main = 0;
  check(MPI_Query_thread(&level));
  check(MPI_Is_thread_main(&is_main));
  if (level < MPI_THREAD_SERIALIZED && is_main == 0)
    throw ArgumentError("a call from a thread that did not start MPI needs MPI_THREAD_SERIALIZED");
  if (communicator == MPI_COMM_NULL) throw ArgumentError("the communicator is null");
  int is_inter = 0;
  check(MPI_Comm_test_inter(communicator, &is_inter));
  if (is_inter != 0) {
    throw ArgumentError(
        "the communicator is an intercommunicator; join its groups with MPI_Intercomm_merge");
  }
  return std::make_unique<MpiTransport>(communicator, max_count);
}

}  // namespace tailcov::detail
