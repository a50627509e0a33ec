#include "io/hdf5/object.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <mutex>

#include "io/limits.hpp"

namespace tailcov::detail::hdf5 {
namespace {

// Throws a `FileError` with the innermost message of libhdf5's error stack, if the status is < 0.
template <class Status>
Status checked(Status status) {
  if (status >= 0) return status;
  std::array<char, 200> message{};
  const auto copy_first = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr)
      std::strncpy(static_cast<char*>(text), error->desc, 199);
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, copy_first, message.data());
  const std::string_view cause = message.data();
  if (cause.find("lock") != kNotFound && cause.find("unable") != kNotFound)
    throw FileError("another program is writing it; close it there first");
  throw FileError(fmt::format("it is cut short or damaged; libhdf5 says: {}", cause));
}

// A libhdf5 that was built without its own lock needs one for the process. Each `Id` holds it.
std::shared_ptr<void> lock_library() {
#ifdef H5_HAVE_THREADSAFE
  return {};
#else
  static std::recursive_mutex mutex;
  return std::make_shared<std::unique_lock<std::recursive_mutex> >(mutex);
#endif
}

herr_t refuse_link(const char* /*parent_file*/, const char* /*parent*/, const char* /*file*/,
                   const char* /*object*/, unsigned* /*flags*/, hid_t /*access*/, void* /*data*/) {
  return -1;
}

template <class Info>
herr_t collect_name(hid_t /*place*/, const char* name, const Info* info, void* names) noexcept {
  if constexpr (std::is_same_v<Info, H5L_info_t>) {
    if (info->type != H5L_TYPE_HARD) return 0;
  }
  try {
    static_cast<Names*>(names)->emplace_back(name);
    return 0;
  } catch (const std::bad_alloc&) {
    return -1;
  }
}

using LibraryMemory = std::unique_ptr<void, herr_t (*)(void*)>;

}  // namespace

Quiet::Quiet() {
  const auto lock = lock_library();
  H5Eget_auto2(H5E_DEFAULT, &handler_, &handler_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Quiet::~Quiet() { H5Eset_auto2(H5E_DEFAULT, handler_, handler_data_); }

Id::Id(hid_t id)
    : id_(new hid_t(checked(id)), [lock = lock_library()](const hid_t* owned) {
        H5Idec_ref(*owned);
        delete owned;
      }) {}

Object Object::open(const std::filesystem::path& file, const Context::Settings& settings) {
  const auto lock = lock_library();
  const Id links(H5Pcreate(H5P_LINK_ACCESS));
  checked(H5Pset_elink_cb(links, refuse_link, nullptr));
  const Id opened(H5Fopen(file.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  return {Id(H5Oopen(opened, "/", links)), links, &settings};
}

std::optional<Object> Object::child(const std::string& path) const {
  Object found = *this;
  for (const std::filesystem::path& part : std::filesystem::path(path).relative_path()) {
    if (part.empty() || part == ".") continue;
    if (!found.is_group() || checked(H5Lexists(found.id_, part.c_str(), links_)) == 0) return {};
    H5L_info_t link{};
    checked(H5Lget_info(found.id_, part.c_str(), &link, links_));
    const hid_t id = H5Oopen(found.id_, part.c_str(), links_);
    if (id < 0 && link.type != H5L_TYPE_HARD) {
      throw FileError(fmt::format(
          "{} is a link to another file, or to nothing, and is not followed; give that file",
          in_quotes(path)));
    }
    found = sibling(id);
  }
  return found;
}

std::optional<Object> Object::attribute(const std::string& name) const {
  if (checked(H5Aexists(id_, name.c_str())) == 0) return {};
  return sibling(H5Aopen(id_, name.c_str(), H5P_DEFAULT));
}

std::string Object::text_attribute(const std::string& name) const {
  const std::optional<Object> found = attribute(name);
  const Names all = found && found->holds_text() ? found->texts() : Names{};
  return all.empty() ? "" : all[0];
}

Names Object::attribute_names() const {
  Names names;
  checked(H5Aiterate2(id_, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect_name<H5A_info_t>, &names));
  return names;
}

Names Object::descendants() const {
  Names names;
  checked(H5Lvisit(id_, H5_INDEX_NAME, H5_ITER_INC, collect_name<H5L_info_t>, &names));
  return names;
}

// The attribute DIMENSION_LIST has a list of references for each axis.
std::optional<Object> Object::scale(Index axis) const {
  const std::optional<Object> list = attribute("DIMENSION_LIST");
  if (!list || list->type_class() != H5T_VLEN) return {};
  std::vector<hvl_t> axes(list->affordable_count(sizeof(hvl_t)));
  list->read_all(Id(H5Tvlen_create(H5T_STD_REF_OBJ)), axes.data());
  std::vector<LibraryMemory> owned;
  owned.reserve(axes.size());
  for (const hvl_t& each : axes) owned.emplace_back(each.p, H5free_memory);
  if (axis >= std::ssize(axes) || axes[axis].len == 0) return {};
  return sibling(H5Rdereference2(id_, H5P_DEFAULT, H5R_OBJECT, axes[axis].p));
}

std::string Object::name() const {
  std::string path(checked(H5Iget_name(id_, nullptr, 0)), '\0');
  checked(H5Iget_name(id_, path.data(), path.size() + 1));
  return path.substr(path.rfind('/') + 1);
}

bool Object::is_group() const { return H5Iget_type(id_) == H5I_GROUP; }
bool Object::is_attribute() const { return H5Iget_type(id_) == H5I_ATTR; }
Id Object::type() const { return Id(is_attribute() ? H5Aget_type(id_) : H5Dget_type(id_)); }
Id Object::space() const { return Id(is_attribute() ? H5Aget_space(id_) : H5Dget_space(id_)); }

H5T_class_t Object::type_class() const {
  return is_attribute() || H5Iget_type(id_) == H5I_DATASET ? H5Tget_class(type()) : H5T_NO_CLASS;
}

bool Object::holds_numbers() const {
  const H5T_class_t kind = type_class();
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) return false;
  // libhdf5's conversions trust these, and overrun their buffers if they are damaged.
  const Id own = type();
  const std::size_t bytes = H5Tget_size(own);
  if (bytes > 16 || H5Tget_offset(own) + H5Tget_precision(own) > 8 * bytes)
    throw FileError("it is damaged: a type of number has an impossible size");
  return true;
}

bool Object::holds_text() const { return type_class() == H5T_STRING; }

bool Object::holds_single_precision() const {
  return type_class() == H5T_FLOAT && H5Tget_size(type()) <= sizeof(float);
}

int Object::integer_bits() const {
  return type_class() == H5T_INTEGER ? static_cast<int>(H5Tget_precision(type())) : 0;
}

bool Object::is_stored_elsewhere() const {
  if (H5Iget_type(id_) != H5I_DATASET) return false;
  const Id properties(H5Dget_create_plist(id_));
  return H5Pget_layout(properties) == H5D_VIRTUAL || H5Pget_external_count(properties) > 0;
}

Indices Object::shape() const {
  // Asking for a virtual dataset's extent can open its sources.
  if (type_class() == H5T_NO_CLASS || is_stored_elsewhere()) return {};
  const Id own = space();
  std::vector<hsize_t> extents(checked(H5Sget_simple_extent_ndims(own)));
  checked(H5Sget_simple_extent_dims(own, extents.data(), nullptr));
  double cells = 1;
  for (const hsize_t extent : extents) cells *= static_cast<double>(std::max<hsize_t>(extent, 1));
  if (cells > 0x1p56)
    throw FileError(fmt::format("it declares {:g} values, and so is damaged", cells));
  return {extents.begin(), extents.end()};
}

Index Object::chunk_height() const {
  const Id properties(H5Dget_create_plist(id_));
  hsize_t height = 1;
  if (H5Pget_layout(properties) == H5D_CHUNKED) checked(H5Pget_chunk(properties, 1, &height));
  return std::max<Index>(static_cast<Index>(height), 1);
}

std::optional<double> Object::fill_value() const {
  const Id properties(H5Dget_create_plist(id_));
  H5D_fill_value_t state{};
  checked(H5Pfill_value_defined(properties, &state));
  if (state != H5D_FILL_VALUE_USER_DEFINED) return {};
  double value = 0;
  checked(H5Pget_fill_value(properties, H5T_NATIVE_DOUBLE, &value));
  return value;
}

void Object::require_readable() const {
  if (H5Iget_type(id_) != H5I_DATASET) return;
  if (is_stored_elsewhere()) {
    throw FileError(
        fmt::format("{} has its values in other files, and links to those are not followed; copy "
                    "them into one with h5repack",
                    in_quotes(name())));
  }
  const Id properties(H5Dget_create_plist(id_));
  for (int k = 0; k < H5Pget_nfilters(properties); ++k) {
    std::array<char, 40> filter{};
    std::size_t parameters = 0;
    if (H5Zfilter_avail(H5Pget_filter2(properties, k, nullptr, &parameters, nullptr,
                                       filter.size() - 1, filter.data(), nullptr)) > 0)
      continue;
    throw FileError(fmt::format(
        "{} is packed with {}, which libhdf5 lacks; save it with gzip, or set HDF5_PLUGIN_PATH",
        in_quotes(name()), in_quotes(filter.data())));
  }
}

Index Object::affordable_count(Index bytes_each) const {
  require_readable();
  const Index count = checked(H5Sget_simple_extent_npoints(space()));
  require_within_budget(
      static_cast<Index>(std::min(to_double(count) * to_double(bytes_each), 0x1p62)), *settings_);
  return count;
}

void Object::read_all(hid_t memory_type, void* values) const {
  if (values == nullptr) return;
  checked(is_attribute() ? H5Aread(id_, memory_type, values)
                         : H5Dread(id_, memory_type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}

std::vector<double> Object::numbers() const {
  if (!holds_numbers())
    throw FileError(fmt::format("it is damaged: {} should hold numbers", in_quotes(name())));
  std::vector<double> values(affordable_count(sizeof(double)));
  read_all(H5T_NATIVE_DOUBLE, values.data());
  return values;
}

Names Object::texts() const {
  Names names;
  if (!holds_text()) {
    const bool is_single = holds_single_precision();
    names.reserve(affordable_count(sizeof(std::string)));
    for (const double value : numbers()) {
      if (value == std::floor(value)) {
        names.push_back(fmt::format("{:.0f}", value));
      } else {
        names.push_back(is_single ? fmt::format("{}", static_cast<float>(value))
                                  : fmt::format("{}", value));
      }
    }
    return names;
  }
  const Id own = type();
  if (checked(H5Tis_variable_str(own)) > 0) {
    std::vector<char*> starts(affordable_count(2 * sizeof(std::string)));
    std::vector<LibraryMemory> owned;
    owned.reserve(starts.size());
    read_all(own, static_cast<void*>(starts.data()));
    for (char* start : starts) owned.emplace_back(start, H5free_memory);
    for (const char* start : starts) names.emplace_back(start != nullptr ? start : "");
    return names;
  }
  const std::size_t width = H5Tget_size(own);
  std::vector<char> bytes(affordable_count(static_cast<Index>(2 * width + sizeof(std::string))) *
                          width);
  read_all(own, bytes.data());
  for (std::size_t at = 0; at < bytes.size(); at += width) {
    const std::string_view text(&bytes[at], width);
    names.emplace_back(text.substr(0, text.find('\0')));
  }
  return names;
}

void Object::read_slab(const Indices& start, const Indices& count, hid_t memory_type,
                       void* values) const {
  const std::vector<hsize_t> first(start.begin(), start.end());
  const std::vector<hsize_t> extents(count.begin(), count.end());
  const Id selection = space();
  checked(H5Sselect_hyperslab(selection, H5S_SELECT_SET, first.data(), nullptr, extents.data(),
                              nullptr));
  const Id memory(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
  checked(H5Dread(id_, memory_type, memory, selection, H5P_DEFAULT, values));
}

void Object::read(const Indices& start, const Indices& count, double* values) const {
  read_slab(start, count, H5T_NATIVE_DOUBLE, values);
}

void Object::read(const Indices& start, const Indices& count, float* values) const {
  read_slab(start, count, H5T_NATIVE_FLOAT, values);
}

}  // namespace tailcov::detail::hdf5
