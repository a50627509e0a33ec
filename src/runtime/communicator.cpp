#include "runtime/communicator.hpp"

#include <utility>

#include "runtime/attachments.hpp"
#include "runtime/failure.hpp"
#include "tailcov/error.hpp"
#include "util/sizes.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Thrown on a rank that learns of another rank's failure. It is not a std::exception, so that
// nothing catches it before `Communicator::run`.
struct RemoteFailure {};

// Throws, on every rank, the error of the lowest rank that failed. The message names that rank,
// unless all ranks had the same error.
[[noreturn]] void raise_first(const Communicator& comm, const Failure& own) {
  const std::vector kinds = comm.allgatherv(std::vector{own.kind});
  const std::vector messages = comm.allgatherv(std::vector{own.message});
  const auto first =
      std::ranges::find_if(kinds, [](const auto& kind) { return kind.status != TAILCOV_OK; });
  if (first == kinds.end()) throw ArgumentError("the ranks did not all make the same call");
  const Index rank = first - kinds.begin();
  const bool is_common = std::ranges::count(messages, messages[rank]) == comm.size();
  Failure{*first, is_common ? messages[rank] : fmt::format("on rank {}: {}", rank, messages[rank])}
      .raise();
}

}  // namespace

Communicator::Communicator(const Context& context) {
  if (Transport* transport = Attachments::of(context).transport) *this = Communicator(*transport);
}

Context Communicator::attach(const Context& context) const {
  Attachments attachments = Attachments::of(context);
  attachments.transport = transport_;
  return attachments.on(context);
}

Transport::RankAndSize Communicator::on_node() const {
  return is_single_rank() ? position_ : transport_->on_node();
}

void Communicator::run(const std::function<void()>& work) const {
  // A nested `run` only runs the work. The outermost must handle a failure, because the rank that
  // failed may never have entered the nested one.
  if (is_single_rank() || std::exchange(transport_->is_running_, true)) {
    work();
    return;
  }
  Failure own;
  bool is_done = false;
  try {
    work();
    check_collective(Operation::end, 0);
    is_done = true;
  } catch (const RemoteFailure&) {
    is_done = false;
  } catch (...) {
    own = Failure::current();
    static_cast<void>(allgather_status({.operation = Operation::failure, .number = 0}));
  }
  transport_->is_running_ = false;
  if (!is_done) raise_first(*this, own);
}

std::vector<Communicator::Status> Communicator::allgather_status(Status own) const {
  std::vector statuses(size(), own);
  if (!is_single_rank())
    transport_->allgatherv(statuses.data(), sizeof own, all_indices(size() + 1));
  return statuses;
}

std::vector<Communicator::Status> Communicator::check_collective(Operation operation,
                                                                 Index number) const {
  std::vector<Status> statuses = allgather_status({.operation = operation, .number = number});
  for (const Status& other : statuses) {
    if (other.operation != operation || (operation != Operation::count && other.number != number)) {
      throw RemoteFailure{};  // NOLINT(*-exception-baseclass)
    }
  }
  return statuses;
}

std::vector<Index> Communicator::offsets(Index count) const {
  std::vector<Index> displacements{0};
  for (const Status& status : check_collective(Operation::count, count)) {
    displacements.push_back(displacements.back() + status.number);
  }
  return displacements;
}

Shard Communicator::shard(Index count) const {
  const std::vector<Index> displacements = offsets(count);
  return {.first = displacements[rank()], .count = count, .total = displacements.back()};
}

void Communicator::allreduce_sum(std::span<double> values) const {
  if (is_single_rank()) return;
  check_collective(Operation::allreduce_sum, std::ssize(values));
  transport_->allreduce_sum(values);
}

std::vector<double> Communicator::sums(std::vector<double> values) const {
  allreduce_sum(values);
  return values;
}

std::vector<std::string> Communicator::allgatherv(std::vector<std::string> own) const {
  if (is_single_rank()) return own;
  std::vector<std::size_t> lengths;
  std::vector<char> letters;
  for (const std::string& text : own) {
    lengths.push_back(text.size());
    letters.insert(letters.end(), text.begin(), text.end());
  }
  letters = allgatherv(std::move(letters));
  std::vector<std::string> all;
  for (const char* next = letters.data();
       const std::size_t length : allgatherv(std::move(lengths))) {
    all.emplace_back(next, next + length);
    next += length;
  }
  return all;
}

std::vector<double> Communicator::allgatherv_rotated(std::vector<double> own) const {
  const Index first = shard(std::ssize(own)).first;
  std::vector<double> all = allgatherv(std::move(own));
  std::ranges::rotate(all, all.begin() + first);
  return all;
}

void Communicator::start_ring_shift(std::span<const double> outgoing,
                                    std::span<double> incoming) const {
  check_collective(Operation::transfer, 0);
  transport_->receive((rank() + 1) % size(), std::as_writable_bytes(incoming));
  transport_->send((rank() + size() - 1) % size(), std::as_bytes(outgoing));
}

void Communicator::progress() const {
  if (!is_single_rank()) transport_->progress();
}

}  // namespace tailcov::detail
