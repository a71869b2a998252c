#include <nanobind/stl/array.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "align/native/arrays.hpp"
#include "profiles/native/msa/family.hpp"

namespace pseqdb::msa {
namespace {

// Larger odds could overflow a row between two rescalings.
constexpr double kLargestOdds = 1e4;

void construct(Family* family, const std::vector<Array<uint8_t>>& sequences, std::vector<double> weights,
               std::vector<Family::Letters> odds, std::array<double, 6> gaps, double profile_share) {
  require(weights.size() == sequences.size() && odds.size() == kCodes, "each sequence needs a weight, each code odds");
  for (const double weight : weights) require(weight > 0 && weight < 1e12, "a weight is out of range");
  for (const double value : gaps) require(value >= 0 && value <= 1, "the odds of a gap are out of range");
  for (const Family::Letters& row : odds)
    for (const double value : row) require(value >= 0 && value <= kLargestOdds, "the odds of a pair are out of range");
  require(profile_share >= 0 && profile_share <= 1e6, "the profiles' share is out of range");
  std::vector<std::vector<uint8_t>> copies;
  for (const Array<uint8_t>& codes : sequences) {
    const auto& copy = copies.emplace_back(codes.data(), codes.data() + codes.size());
    require(!copy.empty() && *std::max_element(copy.begin(), copy.end()) < kCodes, "a sequence is empty or not codes");
  }
  const GapModel model{{gaps[0], gaps[1]}, {gaps[2], gaps[3]}, {gaps[4], gaps[5]}};
  new (family) Family(std::move(copies), std::move(weights), std::move(odds), model, profile_share);
}

Group group_of(const Family& family, std::vector<int32_t> members, const Array<int32_t>& columns) {
  size_t residues = 0;
  for (const int32_t member : members) {
    require(size_t(member) < family.sequences().size(), "there is no such member");
    residues += family.sequences()[member].size();
  }
  require(residues > 0 && residues == columns.size(), "each residue of a group needs a column");
  const auto [lowest, highest] = std::minmax_element(columns.data(), columns.data() + residues);
  require(*lowest >= 0 && size_t(*highest) < residues, "a column is out of range");
  return {std::move(members), columns.data(), *highest + 1};
}

}  // namespace

NB_MODULE(_msa, module) {
  using Released = nb::call_guard<nb::gil_scoped_release>;
  nb::class_<Family>(module, "Family")
      .def("__init__", construct)
      .def(
          "add_witness",
          [](Family& family, int32_t member, double weight) {
            require(size_t(member) < family.sequences().size() && weight >= 0 && weight <= 1, "not a witness");
            family.add_witness(member, weight);
          },
          Released())
      .def(
          "merge",
          [](Family& family, std::vector<int32_t> first, const Array<int32_t>& first_columns,
             std::vector<int32_t> second, const Array<int32_t>& second_columns) {
            return family.merge(group_of(family, std::move(first), first_columns),
                                group_of(family, std::move(second), second_columns));
          },
          Released());
}

}  // namespace pseqdb::msa
