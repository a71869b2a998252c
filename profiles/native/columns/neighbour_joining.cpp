#include "profiles/native/columns/neighbour_joining.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace pseqdb {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Each step joins the pair with the least d(i,j) - reach(i) - reach(j), where a reach is a row's sum over n - 2.
// A row remembers its least d(i,j) - reach(j). That can fall by no more than the largest rise of any reach, summed
// in `drift_`, so most rows are ruled out without being read and the cubic search becomes nearly quadratic.
class Joiner {
 public:
  Joiner(float* distances, size_t leaves) : distances_(distances), stride_(leaves), reach_(leaves) {
    for (size_t i = 0; i < leaves; i++) {
      double sum = 0;
      for (size_t j = 0; j < leaves; j++) sum += row(i)[j];
      clusters_.push_back({int64_t(i), sum, -kInfinity});
    }
    tree_.parents.assign(leaves, -1);
    tree_.lengths.assign(leaves, 0);
  }

  Branches run(CancelFlag cancel) {
    while (clusters_.size() > 3) {
      cancel.check();
      update_reaches();
      const auto [one, other] = nearest_pair();
      join(std::min(one, other), std::max(one, other));
    }
    if (clusters_.size() > 1) join_the_rest();
    return std::move(tree_);
  }

 private:
  struct Cluster {
    int64_t node;
    double sum;
    double bound;  // the least d(i,j) - reach(j) when last read, plus the drift at that time
  };

  float* row(size_t i) const { return distances_ + i * stride_; }

  void update_reaches() {
    const size_t count = clusters_.size();
    double rise = -kInfinity;
    for (size_t i = 0; i < count; i++) {
      const double reach = clusters_[i].sum / double(count - 2);
      // A new cluster's pairs are all found from its own row.
      if (clusters_[i].bound != -kInfinity) rise = std::max(rise, reach - reach_[i]);
      reach_[i] = reach;
    }
    if (rise != -kInfinity) drift_ += rise;
  }

  double least_possible(size_t i) const { return clusters_[i].bound - drift_ - reach_[i]; }

  std::pair<size_t, size_t> nearest_pair() {
    const size_t count = clusters_.size();
    double best = kInfinity;
    std::pair<size_t, size_t> pair{0, 1};
    const auto read = [&](size_t i) {
      const float* distances = row(i);
      double least = kInfinity;
      size_t partner = 0;
      for (size_t j = 0; j < count; j++) {
        const double value = distances[j] - reach_[j];
        if (value < least && j != i) least = value, partner = j;
      }
      clusters_[i].bound = least + drift_;
      if (least_possible(i) < best) best = least_possible(i), pair = {i, partner};
    };
    size_t likeliest = 0;
    for (size_t i = 0; i < count; i++) {
      if (clusters_[i].bound == -kInfinity) read(i);
      if (least_possible(i) < least_possible(likeliest)) likeliest = i;
    }
    read(likeliest);
    for (size_t i = 0; i < count; i++) {
      if (least_possible(i) < best - kTie) read(i);
    }
    return pair;
  }

  int64_t add_node() {
    tree_.parents.push_back(-1);
    tree_.lengths.push_back(0);
    return int64_t(tree_.parents.size()) - 1;
  }

  void attach(size_t cluster, int64_t parent, double length) {
    tree_.parents[clusters_[cluster].node] = parent;
    tree_.lengths[clusters_[cluster].node] = length;
  }

  // The new cluster takes the lower place, and the last cluster moves into the higher one.
  void join(size_t low, size_t high) {
    const size_t last = clusters_.size() - 1;
    const double between = row(low)[high], to_low = (between + reach_[low] - reach_[high]) / 2;
    const int64_t node = add_node();
    attach(low, node, to_low);
    attach(high, node, between - to_low);
    double sum = 0;
    for (size_t k = 0; k <= last; k++) {
      if (k == low || k == high) continue;
      const double both = double(row(low)[k]) + row(high)[k];
      const float distance = float((both - between) / 2);
      clusters_[k].sum += distance - both;
      sum += distance;
      row(low)[k] = row(k)[low] = distance;
    }
    clusters_[low] = {node, sum, -kInfinity};
    for (size_t k = 0; k < last && high != last; k++) {
      if (k != high) row(high)[k] = row(k)[high] = row(last)[k];
    }
    clusters_[high] = clusters_[last];
    reach_[high] = reach_[last];
    clusters_.pop_back();
  }

  void join_the_rest() {
    const int64_t node = add_node();
    for (size_t i = 0; i < clusters_.size(); i++) {
      const size_t j = (i + 1) % clusters_.size(), k = (i + 2) % clusters_.size();
      const double twice = clusters_.size() == 2 ? row(i)[j] : double(row(i)[j]) + row(i)[k] - row(j)[k];
      attach(i, node, twice / 2);
    }
  }

  // Without it, rounding in the drift would have every one of many identical rows read again at each step.
  static constexpr double kTie = 1e-9;

  float* distances_;
  size_t stride_;
  std::vector<Cluster> clusters_;
  std::vector<double> reach_;
  double drift_ = 0;
  Branches tree_;
};

}  // namespace

Branches join_neighbours(float* distances, size_t leaves, CancelFlag cancel) {
  return Joiner(distances, leaves).run(cancel);
}

}  // namespace pseqdb
