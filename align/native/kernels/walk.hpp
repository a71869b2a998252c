// Walks back from a matrix's best cell to the start of its alignment.
// Of several ways back it takes a match, else the shortest deletion, else the shortest insertion.
#pragma once

#include "align/native/kernels/striped_matrix.hpp"

namespace pseqdb::PSEQDB_ISA {

template <class T, Span kSpan>
class Walk {
  using Striped = StripedProfile<T, kSpan>;
  using Place = typename Striped::Place;

 public:
  // A stored column, whose cells are `base` lower than their scores.
  struct Column {
    const typename Striped::V* cells;
    int32_t base;
  };

  Walk(ProfileView profile, const Striped& striped, Residues target, int32_t score, int32_t last_column)
      : profile_(profile), striped_(striped), target_(target), j_(last_column), value_(score) {
    trace_.score = score, trace_.target_end = last_column + 1;
    trace_.steps.reserve(std::min(profile.length, target.length) + 64);
  }

  bool done() const { return i_ < 0 || (kSpan == Span::kLocal && value_ == 0); }
  // Whether the steps add up to the score. They may not in a matrix of upper bounds.
  bool proved() const { return value_ == 0 && !inserting_; }

  // Goes on until column `begin`. `columns(j)` gives the columns from begin - 1 on.
  template <class Columns>
  void go(int32_t begin, Columns columns) {
    if (!trace_.query_end) find_last_position(columns(j_));
    while (!done() && j_ >= begin) {
      if (inserting_) {
        insert(columns(j_ - 1));
        continue;
      }
      match(begin, columns);
      if (!done() && j_ >= begin) inserting_ = !take_deletion(columns(j_));
    }
  }

  Trace finish() {
    if constexpr (kSpan == Span::kWholeProfile) trace_.steps.append(std::exchange(i_, -1) + 1, 'D');
    trace_.query_start = i_ + 1, trace_.target_start = j_ + 1;
    std::reverse(trace_.steps.begin(), trace_.steps.end());
    return std::move(trace_);
  }

 private:
  int32_t score_at(Column column, Place at) const {
    return at.lane < 0 ? 0 : striped_.cell(column.cells, at) + column.base;
  }

  void find_last_position(Column column) {
    i_ = profile_.length - 1;
    if constexpr (kSpan == Span::kLocal) i_ = std::min(i_, striped_.first_position(column.cells, value_ - column.base));
    trace_.query_end = i_ + 1;
  }

  template <class Columns>
  void match(int32_t begin, Columns columns) {
    int32_t i = i_, j = j_, value = value_;
    for (Place at = striped_.place(i); i >= 0 && j >= begin && (kSpan != Span::kLocal || value); i--, j--) {
      at = striped_.above(at);
      const int32_t before = value - profile_.score(i, target_.codes[j] % kCodes);
      if (before != score_at(columns(j - 1), at)) break;
      value = before;
    }
    trace_.steps.append(i_ - i, 'M');
    i_ = i, j_ = j, value_ = value;
  }

  void insert(Column before) {
    const GapCosts gap = profile_.gaps[i_];
    trace_.steps += 'I';
    value_ += gap.insert_extend, j_--;
    inserting_ = score_at(before, striped_.place(i_)) != value_ + gap.insert_open;
    if (!inserting_) value_ += gap.insert_open;
  }

  bool take_deletion(Column column) {
    int32_t running = value_;
    Place at = striped_.place(i_);
    for (int32_t first = i_; first >= 0; first--) {
      running += profile_.gaps[first].delete_extend;
      at = striped_.above(at);
      const int32_t above = score_at(column, at);
      if (above == running + profile_.gaps[first].delete_open) {
        trace_.steps.append(i_ - first + 1, 'D');
        value_ = above, i_ = first - 1;
        return true;
      }
      if (above < running) break;  // a longer deletion would have raised this cell
    }
    return false;
  }

  ProfileView profile_;
  const Striped& striped_;
  Residues target_;
  Trace trace_;
  int32_t i_ = 0, j_, value_;
  bool inserting_ = false;
};

}  // namespace pseqdb::PSEQDB_ISA
