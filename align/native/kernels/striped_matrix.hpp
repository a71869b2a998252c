// One target's score matrix, column by column, with the profile striped across the lanes (Farrar 2007).
// Deletions that cross from one lane to the next are settled by a prefix scan, and applied when a cell is next read.
#pragma once

#include <vector>

#include "align/native/kernels/kernels.hpp"
#include "align/native/simd.hpp"

namespace pseqdb::PSEQDB_ISA {

// Position i is in lane i / depth, at vector i % depth. A column is its depth vectors, then the deletion score that
// enters each lane.
template <class T, Span kSpan>
class StripedProfile {
 public:
  using V = Vec<T>;
  static constexpr int kWidth = kLanes<T>;
  static constexpr T kZero = sizeof(T) == 2 ? T(INT16_MIN) : 0, kNever = sizeof(T) == 2 ? kZero : T(-(1 << 30));
  static constexpr int32_t kLimit = std::numeric_limits<T>::max();

  struct Best {
    int32_t score = kSpan == Span::kLocal ? 0 : INT32_MIN, column = -1;
  };

  explicit StripedProfile(ProfileView profile)
      : length_(profile.length),
        depth_((length_ + kWidth - 1) / kWidth),
        scores_(size_t(kCodes) * depth_),
        gaps_(depth_) {
    const GapCosts first = profile.gaps[0];
    const auto costs = [&](int32_t i) { return profile.gaps[std::min(i, length_ - 1)]; };
    int64_t across[kWidth] = {};
    for (int lane = 0; lane < kWidth; lane++) {
      for (int32_t k = 0, i = lane * depth_; k < depth_; k++, i++) {
        for (int code = 0; code < kCodes; code++)
          scores_[size_t(code) * depth_ + k][lane] = i < length_ ? profile.score(i, code) : -4000;
        const GapCosts here = costs(i), next = costs(i + 1);
        uniform_ &= std::memcmp(&here, &first, sizeof first) == 0;
        gaps_[k].insert_open[lane] = here.insert_open;
        gaps_[k].insert_extend[lane] = here.insert_extend;
        gaps_[k].delete_open[lane] = next.delete_open;
        gaps_[k].delete_extend[lane] = next.delete_extend;
        gaps_[k].from_lane_start[lane] = T(std::min<int64_t>(across[lane], kLimit));
        across[lane] += next.delete_extend;
      }
    }
    for (int step = 0; (1 << step) < kWidth; step++) {
      for (int lane = 0; lane < kWidth; lane++) {
        int64_t cost = 0;
        for (int before = std::max(0, lane - (1 << step)); before < lane; before++) cost += across[before];
        jumps_[step][lane] = T(std::min<int64_t>(cost, kLimit));
      }
    }
    from_top_ = kSpan == Span::kLocal ? kNever : T(-first.delete_open - first.delete_extend);
  }

  int32_t depth() const { return depth_; }
  int32_t column_size() const { return depth_ + 1; }

  // The column before the target's first residue, and its insertion scores.
  void start(V* column, V* insertions) const {
    std::fill_n(column, depth_, splat<T>(kSpan == Span::kLocal ? kZero : kNever));
    std::fill_n(insertions, depth_, splat<T>(kNever));
    column[depth_] = entering(splat<T>(kNever));
  }

  int32_t cell(const V* column, int32_t i) const {
    if (i < 0) return 0;
    const int32_t lane = uint32_t(i) / uint32_t(depth_), k = i - lane * depth_;
    return std::max<int32_t>(column[k][lane], column[depth_][lane] - gaps_[k].from_lane_start[lane]) - kZero;
  }

  // Computes the columns after `column` for up to 32,767 residues, each `stride` vectors after the last (0: in place).
  // `best` keeps the first column with the highest score, counted from `offset`.
  void advance(V* column, size_t stride, V* insertions, Residues target, int32_t offset, Best& best) const {
    uniform_ ? advance<true>(column, stride, insertions, target, offset, best)
             : advance<false>(column, stride, insertions, target, offset, best);
  }

 private:
  struct Gaps {
    V from_lane_start, insert_open, insert_extend, delete_open, delete_extend;
  };

  template <int kStep = 0>
  PSEQDB_INLINE V spread(V deletions) const {
    if constexpr ((1 << kStep) < kWidth)
      return spread<kStep + 1>(
          max(deletions, sub_sat(shift_up<1 << kStep>(deletions, splat<T>(kNever)), jumps_[kStep])));
    return deletions;
  }
  PSEQDB_INLINE V entering(V leaving) const { return spread(shift_up<1>(leaving, splat<T>(from_top_))); }

  template <bool kUniform>
  void advance(V* column, size_t stride, V* insertions, Residues target, int32_t offset, Best& best) const {
    const int32_t depth = depth_;
    const Gaps *const gaps = gaps_.data(), same = gaps[0];
    const V zero = splat<T>(kZero);
    V lane_best = zero, lane_column{}, number{}, carried = column[depth];
    for (int32_t j = 0; j < target.length; j++, column += stride, number += 1) {
      const V* const scores = &scores_[size_t(target.codes[j] % kCodes) * depth];
      V* const next = column + stride;
      V diagonal = shift_up<1>(max(column[depth - 1], sub_sat(carried, gaps[depth - 1].from_lane_start)), zero);
      V f = splat<T>(kNever), highest = lane_best;
#pragma GCC unroll 2
      for (int32_t k = 0; k < depth; k++) {
        const Gaps& gap = kUniform ? same : gaps[k];
        const V left = max(column[k], sub_sat(carried, gaps[k].from_lane_start));
        const V e = sub_sat(max(insertions[k], sub_sat(left, gap.insert_open)), gap.insert_extend);
        V h = max(add_sat(diagonal, scores[k]), e);
        if constexpr (sizeof(T) == 4 && kSpan == Span::kLocal) h = max(h, zero);
        insertions[k] = e;
        highest = max(highest, h);
        next[k] = max(h, f);
        f = sub_sat(max(f, sub_sat(h, gap.delete_open)), gap.delete_extend);
        diagonal = left;
      }
      next[depth] = carried = entering(f);
      if constexpr (kSpan == Span::kLocal) {
        lane_column = highest > lane_best ? number : lane_column;
        lane_best = highest;
      } else if (const int32_t score = cell(next, length_ - 1); score > best.score) {
        best = {score, offset + j};
      }
    }
    if constexpr (kSpan == Span::kLocal) {
      const T top = largest_lane(lane_best);
      if (top - kZero > best.score)
        best = {top - kZero, offset - largest_lane(lane_best == top ? -lane_column : splat<T>(-INT16_MAX))};
    }
  }

  int32_t length_, depth_;
  std::vector<V> scores_;
  std::vector<Gaps> gaps_;
  V jumps_[5];  // the cost of deleting through the 1, 2, 4... lanes before each lane
  T from_top_;
  bool uniform_ = true;
};

}  // namespace pseqdb::PSEQDB_ISA
