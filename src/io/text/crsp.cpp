#include "io/text/crsp.hpp"

#include <algorithm>
#include <cmath>

#include "io/text/headings.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {

void decode_crsp(Frame& frame, const Names& fields, Index field) {
  const std::string name = plain_word(fields[field]);
  const Values& values = *frame.owned;
  if (is_one_of(name, {"ret", "retx", "dlyret", "mthret"})) {
    for (Index t = 0; t < values.rows(); ++t) {
      double& value = values.row(t)[field];
      if (value <= -44 && value >= -99 && std::fmod(value, 11) == 0) value = NAN;
    }
  }
  if (!is_one_of(name, {"prc", "dlyprc", "mthprc"})) return;
  const auto factor = std::ranges::find_if(fields, [](const std::string& each) {
    return is_one_of(plain_word(each), {"cfacpr", "dlycumfacpr", "mthcumfacpr"});
  });
  for (Index t = 0; t < values.rows(); ++t) {
    double* const row = values.row(t);
    const double divisor = factor == fields.end() ? 1 : row[factor - fields.begin()];
    row[field] = row[field] != 0 && divisor > 0 ? std::abs(row[field]) / divisor : NAN;
  }
  if (factor != fields.end()) {
    frame.notes.push_back("adjusted for splits by " + in_quotes(*factor));
  } else {
    frame.table.warnings.push_back(fmt::format(
        "{} is not adjusted for splits, so each would count as a crash; download CFACPR "
        "too, or use RET without `prices`",
        in_quotes(fields[field])));
  }
}

}  // namespace tailcov::detail
