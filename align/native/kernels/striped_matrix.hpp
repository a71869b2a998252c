// One target's score matrix, column by column, with the profile striped across the lanes (Farrar 2007).
// Deletions that cross from one lane to the next are settled by a prefix scan, and applied when a cell is next read.
#pragma once

#include <numeric>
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
  static constexpr T kLowest = std::numeric_limits<T>::min(), kHighest = std::numeric_limits<T>::max();
  static constexpr T kZero = sizeof(T) == 4 ? 0 : kLowest, kNever = sizeof(T) == 4 ? kLowest / 2 : kLowest;

  struct Place {
    int32_t lane, k;
  };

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
          scores_[size_t(code) * depth_ + k][lane] = fit(i < length_ ? profile.score(i, code) : -4000);
        const GapCosts here = costs(i), next = costs(i + 1);
        uniform_ &= std::memcmp(&here, &first, sizeof first) == 0;
        gaps_[k].insert_open[lane] = fit(here.insert_open);
        gaps_[k].insert_extend[lane] = fit(here.insert_extend);
        gaps_[k].delete_open[lane] = fit(next.delete_open);
        gaps_[k].delete_extend[lane] = fit(next.delete_extend);
        gaps_[k].from_lane_start[lane] = fit(across[lane]);
        across[lane] += next.delete_extend;
      }
    }
    int64_t before[kWidth] = {};
    std::partial_sum(across, across + kWidth - 1, before + 1);
    for (int step = 0; (1 << step) < kWidth; step++) {
      for (int lane = 0; lane < kWidth; lane++) {
        const int64_t cost = before[lane] - before[std::max(0, lane - (1 << step))];
        jumps_[step][lane] = fit(cost);
        jumps_rest_[step][lane] = fit(cost - fit(cost));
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

  Place place(int32_t i) const { return {i / depth_, i % depth_}; }
  // The place of the position before; lane -1 is the row above the profile.
  Place above(Place at) const { return at.k ? Place{at.lane, at.k - 1} : Place{at.lane - 1, depth_ - 1}; }

  int32_t cell(const V* column, Place at) const {
    const auto [lane, k] = at;
    return std::max<int32_t>(column[k][lane], column[depth_][lane] - gaps_[k].from_lane_start[lane]) - kZero;
  }

  // The first position that holds a column's highest score. No deletion ends there, so the vectors alone tell.
  int32_t first_position(const V* column, int32_t highest) const {
    V found = splat(kZero);
    for (int32_t k = 0; k < depth_; k++) found = max(found, column[k]);
    int32_t lane = 0, k = 0;
    while (found[lane] < highest + kZero) lane++;
    while (column[k][lane] < highest + kZero) k++;
    return lane * depth_ + k;
  }

  // Computes the columns that follow `column`, for up to kHighest residues. They go to `next`, `stride` vectors apart
  // (0: in place). Returns the first of them with the highest score, if that beats `to_beat`.
  Best advance(const V* column, V* next, size_t stride, V* insertions, Residues target, int32_t to_beat) const {
    return uniform_ ? advance<true>(column, next, stride, insertions, target, to_beat)
                    : advance<false>(column, next, stride, insertions, target, to_beat);
  }

 private:
  struct Gaps {
    V from_lane_start, insert_open, insert_extend, delete_open, delete_extend;
  };

  // Clamping a penalty can only raise a score.
  static T fit(int64_t value) { return T(std::clamp<int64_t>(value, kLowest, kHighest)); }

  template <int kStep = 0>
  PSEQDB_INLINE V spread(V deletions) const {
    if constexpr ((1 << kStep) < kWidth) {
      V arriving = sub_sat(shift_up<1 << kStep>(deletions, splat<T>(kNever)), jumps_[kStep]);
      if constexpr (sizeof(T) == 1 && (4 << kStep) * 4 > kWidth) arriving = sub_sat(arriving, jumps_rest_[kStep]);
      return spread<kStep + 1>(max(deletions, arriving));
    }
    return deletions;
  }
  PSEQDB_INLINE V entering(V leaving) const { return spread(shift_up<1>(leaving, splat<T>(from_top_))); }

  template <bool kUniform>
  Best advance(const V* column, V* next, size_t stride, V* insertions, Residues target, int32_t to_beat) const {
    Best best{to_beat, -1};
    const int32_t depth = depth_;
    const Gaps *const gaps = gaps_.data(), same = gaps[0];
    const V zero = splat<T>(kZero);
    V lane_best = zero, lane_column{}, number{}, carried = column[depth];
    for (int32_t j = 0; j < target.length; j++, column = next, next += stride, number += 1) {
      const V* const scores = &scores_[size_t(target.codes[j] % kCodes) * depth];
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
      } else if (const int32_t score = cell(next, place(length_ - 1)); score > best.score) {
        best = {score, j};
      }
    }
    if constexpr (kSpan == Span::kLocal) {
      const T top = largest_lane(lane_best);
      if (top - kZero > to_beat) best = {top - kZero, -largest_lane(lane_best == top ? -lane_column : splat(kLowest))};
    }
    return best;
  }

  int32_t length_, depth_;
  std::vector<V> scores_;
  std::vector<Gaps> gaps_;
  // The cost of deleting through the 1, 2, 4... lanes before each lane, and what 8 bits could not hold of it.
  V jumps_[6], jumps_rest_[6];
  T from_top_;
  bool uniform_ = true;
};

}  // namespace pseqdb::PSEQDB_ISA
