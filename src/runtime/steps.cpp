#include "runtime/steps.hpp"

#include "tailcov/error.hpp"

namespace tailcov::detail {
namespace {

constexpr double kSecondsBetweenReports = 0.1;

}  // namespace

void Steps::report(double fraction) {
  if (!is_calling_thread()) return;
  fraction_ = fraction;
  poll();
}

void Steps::poll() {
  if (!is_calling_thread()) return;
  comm_.progress();
  if (callback_ && seconds() - announced_at_ >= kSecondsBetweenReports) announce();
}

void Steps::announce() {
  announced_at_ = seconds();
  if (callback_ && !callback_({.step = name_, .fraction = fraction_})) {
    throw Cancelled("cancelled during " + name_);
  }
}

double Steps::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

Steps::Scope::Scope(Steps& steps, const char* name)
    : steps_(&steps), outer_length_(steps.name_.size()), start_(steps.seconds()) {
  if (outer_length_ == 0) {
    steps.times_.push_back({.step = name});
  } else {
    steps.name_ += ": ";
  }
  steps.name_ += name;
  steps.fraction_ = 0;
  if (steps.marks_.enter != nullptr) steps.marks_.enter(name);
}

Steps::Scope::~Scope() {
  if (steps_->marks_.leave != nullptr) steps_->marks_.leave();
  steps_->name_.resize(outer_length_);
  if (outer_length_ == 0) steps_->times_.back().seconds = steps_->seconds() - start_;
}

}  // namespace tailcov::detail
