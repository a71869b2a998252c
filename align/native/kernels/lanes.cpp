// Smith-Waterman with one target a lane (Rognes 2011), several columns for each pass down the profile.
// Scores are offset to the type's lowest value, so that saturation gives the local alignment's floor of zero.
#include <optional>
#include <vector>

#include "align/native/kernels/kernels.hpp"
#include "align/native/simd.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

constexpr int kStep = kVectorBytes == 64 ? 8 : 4;
constexpr int kLargestBoundExtend = 2;

// What a profile's rows have in common. kSharedOpen: one subtraction opens both kinds of gap. kSequence: all gaps cost
// the same and few rows differ, so each pass looks up those rows' scores once, and not at every position.
enum class Shape { kAny, kSharedOpen, kSequence };

// A sequence's distinct rows, by their first positions, and which of them each position has.
struct RowKinds {
  std::vector<int32_t> examples;
  std::vector<uint8_t> of_position;
};

std::optional<RowKinds> sequence_rows(ProfileView profile) {
  const GapCosts gap = profile.gaps[0];
  if (gap.insert_open != gap.delete_open || gap.insert_extend != gap.delete_extend) return {};
  RowKinds kinds;
  for (int32_t i = 0; i < profile.length; i++) {
    const auto same = std::find_if(kinds.examples.begin(), kinds.examples.end(), [&](int32_t example) {
      return !std::memcmp(profile.row(example), profile.row(i), kCodes * sizeof(int16_t));
    });
    kinds.of_position.push_back(uint8_t(same - kinds.examples.begin()));
    if (same == kinds.examples.end()) kinds.examples.push_back(i);
    if (kinds.examples.size() > kLetters || std::memcmp(&profile.gaps[i], &gap, sizeof gap)) return {};
  }
  return kinds;
}

// kBound stores column c of a pass raised by c extensions. An insertion then needs no subtraction inside the pass, and
// the insertion score that leaves the pass tells the best cell in it. The floor and the best are off by a few
// extensions, which the result allows for.
template <class T, bool kBound, Shape kShape>
class Scanner final : public LaneScanner {
  using V = Vec<T>;
  static constexpr bool kSequence = kShape == Shape::kSequence;
  static constexpr int kLowest = std::numeric_limits<T>::min(), kHighest = std::numeric_limits<T>::max();

  // Costs are repeated across 32 bits, because that broadcast is a plain load.
  struct Row {
    int8_t scores[kCodes * sizeof(T)];
    uint32_t insert_open, insert_extend, delete_open, delete_extend;
  };
  struct Edge {
    V h, e;
  };

 public:
  Scanner(ProfileView profile, CancelFlag cancel, const RowKinds& kinds = {})
      : rows_(kSequence ? kinds.examples.size() : profile.length),
        edges_(profile.length),
        cancel_(cancel),
        extend_(profile.gaps[0].insert_extend) {
    for (const uint8_t kind : kinds.of_position) scores_of_.push_back(looked_up_[kind]);
    for (size_t r = 0; r < rows_.size(); r++) {
      const int32_t i = kSequence ? kinds.examples[r] : int32_t(r);
      int16_t scores[kCodes];
      for (int code = 0; code < kCodes; code++) {
        const int score = profile.score(i, code) + (kBound ? extend_ : 0);
        scores[code] = code < kLetters ? fit(score) : kLowest;
      }
      if constexpr (sizeof(T) == 1) std::copy_n(scores, kCodes, rows_[r].scores);
      if constexpr (sizeof(T) == 2) Lookup<T>::split_row(scores, rows_[r].scores);
      const GapCosts here = profile.gaps[i], next = profile.gaps[std::min(i + 1, profile.length - 1)];
      rows_[r].insert_open = repeat(here.insert_open);
      rows_[r].insert_extend = repeat(kBound ? extend_ * kStep : here.insert_extend);
      rows_[r].delete_open = repeat(next.delete_open);
      rows_[r].delete_extend = repeat(next.delete_extend);
    }
  }

  void scan(const uint8_t* block, int32_t columns, int lanes, int32_t* scores) override {
    for (int first = 0; first < lanes; first += kLanes<T>) {
      const V best = kSequence ? sequence_scores(block + first, columns) : best_scores(block + first, columns);
      for (int lane = 0; lane < std::min(kLanes<T>, lanes - first); lane++) {
        const int score = best[lane] - kLowest;
        scores[first + lane] = score >= limit_ ? kOverflow : score + (kBound ? (kStep - 2) * extend_ : 0);
      }
    }
  }

 private:
  // A clamped penalty still takes any score under kHighest to the floor; a clamped reward reaches kHighest.
  T fit(int value) {
    if (value < kLowest || value > kHighest) limit_ = kHighest;
    return T(std::clamp(value, kLowest, kHighest));
  }
  uint32_t repeat(int cost) { return uint32_t(fit(cost)) * (sizeof(T) == 1 ? 0x01010101 : 0x00010001); }
  static PSEQDB_INLINE V spread(uint32_t repeated) { return V(splat(repeated)); }

  V best_scores(const uint8_t* block, int32_t columns) {
    const V zero = splat<T>(kLowest);
    std::fill(edges_.begin(), edges_.end(), Edge{zero, zero});
    const Row* const end = rows_.data() + rows_.size();
    V best = zero;
    for (int32_t j = 0; j < columns; j += kStep) {
      cancel_.check();
      V residues[kStep], diagonal[kStep], f[kStep];
      for (int c = 0; c < kStep; c++) {
        __builtin_prefetch(block + size_t(j + kStep + c) * kBlockLanes);
        residues[c] = load_codes<T>(block + size_t(j + c) * kBlockLanes);
        diagonal[c] = f[c] = zero;
      }
      Edge* edge = edges_.data();
      for (const Row* row = rows_.data(); row != end; row++, edge++) {
        const Lookup<T> score(row->scores);
        const V insert_open = spread(row->insert_open), insert_extend = spread(row->insert_extend);
        const V delete_open = spread(row->delete_open), delete_extend = spread(row->delete_extend);
        V left = edge->h, e = edge->e;
#pragma GCC unroll 8
        for (int c = 0; c < kStep; c++) {
          const V h = max(max(add_sat(diagonal[c], score(residues[c])), f[c]), e);
          const V opened = sub_sat(h, insert_open);
          f[c] = sub_sat(max(f[c], kShape != Shape::kAny ? opened : sub_sat(h, delete_open)), delete_extend);
          e = max(e, opened);
          if constexpr (!kBound) {
            e = sub_sat(e, insert_extend);
            best = max(best, h);
          }
          diagonal[c] = left;
          left = h;
        }
        if constexpr (kBound) {
          best = max(best, add_sat(e, insert_open));
          left = sub_sat(left, insert_extend);
          e = sub_sat(e, insert_extend);
        }
        *edge = {left, e};
      }
    }
    return best;
  }

  // As all gaps cost the same, a deletion after an insertion may as well come before it. So no gap opens from an
  // insertion, which shortens the chain from one column to the next.
  V sequence_scores(const uint8_t* block, int32_t columns) {
    const V zero = splat<T>(kLowest);
    std::fill(edges_.begin(), edges_.end(), Edge{zero, zero});
    const V open = spread(rows_[0].delete_open), extend = spread(rows_[0].delete_extend);
    const V pass_extend = spread(rows_[0].insert_extend);
    Edge* const end = edges_.data() + edges_.size();
    V best = zero;
    for (int32_t j = 0; j < columns; j += kStep) {
      cancel_.check();
      look_up(block + size_t(j) * kBlockLanes);
      V diagonal[kStep], f[kStep];
      for (int c = 0; c < kStep; c++) diagonal[c] = f[c] = zero;
      const V* const* next_scores = scores_of_.data();
#pragma GCC unroll 2
      for (Edge* edge = edges_.data(); edge != end; edge++) {
        const V* const scores = *next_scores++;
        V e = edge->e, match = add_sat(diagonal[0], scores[0]);
        diagonal[0] = edge->h;
#pragma GCC unroll 8
        for (int c = 0; c < kStep; c++) {
          const V uninserted = max(match, f[c]), opened = sub_sat(uninserted, open);
          if (c + 1 < kStep) {
            match = add_sat(diagonal[c + 1], scores[c + 1]);
            diagonal[c + 1] = max(uninserted, e);
          } else {
            edge->h = kBound ? sub_sat(max(uninserted, e), pass_extend) : max(uninserted, e);
          }
          f[c] = sub_sat(max(f[c], opened), extend);
          e = max(e, opened);
          if constexpr (!kBound) e = sub_sat(e, extend), best = max(best, uninserted);
        }
        if constexpr (kBound) best = max(best, e), e = sub_sat(e, pass_extend);
        edge->e = e;
      }
    }
    return kBound ? add_sat(best, open) : best;
  }

  PSEQDB_INLINE void look_up(const uint8_t* columns) {
    V residues[kStep];
    for (int c = 0; c < kStep; c++) {
      __builtin_prefetch(columns + (kStep + c) * kBlockLanes);
      residues[c] = load_codes<T>(columns + c * kBlockLanes);
    }
    auto* scores = looked_up_;
    for (const Row& row : rows_) {
      const Lookup<T> score(row.scores);
      for (int c = 0; c < kStep; c++) (*scores)[c] = score(residues[c]);
      scores++;
    }
  }

  V looked_up_[kSequence ? kLetters : 1][kStep];
  std::vector<const V*> scores_of_;
  std::vector<Row> rows_;
  std::vector<Edge> edges_;
  CancelFlag cancel_;
  int extend_, limit_ = kHighest - kLowest;
};

template <class T, bool kBound>
std::unique_ptr<LaneScanner> make_scanner(ProfileView profile, CancelFlag cancel) {
  if constexpr (kVectorBytes < 64) {  // AVX-512 looks a score up in one instruction
    if (const auto kinds = sequence_rows(profile))
      return std::make_unique<Scanner<T, kBound, Shape::kSequence>>(profile, cancel, *kinds);
  }
  bool shared_open = true;
  for (int32_t i = 1; i < profile.length; i++)
    shared_open &= profile.gaps[i - 1].insert_open == profile.gaps[i].delete_open;
  if (shared_open) return std::make_unique<Scanner<T, kBound, Shape::kSharedOpen>>(profile, cancel);
  return std::make_unique<Scanner<T, kBound, Shape::kAny>>(profile, cancel);
}

// The bound needs one small extension cost for all insertions, and is never lower than an opening cost.
bool bound_is_tight(ProfileView profile) {
  const int extend = profile.gaps[0].insert_extend;
  return extend <= kLargestBoundExtend && std::all_of(profile.gaps, profile.gaps + profile.length, [&](GapCosts gap) {
           return gap.insert_extend == extend && gap.insert_open <= 32;
         });
}

}  // namespace

std::unique_ptr<LaneScanner> lane_scanner(ProfileView profile, Precision precision, CancelFlag cancel) {
  if (precision == Precision::kExact16) return make_scanner<int16_t, false>(profile, cancel);
  if (precision == Precision::kBound8 && bound_is_tight(profile)) return make_scanner<int8_t, true>(profile, cancel);
  return make_scanner<int8_t, false>(profile, cancel);
}

}  // namespace pseqdb::PSEQDB_ISA
