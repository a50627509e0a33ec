#pragma once

// Tables 1 and 2 of Ding and Zheng: the means of 100 runs at 250 x 500, and their sds. An sd of 0
// stands for one that is not recorded here.

#include <array>

#include "tailcov/options.hpp"

namespace tailcov::detail::paper {

constexpr Index kRuns = 100;
constexpr std::array kEpsilons{2.0, 0.2};

template <std::size_t Columns>
struct Row {
  double epsilon;
  Method method;
  std::array<double, Columns> means;
  std::array<double, Columns> sds{};
};

constexpr std::array kPilotColumns{"Sigma0", "Sigma", "Lambda0", "Lambda", "Gamma"};

constexpr std::array<Row<5>, 6> kPilots{{
    {2, Method::ipsn, {.482, .676, .100, .165, .592}, {.108, .273, .048, .099, .177}},
    {2, Method::flw, {.706, .921, .111, .181, .620}, {.392, .760, .053, .122, .178}},
    {2, Method::sample, {.728, .923, .135, .204, .872}, {.394, .768, .076, .147, .488}},
    {0.2, Method::ipsn, {.485, 2.105, .100, .623, .598}, {.109, 2.706, .048, .886, .182}},
    {0.2, Method::flw, {1.820, 3.371, .141, .656, .641}, {1.289, 9.982, .062, .891, .185}},
    {0.2, Method::sample, {1.913, 3.406, .326, .882, 2.135}, {1.313, 9.987, .248, 2.350, 1.147}},
}};

constexpr std::array kEstimateColumns{"Sigma0",    "Sigma",    "Sigma0u",    "Sigmau",
                                      "Sigma0^-1", "Sigma^-1", "Sigma0u^-1", "Sigmau^-1"};

constexpr std::array<Row<8>, 6> kEstimates{{
    {2,
     Method::ipsn,
     {.241, .091, .107, .122, 1.023, 2.894, 1.029, 1.161},
     {.008, 0, .012, 0, .209, 0, .210, 0}},
    {2, Method::flw, {.328, .127, .545, .632, 1.533, 2.995, 1.542, 1.621}},
    {2, Method::poet, {.479, .186, .206, .224, 1.423, 3.235, 1.430, 1.494}},
    {0.2,
     Method::ipsn,
     {.242, .219, .107, .266, 1.023, 7.155, 1.028, 5.448},
     {.009, 0, .013, 0, .210, 0, .211, 0}},
    {0.2, Method::flw, {.707, .375, 2.245, 3.098, 4.822, 11.321, 6.839, 12.611}},
    {0.2, Method::poet, {3.331, 1.381, .549, .412, 4.925, 11.616, 4.972, 9.888}},
}};

}  // namespace tailcov::detail::paper
