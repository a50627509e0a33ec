#pragma once

// The CPU's vector kernels, written once with the compiler's generic vector types. Each
// kernels_*.cpp instantiates them under its own compiler flags, with an `Isa` that provides:
//
//   Doubles, Floats, Ints, Words  vector types, from `Vectors`
//   kFormat                       a `ScreenFormat` whose right width is two vectors of words
//   multiply_add(lanes, a, b)     lanes + the products of the left bytes a and the right bytes b
//   sign_bits(ints)               the sign bit of each element, packed into an integer
//
// Nothing here may call an inline function from another header. The linker keeps one copy of such a
// function for the whole program, and might keep the one compiled with instructions that the
// processor lacks. That is why this file uses C arrays and builtins.

#include <cstdint>

#include "host/kernels.hpp"

// NOLINTBEGIN(*-avoid-c-arrays)
namespace tailcov::detail {

template <int Bytes>
struct Vectors {
  using Doubles [[gnu::vector_size(Bytes)]] = double;
  using Floats [[gnu::vector_size(Bytes)]] = float;
  using Ints [[gnu::vector_size(Bytes)]] = std::int32_t;
  using Words [[gnu::vector_size(Bytes)]] = std::uint32_t;
};

template <class Isa>
class KernelTemplates {
 public:
  static constexpr Kernels table() noexcept {
    return {.huber_sums = huber_sums, .pair_sums = pair_sums, .screen = screen, .format = kFormat};
  }

 private:
  using Doubles = typename Isa::Doubles;
  using Floats = typename Isa::Floats;
  using Ints = typename Isa::Ints;
  using Words = typename Isa::Words;

  static constexpr ScreenFormat kFormat = Isa::kFormat;
  static constexpr std::int64_t kDoubles = sizeof(Doubles) / sizeof(double);
  static constexpr std::int64_t kWords = sizeof(Words) / sizeof(std::uint32_t);
  static constexpr std::int64_t kLeft = kFormat.left_width;
  static constexpr std::int64_t kRight = kFormat.right_width;
  static constexpr std::int64_t kVectors = kRight / kWords;

  using Tile = Words[kLeft][kVectors];

  template <class Vector>
  static Vector load(const void* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static double total(Doubles vector) {
    double sum = 0;
    for (int k = 0; k < kDoubles; ++k) sum += vector[k];
    return sum;
  }

  static HuberSums huber_sums(const double* values, const double* weights, std::int64_t count,
                              double mean, double level) {
    const double inverse = 1 / level;
    const Doubles zero{};
    Doubles below{};
    Doubles above{};
    Doubles inner{};
    Doubles sum{};
    Doubles squares{};
    for (std::int64_t i = 0; i < count; i += kDoubles) {
      const Doubles t = (load<Doubles>(values + i) - mean) * inverse;
      const auto weight = load<Doubles>(weights + i);
      const auto low = t < -1;
      const auto high = t > 1;
      const Doubles kept = (low | high) ? zero : t;
      below += low ? weight : zero;
      above += high ? weight : zero;
      inner += (low | high) ? zero : weight;
      sum += weight * kept;
      squares += weight * kept * kept;
    }
    return {total(below), total(above), total(inner), total(sum), total(squares)};
  }

  // Long columns are summed a band of rows at a time, so that the pairs which share a column find
  // that part of it in the L2 cache.
  static void pair_sums(NumberedColumns of_row, NumberedColumns of_col, std::int64_t padded_rows,
                        Pair* pairs, std::int64_t count) {
    constexpr std::int64_t kBand = 1024;
    sum_band<false>(of_row, of_col, padded_rows < kBand ? padded_rows : kBand, pairs, count);
    for (std::int64_t rest = padded_rows - kBand; rest > 0; rest -= kBand) {
      of_row.values += kBand;
      of_col.values += kBand;
      sum_band<true>(of_row, of_col, rest < kBand ? rest : kBand, pairs, count);
    }
  }

  // Stores or adds the pairs' sums over the first `rows` rows. Working on four pairs at once hides
  // the latency of the additions. If fewer than four remain, the last pair is repeated, and its
  // repeats are discarded.
  template <bool Adds>
  static void sum_band(NumberedColumns of_row, NumberedColumns of_col, std::int64_t rows,
                       Pair* pairs, std::int64_t count) {
    constexpr int kGroup = 4;
    for (std::int64_t first = 0; first < count; first += kGroup) {
      Pair* group[kGroup];
      const double* left[kGroup];
      const double* right[kGroup];
      for (int k = 0; k < kGroup; ++k) {
        group[k] = pairs + (first + k < count ? first + k : count - 1);
        left[k] = of_row.values + (group[k]->row - of_row.first) * of_row.stride;
        right[k] = of_col.values + (group[k]->col - of_col.first) * of_col.stride;
      }
      Doubles sums[kGroup]{};
      Doubles squares[kGroup]{};
      for (std::int64_t i = 0; i < rows; i += kDoubles) {
#pragma GCC unroll 4
        for (int k = 0; k < kGroup; ++k) {
          const Doubles product = load<Doubles>(left[k] + i) * load<Doubles>(right[k] + i);
          sums[k] += product;
          squares[k] += product * product;
        }
      }
#pragma GCC unroll 4
      for (int k = 0; k < kGroup; ++k) {
        if (Adds && first + k >= count) break;
        group[k]->mean = Adds ? group[k]->mean + total(sums[k]) : total(sums[k]);
        group[k]->sd = Adds ? group[k]->sd + total(squares[k]) : total(squares[k]);
      }
    }
  }

  // The screen's inner loop: sums one run of byte products for a tile of pairs, and stores or adds
  // them to its 32-bit totals. The accumulators (`lanes`) begin at `starts`, and all stay in
  // registers, which GCC manages only if this is not inlined.
  template <bool Adds>
  [[gnu::noinline]] static void sum_run(const std::uint32_t* left, const std::uint32_t* right,
                                        const std::uint32_t* starts, std::int64_t words,
                                        Tile& totals) {
    Tile lanes;
#pragma GCC unroll 32
    for (int k = 0; k < kLeft * kVectors; ++k) {
      lanes[k / kVectors][k % kVectors] = load<Words>(starts + k % kVectors * kWords);
    }
    for (std::int64_t word = 0; word < words; ++word, left += kLeft, right += kRight) {
#pragma GCC unroll 32
      for (int k = 0; k < kLeft * kVectors; ++k) {
        Words& lane = lanes[k / kVectors][k % kVectors];
        lane = Isa::multiply_add(lane, Words{} + left[k / kVectors],
                                 load<Words>(right + k % kVectors * kWords));
      }
    }
#pragma GCC unroll 32
    for (int k = 0; k < kLeft * kVectors; ++k) {
      const Words lane = lanes[k / kVectors][k % kVectors];
      Words& total = totals[k / kVectors][k % kVectors];
      total =
          (Adds ? total : Words{}) + (kFormat.split_lanes ? (lane & 0xFFFF) + (lane >> 16) : lane);
    }
  }

  // One product of a left and a right panel. `starts` moves on by `starts_step` for each run.
  static void multiply_panels(const std::uint32_t* left, const std::uint32_t* right,
                              const std::uint32_t* starts, std::int64_t starts_step,
                              std::int64_t words, Tile& totals) {
    constexpr std::int64_t kRun = kFormat.words_per_run;
    sum_run<false>(left, right, starts, words < kRun ? words : kRun, totals);
    for (std::int64_t first = kRun; first < words; first += kRun) {
      starts += starts_step;
      sum_run<true>(left + first * kLeft, right + first * kRight, starts,
                    words - first < kRun ? words - first : kRun, totals);
    }
  }

  static Floats to_floats(Words words) {
    return __builtin_convertvector(load<Ints>(&words), Floats);
  }

  // Screens the tile whose first pair is `row` and `col` past the block's, and appends its
  // candidates. `ColumnBounds` gives the test.
  //
  // The sum for q is exact, because the quantiser's scales keep it from overflowing. The sum for
  // the squares may wrap, but its terms are not negative, so wrapping only lowers a lower bound.
  static Pair* screen_tile(const ScreenBlock& block, std::int64_t row, std::int64_t col,
                           Pair* next) {
    const std::int64_t runs = (block.words - 1) / kFormat.words_per_run + 1;
    Tile sums;
    Tile squares;
    static constexpr std::uint32_t kZeros[kRight]{};
    multiply_panels(block.left.values + row * block.words, block.right.values + col * block.words,
                    block.right_starts + col * runs, kRight, block.words, sums);
    multiply_panels(block.left.squares + row * block.words, block.right.squares + col * block.words,
                    kZeros, 0, block.square_words, squares);
    // With split lanes, each run's starting values have added 2^15 to both halves.
    const auto bias = static_cast<std::uint32_t>(kFormat.split_lanes ? runs << 16 : 0);
    // A bit for each pair, row by row. A whole word of them at a time makes for fewer
    // mispredictions.
    constexpr int kRowsInWord = 64 / kRight;
    std::uint64_t passed[(kLeft + kRowsInWord - 1) / kRowsInWord]{};
#pragma GCC unroll 32
    for (int k = 0; k < kLeft * kVectors; ++k) {
      const int i = k / kVectors;
      const std::int64_t j = col + k % kVectors * kWords;
      const float error = block.left.errors[row + i];
      const Floats sum = to_floats(sums[i][k % kVectors] - bias);
      const Floats bound =
          Floats(Ints(sum) & 0x7FFF'FFFF) *
              (block.left.steps[row + i] * load<Floats>(block.right.steps + j)) +
          ((block.left.roots[row + i] + error) * load<Floats>(block.right.errors + j) +
           error * load<Floats>(block.right.roots + j));
      passed[i / kRowsInWord] |=
          std::uint64_t{
              Isa::sign_bits(bound * bound > block.factor * to_floats(squares[i][k % kVectors]))}
          << (k * kWords % 64);
    }
    std::int64_t first = 0;
    for (std::uint64_t bits : passed) {
      for (; bits != 0; bits &= bits - 1) {
        const std::uint64_t at = first + __builtin_ctzll(bits);
        const auto pair_row = static_cast<std::int32_t>(block.first_row + row + at / kRight);
        const auto pair_col = static_cast<std::int32_t>(block.first_col + col + at % kRight);
        next->row = pair_row;
        next->col = pair_col;
        next += pair_col < pair_row && pair_col < block.end_col && pair_row < block.end_row ? 1 : 0;
      }
      first += 64;
    }
    return next;
  }

  // `Kernels::screen`.
  static std::int64_t screen(const ScreenBlock& block, Pair* candidates) {
    Pair* next = candidates;
    const std::int64_t end_col = block.end_col < block.end_row ? block.end_col : block.end_row;
    for (std::int64_t col = 0; col < end_col - block.first_col; col += kRight) {
      for (std::int64_t row = 0; row < block.end_row - block.first_row; row += kLeft)
        next = screen_tile(block, row, col, next);
    }
    return next - candidates;
  }
};

}  // namespace tailcov::detail
// NOLINTEND(*-avoid-c-arrays)
