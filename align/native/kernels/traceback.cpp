// Finds a pair's best alignment by walking back through its score matrix.
//
// A matrix too large to keep is cut into stretches of columns. Only each stretch's first column is kept, and the
// stretches are computed again, last first, as the walk reaches them; so memory grows with the profile's length alone.
// Ties go to the first target column, then the first position; on the way back to a match, then the shortest deletion.
#include <optional>

#include "align/native/kernels/striped_matrix.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

constexpr size_t kMatrixBytes = 8 << 20;
constexpr int32_t kLeastColumns = 64, kMostColumns = 16384, kStretches = 32;

template <class T, Span kSpan>
class Tracer {
  using Striped = StripedProfile<T, kSpan>;
  using V = typename Striped::V;
  using Best = typename Striped::Best;

  struct Checkpoint {
    std::vector<V> column, insertions;
  };

 public:
  Tracer(ProfileView profile, CancelFlag cancel)
      : profile_(profile), striped_(profile), cancel_(cancel), size_(striped_.column_size()) {
    capacity_ = std::clamp(int32_t(kMatrixBytes / sizeof(V) / size_), kLeastColumns, kMostColumns);
    matrix_.reset(new V[size_ * (capacity_ + 1)]);
    origin_ = {std::vector<V>(size_), std::vector<V>(striped_.depth())};
    striped_.start(origin_.column.data(), origin_.insertions.data());
  }

  int32_t score(Residues target) {
    target_ = target;
    Best best;
    scratch_ = origin_;
    skip(scratch_, 0, target.length, best);
    return best.score >= Striped::kLimit ? kOverflow : best.score;
  }

  Trace trace(Residues target) {
    target_ = target;
    const bool fits = target.length <= capacity_;
    Best best;
    if (fits) {
      fill(origin_, 0, target.length, best);
    } else {
      scratch_ = origin_;
      skip(scratch_, 0, target.length, best);
    }
    trace_ = {};
    if (best.column < 0) return trace_;
    trace_.score = best.score >= Striped::kLimit ? kOverflow : best.score;
    if (trace_.score == kOverflow) return trace_;
    j_ = best.column, value_ = best.score, inserting_ = done_ = false;
    trace_.target_end = j_ + 1;
    fits ? walk(0) : walk_stretch(origin_, 0, j_ + 1);
    if constexpr (kSpan == Span::kWholeProfile) {
      trace_.steps.append(i_ + 1, 'D');
      i_ = -1;
    }
    trace_.query_start = i_ + 1, trace_.target_start = j_ + 1;
    std::reverse(trace_.steps.begin(), trace_.steps.end());
    if (trace_.target_start == trace_.target_end) trace_.steps.clear();
    return std::move(trace_);
  }

 private:
  void skip(Checkpoint& state, int32_t begin, int32_t end, Best& best) {
    for (; begin < end && best.score < Striped::kLimit; begin += capacity_) {
      cancel_.check();
      const Residues stretch{target_.codes + begin, std::min(capacity_, end - begin)};
      striped_.advance(state.column.data(), 0, state.insertions.data(), stretch, begin, best);
    }
  }

  void fill(const Checkpoint& state, int32_t begin, int32_t end, Best& best) {
    cancel_.check();
    std::copy(state.column.begin(), state.column.end(), matrix_.get());
    scratch_.insertions = state.insertions;
    striped_.advance(matrix_.get(), size_, scratch_.insertions.data(), {target_.codes + begin, end - begin}, begin,
                     best);
  }

  void walk_stretch(const Checkpoint& state, int32_t begin, int32_t end) {
    Best unused;
    if (end - begin <= capacity_) {
      fill(state, begin, end, unused);
      return walk(begin);
    }
    const int32_t width = std::max(capacity_, (end - begin + kStretches - 1) / kStretches);
    std::vector<Checkpoint> checkpoints{state};
    for (int32_t from = begin; from + width < end; from += width) {
      checkpoints.push_back(checkpoints.back());
      skip(checkpoints.back(), from, from + width, unused);
    }
    for (; !done_ && !checkpoints.empty(); checkpoints.pop_back()) {
      const int32_t from = begin + int32_t(checkpoints.size() - 1) * width;
      walk_stretch(checkpoints.back(), from, std::min(end, from + width));
    }
  }

  // Walks as far as the matrix reaches: it holds the columns from begin - 1 on.
  void walk(int32_t begin) {
    const auto column = [&](int32_t j) { return &matrix_[size_t(j - begin + 1) * size_]; };
    if (!trace_.query_end) {
      i_ = kSpan == Span::kLocal ? 0 : profile_.length - 1;
      while (striped_.cell(column(j_), i_) != value_) i_++;
      trace_.query_end = i_ + 1;
    }
    while (!done_ && j_ >= begin) {
      const GapCosts gap = profile_.gaps[i_];
      if (inserting_) {
        trace_.steps += 'I';
        value_ += gap.insert_extend;
        inserting_ = striped_.cell(column(--j_), i_) != value_ + gap.insert_open;
        if (!inserting_) value_ += gap.insert_open;
      } else if (const int32_t before = value_ - profile_.score(i_, target_.codes[j_] % kCodes);
                 before == striped_.cell(column(j_ - 1), i_ - 1)) {
        trace_.steps += 'M';
        value_ = before, i_--, j_--;
      } else {
        inserting_ = !take_deletion(column(j_));
      }
      done_ = i_ < 0 || (kSpan == Span::kLocal && value_ == 0);
    }
  }

  bool take_deletion(const V* column) {
    int32_t running = value_;
    for (int32_t first = i_; first >= 0; first--) {
      running += profile_.gaps[first].delete_extend;
      const int32_t above = striped_.cell(column, first - 1);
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
  Striped striped_;
  CancelFlag cancel_;
  size_t size_;
  int32_t capacity_;
  std::unique_ptr<V[]> matrix_;
  Checkpoint origin_, scratch_;

  Residues target_{};
  Trace trace_;
  int32_t i_ = 0, j_ = 0, value_ = 0;
  bool inserting_ = false, done_ = false;
};

// 16 bits, then 32 if that overflows.
class LocalAligner final : public PairAligner {
 public:
  LocalAligner(ProfileView profile, CancelFlag cancel) : profile_(profile), cancel_(cancel), narrow_(profile, cancel) {}

  int32_t score(Residues target) override {
    const int32_t score = narrow_.score(target);
    return score == kOverflow ? wide().score(target) : score;
  }
  Trace trace(Residues target) override {
    Trace trace = narrow_.trace(target);
    return trace.score == kOverflow ? wide().trace(target) : trace;
  }

 private:
  Tracer<int32_t, Span::kLocal>& wide() { return wide_ ? *wide_ : wide_.emplace(profile_, cancel_); }

  ProfileView profile_;
  CancelFlag cancel_;
  Tracer<int16_t, Span::kLocal> narrow_;
  std::optional<Tracer<int32_t, Span::kLocal>> wide_;
};

class WholeProfileAligner final : public PairAligner {
 public:
  WholeProfileAligner(ProfileView profile, CancelFlag cancel) : tracer_(profile, cancel) {}

  int32_t score(Residues target) override { return tracer_.score(target); }
  Trace trace(Residues target) override { return tracer_.trace(target); }

 private:
  Tracer<int32_t, Span::kWholeProfile> tracer_;
};

}  // namespace

std::unique_ptr<PairAligner> pair_aligner(ProfileView profile, Span span, CancelFlag cancel) {
  if (span == Span::kLocal) return std::make_unique<LocalAligner>(profile, cancel);
  return std::make_unique<WholeProfileAligner>(profile, cancel);
}

}  // namespace pseqdb::PSEQDB_ISA
