#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cmath>

#include "align/native/arrays.hpp"
#include "align/native/pairwise/matrices.hpp"

namespace pseqdb::pairwise {
namespace {

using Scores = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Adjustments = std::vector<std::tuple<int32_t, int32_t, double>>;

Problem problem_of(const Scores& scores, const Table<double, 4>& costs, const Array<uint8_t>& target, int mode,
                   const Adjustments& adjustments) {
  const size_t length = scores.shape(0), letters = scores.shape(1), residues = target.size();
  require(length > 0 && length == costs.shape(0), "a profile needs scores and gap costs for each row");
  require(residues > 0 && length < INT32_MAX && residues < INT32_MAX, "a length is out of range");
  require(*std::max_element(target.data(), target.data() + residues) < letters, "a residue has no score");
  require(mode >= 0 && mode <= int(Mode::kOverlap), "there is no such mode");
  const auto finite = [](double value) { return std::isfinite(value); };
  require(std::all_of(scores.data(), scores.data() + scores.size(), finite) &&
              std::all_of(costs.data(), costs.data() + costs.size(), finite),
          "scores and costs must be finite");
  std::vector<Adjustment> sorted;
  for (const auto& [position, residue, change] : adjustments) {
    require(size_t(position) < length && size_t(residue) < residues && change < INFINITY, "a pair is out of range");
    sorted.push_back({position, residue, change});
  }
  std::stable_sort(sorted.begin(), sorted.end(), [](const auto& a, const auto& b) { return a.position < b.position; });
  return {scores.data(),    reinterpret_cast<const Costs*>(costs.data()), int32_t(length),
          int32_t(letters), {target.data(), int32_t(residues)},           Mode(mode),
          std::move(sorted)};
}

// Each function takes the same arguments, and runs without the GIL.
template <class Solve, class Convert>
void define(nb::module_& module, const char* name, Solve solve, Convert convert) {
  module.def(name, [=](Scores scores, Table<double, 4> costs, Array<uint8_t> target, int mode, Adjustments changes) {
    const Problem problem = problem_of(scores, costs, target, mode, changes);
    return convert([&] {
      nb::gil_scoped_release released;
      return solve(problem);
    }());
  });
}

}  // namespace

NB_MODULE(_pairwise, module) {
  define(module, "best_score", best_score, [](double score) { return score; });
  define(module, "best_path", best_path,
         [](Path path) { return std::tuple(path.score, path.query_start, path.target_start, path.steps); });
  define(module, "scores_through", scores_through,
         [](std::vector<double> cells) { return to_numpy(std::move(cells)); });
}

}  // namespace pseqdb::pairwise
