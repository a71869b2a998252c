// Finds a pair's best alignment: at 8 bits if that can be proved right, else at 16, else at 32.
// It ends at the first target column with the best score, and at that column's first such position.
#include <optional>

#include "align/native/kernels/walk.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

constexpr size_t kMatrixBytes = 8 << 20;
constexpr int32_t kLeastColumns = 64, kMostColumns = 16384, kStretches = 32;

// Kept between calls, because fresh pages cost more than filling them.
template <class V>
V* matrix_memory(size_t vectors) {
  thread_local std::vector<V> memory;
  if (memory.size() < vectors) memory.resize(vectors);
  return memory.data();
}

// Fits any score into 8 bits by raising the floor behind the best score so far. Every cell is then an upper bound, and
// a walk back that adds up proves the score, and the same alignment as an exact matrix gives.
class ByteTracer {
  using Striped = StripedProfile<int8_t, Span::kLocal>;
  using V = Striped::V;
  static constexpr int32_t kRange = 255, kKept = 175;

 public:
  explicit ByteTracer(ProfileView profile) : profile_(profile), striped_(profile), size_(striped_.column_size()) {
    int64_t tops = 0;
    for (int32_t i = 0; i < profile.length; i++) {
      const int16_t* const row = profile.scores + size_t(i) * kCodes;
      const int top = *std::max_element(row, row + kCodes);
      tops += std::max(top, 1), usable_ &= top <= INT8_MAX;
    }
    // As many columns as a near-perfect match needs to climb from kKept to the top.
    run_ = int32_t(std::min<int64_t>((kRange - kKept) * int64_t(profile.length) * 3 / (tops * 4), 64));
    usable_ &= run_ >= 2;
    state_.resize(2 * size_);
  }

  std::optional<Trace> trace(Residues target, int32_t least) {
    const size_t vectors = size_ * (size_t(target.length) + 1);
    if (!usable_ || vectors * sizeof(V) > kMatrixBytes) return std::nullopt;
    V *const matrix = matrix_memory<V>(vectors), *const lowered = state_.data(), *const insertions = lowered + size_;
    striped_.start(matrix, insertions);
    bases_.assign(target.length + 1, 0);
    Striped::Best best;
    for (int32_t begin = 0, base = 0; begin < target.length; begin += run_) {
      const V* column = matrix + size_ * begin;
      if (const int32_t rise = best.score - base - kKept; rise > 0) {
        for (size_t k = 0; k < size_; k++) {
          lowered[k] = sub_sat(column[k], splat(int8_t(rise)));
          insertions[k] = sub_sat(insertions[k], splat(int8_t(rise)));
        }
        column = lowered, base += rise;
      }
      const Residues run{target.codes + begin, std::min(run_, target.length - begin)};
      std::fill_n(&bases_[begin + 1], run.length, base);
      const auto found =
          striped_.advance(column, matrix + size_ * (begin + 1), size_, insertions, run, best.score - base);
      if (found.score >= kRange) return std::nullopt;
      if (found.column >= 0) best = {found.score + base, found.column + begin};
    }
    if (best.score < least || best.column < 0) return Trace{best.score, 0, 0, 0, 0, {}};
    using Back = Walk<int8_t, Span::kLocal>;
    Back walk(profile_, striped_, target, best.score, best.column);
    walk.go(0, [matrix, size = size_, bases = bases_.data()](int32_t j) {
      return Back::Column{matrix + size * (j + 1), bases[j + 1]};
    });
    return walk.proved() ? std::optional(walk.finish()) : std::nullopt;
  }

 private:
  ProfileView profile_;
  Striped striped_;
  size_t size_;
  int32_t run_;
  bool usable_ = true;
  std::vector<V> state_;
  std::vector<int32_t> bases_;
};

// A matrix too large to keep is cut into stretches of columns. Only each stretch's first column is kept, and the
// stretches are computed again, last first, as the walk reaches them; so memory grows with the profile's length alone.
template <class T, Span kSpan>
class Tracer final : public PairAligner {
  using Striped = StripedProfile<T, kSpan>;
  using V = typename Striped::V;
  using Best = typename Striped::Best;
  using Back = Walk<T, kSpan>;

  struct Checkpoint {
    std::vector<V> column, insertions;
  };

 public:
  Tracer(ProfileView profile, CancelFlag cancel)
      : profile_(profile), striped_(profile), cancel_(cancel), size_(striped_.column_size()) {
    capacity_ = std::clamp(int32_t(kMatrixBytes / sizeof(V) / size_), kLeastColumns, kMostColumns);
    origin_ = {std::vector<V>(size_), std::vector<V>(striped_.depth())};
    striped_.start(origin_.column.data(), origin_.insertions.data());
  }

  int32_t score(Residues target) override {
    const int32_t score = skip(scratch_ = origin_, target, 0, target.length).score;
    return score >= Striped::kHighest ? kOverflow : score;
  }

  Trace trace(Residues target, int32_t least) override {
    const bool fits = target.length <= capacity_;
    const Best best =
        fits ? fill(origin_, target, 0, target.length) : skip(scratch_ = origin_, target, 0, target.length);
    if (best.score >= Striped::kHighest) return {kOverflow, 0, 0, 0, 0, {}};
    if (best.score < least || best.column < 0) return {best.score, 0, 0, 0, 0, {}};
    Back walk(profile_, striped_, target, best.score, best.column);
    fits ? walk_matrix(walk, 0) : walk_stretch(walk, origin_, target, 0, best.column + 1);
    return walk.finish();
  }

 private:
  Best skip(Checkpoint& state, Residues target, int32_t begin, int32_t end) {
    Best best;
    for (V* const column = state.column.data(); begin < end && best.score < Striped::kHighest; begin += capacity_) {
      cancel_.check();
      const Residues stretch{target.codes + begin, std::min(capacity_, end - begin)};
      const Best found = striped_.advance(column, column, 0, state.insertions.data(), stretch, best.score);
      if (found.column >= 0) best = {found.score, found.column + begin};
    }
    return best;
  }

  Best fill(const Checkpoint& state, Residues target, int32_t begin, int32_t end) {
    cancel_.check();
    matrix_ = matrix_memory<V>(size_ * (end - begin + 1));
    std::copy(state.column.begin(), state.column.end(), matrix_);
    scratch_.insertions = state.insertions;
    const Residues stretch{target.codes + begin, end - begin};
    return striped_.advance(matrix_, matrix_ + size_, size_, scratch_.insertions.data(), stretch, Best{}.score);
  }

  void walk_matrix(Back& walk, int32_t begin) {
    walk.go(begin, [&](int32_t j) { return typename Back::Column{matrix_ + size_ * (j - begin + 1), 0}; });
  }

  void walk_stretch(Back& walk, const Checkpoint& state, Residues target, int32_t begin, int32_t end) {
    if (end - begin <= capacity_) {
      fill(state, target, begin, end);
      return walk_matrix(walk, begin);
    }
    const int32_t width = std::max(capacity_, (end - begin + kStretches - 1) / kStretches);
    std::vector<Checkpoint> checkpoints{state};
    for (int32_t from = begin; from + width < end; from += width) {
      checkpoints.push_back(checkpoints.back());
      skip(checkpoints.back(), target, from, from + width);
    }
    for (; !walk.done() && !checkpoints.empty(); checkpoints.pop_back()) {
      const int32_t from = begin + int32_t(checkpoints.size() - 1) * width;
      walk_stretch(walk, checkpoints.back(), target, from, std::min(end, from + width));
    }
  }

  ProfileView profile_;
  Striped striped_;
  CancelFlag cancel_;
  size_t size_;
  int32_t capacity_;
  V* matrix_ = nullptr;
  Checkpoint origin_, scratch_;
};

class LocalAligner final : public PairAligner {
 public:
  LocalAligner(ProfileView profile, CancelFlag cancel) : profile_(profile), cancel_(cancel) {}

  int32_t score(Residues target) override {
    const int32_t score = made(narrow_).score(target);
    return score == kOverflow ? made(wide_).score(target) : score;
  }

  Trace trace(Residues target, int32_t least) override {
    cancel_.check();
    if (!bytes_) bytes_.emplace(profile_);
    if (std::optional<Trace> proved = bytes_->trace(target, least)) return std::move(*proved);
    Trace trace = made(narrow_).trace(target, least);
    return trace.score == kOverflow ? made(wide_).trace(target, least) : trace;
  }

 private:
  template <class Aligner>
  Aligner& made(std::optional<Aligner>& aligner) {
    return aligner ? *aligner : aligner.emplace(profile_, cancel_);
  }

  ProfileView profile_;
  CancelFlag cancel_;
  std::optional<ByteTracer> bytes_;
  std::optional<Tracer<int16_t, Span::kLocal>> narrow_;
  std::optional<Tracer<int32_t, Span::kLocal>> wide_;
};

}  // namespace

std::unique_ptr<PairAligner> pair_aligner(ProfileView profile, Span span, CancelFlag cancel) {
  if (span == Span::kLocal) return std::make_unique<LocalAligner>(profile, cancel);
  return std::make_unique<Tracer<int32_t, Span::kWholeProfile>>(profile, cancel);
}

}  // namespace pseqdb::PSEQDB_ISA
