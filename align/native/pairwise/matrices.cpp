// Node (i, j) lies after i positions and j residues. An insertion before the first position pays that position's costs.
#include "align/native/pairwise/matrices.hpp"

#include <algorithm>
#include <limits>

namespace pseqdb::pairwise {
namespace {

constexpr double kNever = -std::numeric_limits<double>::infinity();

// A node's byte of the traceback: how its best score arose, and whether the gaps that reach it were already open.
enum : uint8_t { kStart, kPair, kInsert, kDelete, kSource = 3, kInsertGoesOn = 4, kDeleteGoesOn = 8 };

// 0 where an alignment may stop with so many positions and residues left out on that side, else kNever.
double free_end(Mode mode, int32_t positions, int32_t residues) {
  const bool free = mode == Mode::kLocal || (!positions && (!residues || mode != Mode::kGlobal)) ||
                    (!residues && mode == Mode::kOverlap);
  return free ? 0 : kNever;
}

const Costs& insertion_costs(const Problem& problem, int32_t i) { return problem.costs[std::max(i - 1, 0)]; }

void fill_pair_scores(const Problem& problem, int32_t position, std::vector<double>& row) {
  const double* scores = problem.scores + size_t(position) * problem.letters;
  for (int32_t j = 0; j < problem.target.length; j++) row[j] = scores[problem.target.codes[j]];
  auto next = std::partition_point(problem.adjustments.begin(), problem.adjustments.end(),
                                   [&](const Adjustment& one) { return one.position < position; });
  for (; next != problem.adjustments.end() && next->position == position; ++next) row[next->residue] += next->change;
}

struct End {
  double score = kNever;
  int32_t i = 0, j = 0;
};

// Calls visit(i, j, the best score that ends by pairing i with j, the traceback byte) at every node.
template <class Visit>
End forward(const Problem& problem, Visit visit) {
  const int32_t m = problem.length, n = problem.target.length;
  std::vector<double> best(n + 1, kNever), deleting(n + 1, kNever), pair_scores(n);
  End end;
  for (int32_t i = 0; i <= m; i++) {
    if (i) fill_pair_scores(problem, i - 1, pair_scores);
    const Costs costs = insertion_costs(problem, i);
    const double inner_start = free_end(problem.mode, i, 1);
    double inserting = kNever, left = kNever, diagonal = kNever, start = free_end(problem.mode, i, 0);
    for (int32_t j = 0; j <= n; j++, start = inner_start) {
      const double paired = j ? diagonal + pair_scores[j - 1] : kNever;
      const double new_deletion = best[j] - costs.delete_open, new_insertion = left - costs.insert_open;
      const int goes_on = (deleting[j] > new_deletion) * kDeleteGoesOn | (inserting > new_insertion) * kInsertGoesOn;
      const double deleted = deleting[j] = std::max(deleting[j], new_deletion) - costs.delete_extend;
      inserting = std::max(inserting, new_insertion) - costs.insert_extend;
      const double ungapped = std::max(start, paired), not_inserted = std::max(ungapped, deleted);
      const int source = std::max({(paired > start) * kPair, (deleted > ungapped) * kDelete * (inserting <= deleted),
                                   (inserting > not_inserted) * kInsert});
      diagonal = best[j];
      best[j] = left = std::max(not_inserted, inserting);
      visit(i, j, paired, uint8_t(source | goes_on));
    }
    if (free_end(problem.mode, m - i, 0) == kNever) continue;
    for (int32_t j = free_end(problem.mode, m - i, 1) == kNever ? n : 0; j <= n; j++)
      if (best[j] > end.score) end = {best[j], i, j};
  }
  return end;
}

}  // namespace

double best_score(const Problem& problem) {
  return forward(problem, [](int32_t, int32_t, double, uint8_t) {}).score;
}

Path best_path(const Problem& problem) {
  const size_t width = problem.target.length + 1;
  std::vector<uint8_t> traceback((problem.length + 1) * width);
  auto [score, i, j] = forward(problem, [cells = traceback.data(), width](int32_t i, int32_t j, double, uint8_t byte) {
    cells[i * width + j] = byte;
  });
  std::string steps;
  for (int state = traceback[i * width + j] & kSource; state != kStart;) {
    const uint8_t byte = traceback[i * width + j];
    const bool goes_on = (state == kInsert && byte & kInsertGoesOn) || (state == kDelete && byte & kDeleteGoesOn);
    steps += " MID"[state];
    i -= state != kInsert;
    j -= state != kDelete;
    if (!goes_on) state = traceback[i * width + j] & kSource;
  }
  std::reverse(steps.begin(), steps.end());
  return {score, i, j, steps};
}

std::vector<double> scores_through(const Problem& problem) {
  const int32_t m = problem.length, n = problem.target.length;
  std::vector<double> through(size_t(m) * n);
  forward(problem, [&](int32_t i, int32_t j, double paired, uint8_t) {
    if (i && j) through[size_t(i - 1) * n + j - 1] = paired;
  });
  // The best score from each node to an end; the gap scores leave out the cost of opening.
  std::vector<double> best(n + 1, kNever), deleting(n + 1, kNever), pair_scores(n);
  for (int32_t i = m; i > 0; i--) {
    if (i < m) fill_pair_scores(problem, i, pair_scores);
    const Costs here = insertion_costs(problem, i), next = problem.costs[std::min(i, m - 1)];
    double inserting = kNever, right = kNever, diagonal = kNever;
    for (int32_t j = n; j > 0; j--) {
      const double paired = j < n ? diagonal + pair_scores[j] : kNever;
      deleting[j] = std::max(deleting[j], best[j]) - next.delete_extend;
      inserting = std::max(inserting, right) - here.insert_extend;
      diagonal = best[j];
      best[j] = right = std::max(
          {free_end(problem.mode, m - i, n - j), paired, deleting[j] - next.delete_open, inserting - here.insert_open});
      through[size_t(i - 1) * n + j - 1] += right;
    }
  }
  return through;
}

}  // namespace pseqdb::pairwise
