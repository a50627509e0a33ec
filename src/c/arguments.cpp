#include "c/arguments.hpp"

#include <span>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "util/option_fields.hpp"

namespace tailcov::detail::c {
namespace {

// Reads a struct that starts with its own size. Fields that an older caller lacks keep their
// defaults from `value`. Fields that a newer caller adds must be zero.
template <class Struct>
Struct read_tagged(const Struct* given, Struct value, const char* name) {
  constexpr std::size_t kField = 8;
  constexpr std::size_t kMaxBytes = 4096;
  if (given == nullptr) return value;
  std::size_t size = 0;
  std::memcpy(&size, given, sizeof size);
  if (size == 0 || size % kField != 0 || size > kMaxBytes) {
    throw ArgumentError(
        fmt::format("the size of the {} is {}; call tailcov_{}_init first", name, size, name));
  }
  const std::span bytes(
      static_cast<const char*>(static_cast<const void*>(given)),  // NOLINT(*-void)
      size);
  const std::size_t known = std::min(size, sizeof value);
  if (std::ranges::any_of(bytes.subspan(known), [](char byte) { return byte != 0; })) {
    throw ArgumentError(
        fmt::format("the {} set a field that tailcov {} does not have", name, TAILCOV_VERSION));
  }
  std::memcpy(&value, given, known);
  return value;
}

int narrowed(std::int64_t number, const char* name) {
  if (!std::in_range<int>(number))
    throw ArgumentError(fmt::format("`{}` cannot be {}", name, number));
  return static_cast<int>(number);
}

std::vector<std::string> names_of(const char* const* names, Index count) {
  std::vector<std::string> texts;
  for (Index k = 0; names != nullptr && k < count; ++k) {
    texts.emplace_back(&required(names[k], "a label"));
  }
  return texts;
}

// Each `decode` sets a field of `Options` from its C form, which differs from the default.
void decode(double number, std::string_view /*name*/, auto& field) { field = number; }
void decode(std::int64_t number, std::string_view /*name*/, bool& field) { field = number != 0; }
void decode(std::int64_t number, std::string_view /*name*/, std::optional<Index>& field) {
  field = number;
}

template <class Enum>
requires std::is_enum_v<Enum>
void decode(std::int64_t number, std::string_view name, Enum& field) {
  field = enumerator(number, names(field).back().first, name);
}

void decode(std::int64_t number, std::string_view /*name*/,
            std::variant<FactorRule, Index>& field) {
  field = number;
  if (number <= TAILCOV_FACTORS_EDGE && number >= TAILCOV_FACTORS_GROWTH)
    field = static_cast<FactorRule>(TAILCOV_FACTORS_EDGE - number);
}

void decode(std::int64_t number, std::string_view name, std::variant<Automatic, bool>& field) {
  field = enumerator(number, TAILCOV_SCALE_COLUMNS_OFF, name) == TAILCOV_SCALE_COLUMNS_ON;
}

// 0 stands for `Automatic`, so -1 stands for 0.
void decode(std::int64_t number, std::string_view /*name*/, std::variant<Automatic, Index>& field) {
  field = number == -1 ? 0 : number;
}

}  // namespace

tailcov_settings default_settings() noexcept {
  tailcov_settings settings{};
  settings.device = Context::Settings{}.device;
  return settings;
}

tailcov_options default_options() noexcept {
  tailcov_options options{};
  options.factors = TAILCOV_FACTORS_EDGE;
  options.threshold = 1;
  options.repair = 1;
  options.max_pairs = -1;
  return options;
}

Context::Settings settings_of(const tailcov_settings* given) {
  const tailcov_settings own = read_tagged(given, default_settings(), "settings");
  Context::Settings settings{
      .backend = enumerator(own.backend, BackendKind::reference, "backend"),
      .instructions = enumerator(own.instructions, InstructionSet::neon_dotprod, "instructions"),
      .threads = narrowed(own.threads, "threads"),
      .memory_budget = own.memory_budget,
      .device = narrowed(own.device, "device"),
      .stream = own.stream,
      .device_memory_budget = own.device_memory_budget};
  if (own.device_count == TAILCOV_ALL_DEVICES) {
    settings.devices = all_devices();
  } else if (own.device_count < 0) {
    throw ArgumentError(fmt::format("`device_count` cannot be {}", own.device_count));
  }
  for (Index k = 0; k < own.device_count; ++k)
    settings.devices.push_back(narrowed((&required(own.devices, "`devices`"))[k], "devices"));
  if (own.progress != nullptr) {
    settings.progress = [own](const Progress& progress) {
      return own.progress(std::string(progress.step).c_str(), progress.fraction,
                          own.progress_data) != 0;
    };
  }
  return settings;
}

Options options_of(const tailcov_options* given) {
  const tailcov_options defaults = default_options();
  const tailcov_options own = read_tagged(given, defaults, "options");
  Options options;
  for_each_option([&]<class Value, class CValue>(const OptionField<Value, CValue>& field) {
    if (own.*field.c_member != defaults.*field.c_member)
      decode(own.*field.c_member, field.name, options.*field.member);
    if constexpr (std::is_assignable_v<Value&, CrossValidated>) {
      if (own.*field.c_cross_validate != 0) options.*field.member = CrossValidated{};
    }
  });
  return options;
}

tailcov_problem default_problem() noexcept {
  tailcov_problem problem{};
  problem.risk_aversion = PortfolioProblem{}.risk_aversion;
  return problem;
}

PortfolioProblem problem_of(const tailcov_problem* given, Index variables) {
  const tailcov_problem own = read_tagged(given, default_problem(), "problem");
  const auto vector_of = [](const double* values, Index count) {
    return values == nullptr ? std::vector<double>{} : std::vector(values, values + count);
  };
  const MatrixView view = own.constraints != nullptr ? view_of(*own.constraints) : MatrixView();
  if (view.space() != MemorySpace::host)
    throw ArgumentError("`constraints` must be in host memory");
  Matrix constraints(view.rows(), view.cols());
  for (Index j = 0; j < view.cols(); ++j) {
    for (Index i = 0; i < view.rows(); ++i) constraints(i, j) = view(i, j);
  }
  return {.alpha = vector_of(own.alpha, variables),
          .risk_aversion = own.risk_aversion,
          .lower = vector_of(own.lower, variables),
          .upper = vector_of(own.upper, variables),
          .constraints = std::move(constraints),
          .constraint_lower = vector_of(own.constraint_lower, view.rows()),
          .constraint_upper = vector_of(own.constraint_upper, view.rows()),
          .benchmark = vector_of(own.benchmark, variables),
          .previous = vector_of(own.previous, variables),
          .cost = own.cost};
}

MatrixView view_of(const tailcov_matrix& matrix) {
  return {enumerator(matrix.type, TAILCOV_FLOAT, "type") == TAILCOV_FLOAT
              ? MatrixView::Pointer(static_cast<const float*>(matrix.values))
              : MatrixView::Pointer(static_cast<const double*>(matrix.values)),
          matrix.rows,
          matrix.cols,
          enumerator(matrix.order, Order::row_major, "order"),
          matrix.stride,
          enumerator(matrix.space, MemorySpace::device, "space")};
}

Labels labels_of(const tailcov_labels* given, const MatrixView& data) {
  if (given == nullptr) return {};
  return {.rows = names_of(given->rows, data.rows()),
          .columns = names_of(given->columns, data.cols())};
}

}  // namespace tailcov::detail::c
