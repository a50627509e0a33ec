// Each operation of a back end against its definition. Step V's scan is in
// core/threshold/screen_test.cpp.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "core/statistics/huber.hpp"
#include "linalg/sparse.hpp"
#include "reference/reference.hpp"
#include "support/algebra.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

// In all shapes but one, neither side is a multiple of a warp or a tile. The larger shapes take
// several thread blocks.
class Operation : public testing::TestWithParam<Shape> {
 protected:
  static Index rows() { return GetParam().rows; }
  static Index cols() { return GetParam().cols; }
  static Matrix sample(std::uint64_t seed = 1) { return gaussian(rows(), cols(), seed); }
  static std::vector<double> values(Index count, std::uint64_t seed) {
    return test::column_of(gaussian(count, 1, seed), 0);
  }
};

INSTANTIATE_TEST_SUITE_P(Shapes, Operation,
                         testing::Values(Shape{2, 3}, Shape{32, 64}, Shape{37, 301},
                                         Shape{271, 35}),
                         shape_name);

void expect_near(const MatrixView& actual, const MatrixView& expected) {
  EXPECT_LE(relative_error(actual, expected), kAgreement);
}

double sum_of(Index count, const std::function<double(Index)>& term) {
  double sum = 0;
  for (Index k = 0; k < count; ++k) sum += term(k);
  return sum;
}

double squared_distance(const Matrix& data, Index s, Index t) {
  return sum_of(data.cols(), [&](Index j) { return std::pow(data(s, j) - data(t, j), 2); });
}

TEST_P(Operation, UploadsEveryTypeOrderAndStride) {
  const Matrix doubles = gaussian(rows() + cols() + 3, rows() + cols(), 2);
  const std::vector<float> floats(doubles.data(), doubles.data() + doubles.rows() * doubles.cols());
  for (const std::int64_t budget : {0, 120'000}) {
    on_each_backend(
        [&](Backend& backend) {
          for (const MatrixView::Pointer data :
               {MatrixView::Pointer(doubles.data()), {floats.data()}}) {
            for (const Order order : {Order::column_major, Order::row_major}) {
              for (const Index stride : {Index{0}, doubles.rows()}) {
                const MatrixView view(data, rows(), cols(), order, stride);
                EXPECT_EQ(relative_error(downloaded(backend, uploaded(backend, view)), view), 0);
              }
            }
          }
        },
        Context({.device_memory_budget = budget}));
  }
}

TEST_P(Operation, ProfilesColumnsAndFindsRowsOfZeros) {
  Matrix data = sample();
  for (Index j = 0; j < cols(); ++j) {
    data(rows() - 1, j) = 0;
    data(0, j) = j + 1 == cols() ? 1e-300 : 0;
  }
  data(rows() - 1, 0) = NAN;
  Matrix spoilt = sample();
  spoilt(rows() - 1, 0) = NAN;
  spoilt(1, 1) = -HUGE_VAL;
  for (Index t = 0; t < rows(); ++t) {
    spoilt(t, cols() - 1) = spoilt(t, 0);
    for (Index j = 2; j + 1 < cols(); ++j) spoilt(t, j) = (t + j) % 2 == 0 ? 7 : spoilt(t, j);
  }
  on_each_backend([&](Backend& backend) {
    EXPECT_EQ(backend.columns().zero_rows(uploaded(backend, data)), std::vector{rows() - 1});
    const auto profiles = backend.columns().profile_columns(uploaded(backend, spoilt));
    for (Index j = 0; j < cols(); ++j) {
      std::vector<double> seen = test::column_of(spoilt, j);
      std::erase_if(seen, [](double value) { return std::isnan(value); });
      const auto [range, fingerprint, tied] = profiles[j];
      EXPECT_EQ(range.least, std::ranges::min(seen));
      EXPECT_EQ(range.most, std::ranges::max(seen));
      EXPECT_EQ(range.observed, std::ssize(seen));
      EXPECT_EQ(tied, seen.size() == 1 || 2 * std::ranges::count(seen, 7) > std::ssize(seen)) << j;
      EXPECT_EQ(fingerprint == profiles[0].fingerprint, j == 0 || j + 1 == cols());
    }
  });
}

TEST_P(Operation, MarksAndFillsGaps) {
  const Matrix whole = sample();
  const auto is_gap = [](Index t, Index j) { return (t + 2 * j) % 5 == 0; };
  const Matrix scores = gaussian(rows(), 2, 1);
  const Matrix basis = gaussian(cols(), 2, 2);
  const auto with_gaps = [&](const std::function<double(Index, Index)>& filling) {
    return matrix_of(rows(), cols(),
                     [&](Index t, Index j) { return is_gap(t, j) ? filling(t, j) : whole(t, j); });
  };
  on_each_backend([&](Backend& backend) {
    const Array data = uploaded(backend, with_gaps([](Index, Index) { return NAN; }));
    const Array observed = backend.memory().allocate(rows(), cols());
    backend.columns().mark_observed(data, observed);
    backend.columns().fill_gaps(data, observed, uploaded(backend, scores),
                                uploaded(backend, basis));
    EXPECT_LE(relative_error(downloaded(backend, data), with_gaps([&](Index t, Index j) {
                               return scores(t, 0) * basis(j, 0) + scores(t, 1) * basis(j, 1);
                             })),
              1e-15);
    backend.columns().fill_gaps(data, observed, {}, {});
    EXPECT_EQ(relative_error(downloaded(backend, data), with_gaps([](Index, Index) { return 0; })),
              0);
  });
}

TEST_P(Operation, KeepsRowsAndColumnsInPlace) {
  const Matrix data = sample();
  std::vector<Index> kept_rows = all_indices(rows());
  std::vector<Index> kept_cols = all_indices(cols());
  std::erase_if(kept_rows, [](Index i) { return i % 5 == 0; });
  std::erase_if(kept_cols, [](Index j) { return j % 7 == 1; });
  on_each_backend(
      [&](Backend& backend) {
        Array array = uploaded(backend, data);
        backend.columns().keep(array, kept_rows, kept_cols);
        expect_near(downloaded(backend, array),
                    matrix_of(std::ssize(kept_rows), std::ssize(kept_cols),
                              [&](Index i, Index j) { return data(kept_rows[i], kept_cols[j]); }));
      },
      Context({.device_memory_budget = 140'000}));
}

TEST_P(Operation, CentresAndScales) {
  const Matrix data = sample();
  const std::vector<double> by_row = values(rows(), 2);
  const std::vector<double> by_column = values(cols(), 3);
  on_each_backend([&](Backend& backend) {
    const Array array = uploaded(backend, data);
    backend.columns().subtract_from_columns(array, by_column);
    backend.columns().scale(array, by_row, by_column);
    backend.columns().scale(array, by_row, {});
    backend.columns().scale(array, {}, by_column);
    expect_near(downloaded(backend, array), matrix_of(rows(), cols(), [&](Index i, Index j) {
                  return (data(i, j) - by_column[j]) * std::pow(by_row[i] * by_column[j], 2);
                }));
  });
}

TEST_P(Operation, TakesNormsAndProjectionNorms) {
  const Matrix data = sample();
  const Matrix scores = gaussian(rows(), 3, 2);
  const Matrix basis = gaussian(cols(), 3, 3);
  const Matrix explained = times(scores, MatrixView(basis).transposed());
  const auto row_norms = [&](double share) {
    return matrix_of(rows(), 1, [&](Index t, Index) {
      return sum_of(cols(),
                    [&](Index j) { return std::pow(data(t, j) - share * explained(t, j), 2); });
    });
  };
  on_each_backend([&](Backend& backend) {
    const Array array = uploaded(backend, data);
    expect_near(backend.columns().squared_column_norms(array),
                matrix_of(cols(), 1, [&](Index j, Index) {
                  return sum_of(rows(), [&](Index t) { return data(t, j) * data(t, j); });
                }));
    const std::vector<double> by_row = column_of(gaussian(rows(), 1, 8), 0);
    const std::vector<double> by_column = column_of(gaussian(cols(), 1, 9), 0);
    const std::vector<SquareSums> sums = backend.columns().weighted_squares(array, by_row);
    for (const int power : {1, 2}) {
      expect_near(matrix_of(cols(), 1,
                            [&](Index j, Index) {
                              return power == 1 ? sums[j].terms : sums[j].squared_terms;
                            }),
                  matrix_of(cols(), 1, [&](Index j, Index) {
                    return sum_of(rows(), [&](Index t) {
                      return std::pow(by_row[t] * data(t, j) * data(t, j), power);
                    });
                  }));
    }
    expect_near(backend.columns().absolute_row_sums(array, by_column),
                matrix_of(rows(), 1, [&](Index t, Index) {
                  return sum_of(cols(),
                                [&](Index j) { return by_column[j] * std::abs(data(t, j)); });
                }));
    expect_near(backend.columns().squared_row_norms(array, {}, {}), row_norms(0));
    expect_near(backend.columns().squared_row_norms(array, uploaded(backend, scores),
                                                    uploaded(backend, basis)),
                row_norms(1));
    backend.columns().square(array);
    expect_near(downloaded(backend, array), matrix_of(rows(), cols(), [&](Index t, Index j) {
                  return data(t, j) * data(t, j);
                }));
  });
}

TEST_P(Operation, Multiplies) {
  const Matrix left = sample(1);
  const Matrix right = sample(2);
  const Matrix mixed = times(left, MatrixView(right).transposed());
  on_each_backend([&](Backend& backend) {
    const Array a = uploaded(backend, left);
    const Array b = uploaded(backend, right);
    expect_near(downloaded(backend, gram_matrix(backend, transposed(a))),
                times(MatrixView(left).transposed(), left));
    expect_near(downloaded(backend, gram_matrix(backend, a)),
                times(left, MatrixView(left).transposed()));
    const Array square = product(backend, a, transposed(b));
    backend.dense().multiply(a, transposed(b), square, {.alpha = 3, .beta = -1});
    backend.dense().add_own_transpose(square);
    expect_near(downloaded(backend, square), matrix_of(rows(), rows(), [&](Index i, Index j) {
                  return 2 * (mixed(i, j) + mixed(j, i));
                }));

    const Array sum = backend.memory().allocate(rows(), 1);
    backend.dense().axpby(a.column_range(1, 1), sum, {.alpha = 2});
    backend.dense().axpby(b.column_range(2, 1), sum, {.alpha = -1, .beta = 0.5});
    EXPECT_NEAR(backend.dense().dot(sum, a.column_range(0, 1)),
                sum_of(rows(), [&](Index t) { return (left(t, 1) - right(t, 2)) * left(t, 0); }),
                kAgreement);
  });
}

TEST_P(Operation, SolvesEigenproblemsFromTheLowerTriangle) {
  const Matrix data = sample();
  const Matrix whole = times(data, MatrixView(data).transposed());
  const Matrix lower =
      matrix_of(rows(), rows(), [&](Index i, Index j) { return i < j ? NAN : whole(i, j); });
  const auto spectrum = reference::spectrum(Eigen::MatrixXd::Map(whole.data(), rows(), rows()));
  const std::vector leading{spectrum.values[0], spectrum.values[1]};
  on_each_backend([&](Backend& backend) {
    const Array matrix = uploaded(backend, lower);
    const Array vectors = backend.memory().allocate(rows(), 2);
    expect_near(backend.dense().leading_eigenpairs(matrix, vectors), leading);
    const Matrix found = downloaded(backend, vectors);
    expect_near(found, matrix_of(rows(), 2, [&](Index i, Index k) {
                  return spectrum.vectors(i, k) *
                         std::copysign(1, spectrum.vectors(0, k) * found(0, k));
                }));
    if (backend.memory().view(matrix).space() == MemorySpace::host) {
      const auto estimates = backend.dense().estimate_eigenvalues(matrix, 2);
      EXPECT_LE(relative_error(estimates.value_or(std::vector<double>{}), leading), 1e-8);
    }
    EXPECT_EQ(
        backend.dense().count_eigenvalues_above(matrix, std::midpoint(leading[0], leading[1])), 1);
    for (const double margin : {-1e-6, 1e-6}) {
      const Matrix gap = matrix_of(rows(), rows(), [&](Index i, Index j) {
        return (i == j ? leading[0] * (1 + margin) : 0) - lower(i, j);
      });
      EXPECT_EQ(backend.dense().cholesky(uploaded(backend, gap)), margin > 0);
    }
  });
}

// Columns of heavy tails, of ties, and of two values, under equal, falling and partly zero weights.
TEST_P(Operation, SolvesForHuberMeans) {
  const Matrix noise = sample();
  const Index width = std::min<Index>(cols(), 21);
  const Matrix data = matrix_of(rows(), width, [&](Index t, Index j) {
    if (j % 3 == 0) return std::pow(noise(t, j), 3);
    return j % 3 == 1 ? std::round(noise(t, j) / 3) : to_double(t % 2 * j);
  });
  const double z = default_huber_z(rows(), cols());
  for (const int kind : {0, 1, 2}) {
    Eigen::VectorXd weights(rows());
    for (Index t = 0; t < rows(); ++t)
      weights[t] =
          kind == 1 ? std::exp2(to_double(t) / 17) : to_double(kind == 2 && t % 5 == 3 ? 0 : 1);
    if (kind == 1) weights /= weights.mean();
    for (const HuberLevel level : {HuberLevel{Automatic{}}, {0.3}, {1e-9}}) {
      const HuberMeans expected = reference::huber_means(
          Eigen::MatrixXd::Map(data.data(), rows(), width), weights, level, z);
      on_each_backend([&](Backend& backend) {
        const HuberMeans actual = detail::huber_means(
            backend, uploaded(backend, data), {weights.data(), weights.data() + rows()}, level, z);
        expect_near(actual.means, expected.means);
        expect_near(actual.levels, expected.levels);
      });
    }
  }
}

// Row 1 equals row 0, and the last is near it, where there are rows enough.
Matrix with_near_rows(Matrix data) {
  for (Index j = 0; j < data.cols() && data.rows() > 3; ++j) {
    data(1, j) = data(0, j);
    data(data.rows() - 1, j) = data(0, j) + 1e-7 * data(2, j);
  }
  return data;
}

Matrix laplacian_of(const Matrix& data) {
  const Matrix weights = matrix_of(data.rows(), data.rows(), [&](Index s, Index t) {
    const double distance = squared_distance(data, s, t);
    return distance < 1e-9 ? 0 : 1 / distance;
  });
  return matrix_of(data.rows(), data.rows(), [&](Index s, Index t) {
    return s == t ? sum_of(data.rows(), [&](Index k) { return weights(s, k); }) : -weights(s, t);
  });
}

TEST_P(Operation, BuildsTheLaplacianInTiles) {
  const Matrix data = with_near_rows(sample());
  const Matrix expected = laplacian_of(data);
  const Index top = (rows() + 2) / 3;
  const Index rest = rows() - top;
  on_each_backend([&](Backend& backend) {
    const Array array = uploaded(backend, data);
    const Array norms = uploaded(backend, backend.columns().squared_row_norms(array, {}, {}));
    const Array degrees = uploaded(backend, std::vector<double>(rows()));
    const Array whole = gram_matrix(backend, array);
    std::multiset<std::pair<Index, Index>> near;
    for (const RowPair corner : {RowPair{top, 0}, {top, top}, {0, 0}}) {
      const Block tile = whole.block(corner.first, corner.second, corner.first > 0 ? rest : top,
                                     corner.second > 0 ? rest : top);
      for (const RowPair pair : backend.kendall().laplacian_tile(tile, corner, norms, degrees))
        near.emplace(pair.first, pair.second);
      expect_near(downloaded(backend, tile),
                  MatrixView(expected).block(corner.first, corner.second, tile.rows, tile.cols));
    }
    const decltype(near) planted{{1, 0}, {rows() - 1, 0}, {rows() - 1, 1}};
    EXPECT_EQ(near, rows() > 3 ? planted : decltype(near){});
  });
}

TEST_P(Operation, ReducesTheLaplacian) {
  const Matrix data = sample();
  const Matrix laplacian = laplacian_of(data);
  const Matrix gram = times(data, MatrixView(data).transposed());
  for (const Index ground : {Index{0}, rows() / 2, rows() - 1}) {
    on_each_backend([&](Backend& backend) {
      const Array root = uploaded(backend, laplacian);
      const Array products = uploaded(backend, gram);
      const Array result = backend.memory().allocate(rows(), rows());
      backend.kendall().reduce_laplacian(root, ground, products, result);
      const Matrix m = downloaded(backend, root);
      expect_near(times(m, MatrixView(m).transposed()), laplacian);
      expect_near(downloaded(backend, products), gram);
      const Matrix lower = downloaded(backend, result);
      expect_near(
          matrix_of(rows(), rows(),
                    [&](Index i, Index j) { return lower(std::max(i, j), std::min(i, j)); }),
          times(MatrixView(m).transposed(), times(gram, m)));
    });
  }
}

// The rows differ in their tenth digit, where the Gram form has none left.
TEST_P(Operation, TakesDifferencesDirectly) {
  const Matrix noise = sample();
  const Matrix data =
      matrix_of(rows(), cols(), [&](Index t, Index j) { return 1e10 + noise(t, j); });
  std::vector<RowPair> pairs;
  for (Index s = rows() - 1; s > 0; s -= 3) {
    for (Index t = s - 1; t >= 0; t -= 29) pairs.push_back({s, t});
  }
  const Index count = std::ssize(pairs);
  on_each_backend([&](Backend& backend) {
    const Array array = uploaded(backend, data);
    expect_near(backend.kendall().squared_distances(array, pairs),
                matrix_of(count, 1, [&](Index k, Index) {
                  return squared_distance(data, pairs[k].first, pairs[k].second);
                }));
    const Array differences = backend.memory().allocate(count, cols());
    backend.kendall().row_differences(array, pairs, differences);
    expect_near(downloaded(backend, differences), matrix_of(count, cols(), [&](Index k, Index j) {
                  return data(pairs[k].first, j) - data(pairs[k].second, j);
                }));
  });
}

TEST_P(Operation, WorksOnTheThresholdedCorrelations) {
  const Matrix columns = with_unit_columns(sample());
  const std::vector<double> sds = values(cols(), 2);
  const ThresholdGrid grid{.constants = {1.5}, .max_pairs = cols() * cols()};
  const double rate = 1 / std::sqrt(to_double(rows()));
  const Matrix expected = matrix_of(cols(), cols(), [&](Index i, Index j) {
    const double mean =
        sum_of(rows(), [&](Index t) { return columns(t, i) * columns(t, j); }) / to_double(rows());
    const double spread =
        sum_of(rows(), [&](Index t) { return std::pow(columns(t, i) * columns(t, j) - mean, 2); });
    return i == j
               ? 1
               : std::copysign(std::max(std::abs(mean) -
                                            1.7 * rate * std::sqrt(spread / to_double(rows() - 1)),
                                        0.0),
                               mean);
  });
  double largest = 0;
  for (Index i = 0; i < cols(); ++i)
    largest = std::max(largest, sum_of(cols(), [&](Index j) { return std::abs(expected(i, j)); }));
  on_each_backend([&](Backend& backend) {
    ThresholdCursor cursor(grid, rate);
    const auto pairs =
        backend.threshold().scan_pairs(uploaded(backend, columns), cursor, no_more_panels);
    const auto correlations = pairs->correlations(1.7 * rate, ThresholdRule::soft);
    EXPECT_NEAR(correlations->largest_row_sum(), largest, kAgreement);
    const Array image = backend.memory().allocate(cols(), 1);
    correlations->multiply(uploaded(backend, sds), image);
    expect_near(downloaded(backend, image), times(expected, sds));
    Array dense = backend.memory().allocate(cols(), cols());
    correlations->to_dense(0.25, dense);
    expect_near(downloaded(backend, dense), matrix_of(cols(), cols(), [&](Index i, Index j) {
                  return i == j ? 0.25 : expected(i, j);
                }));
    const SparseMatrix residual = correlations->release_rescaled(sds);
    expect_near(matrix_of(cols(), cols(), [&](Index i, Index j) { return entry(residual, i, j); }),
                matrix_of(cols(), cols(),
                          [&](Index i, Index j) { return expected(i, j) * sds[i] * sds[j]; }));
  });
}

}  // namespace
}  // namespace tailcov::test
