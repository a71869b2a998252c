// Smith-Waterman with one target a lane (Rognes 2011), several columns for each pass down the profile.
// Scores are offset to the type's lowest value, so that saturation gives the local alignment's floor of zero.
#include <vector>

#include "align/native/kernels/kernels.hpp"
#include "align/native/simd.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

constexpr int kStep = kVectorBytes == 64 ? 8 : 4;
constexpr int kLargestBoundExtend = 2;

// kBound stores column c of a pass raised by c extensions. An insertion then needs no subtraction inside the pass, and
// the insertion score that leaves the pass tells the best cell in it. The floor and the best are off by a few
// extensions, which the result allows for. kSharedOpen: one subtraction opens both kinds of gap.
template <class T, bool kBound, bool kSharedOpen>
class Scanner final : public LaneScanner {
  using V = Vec<T>;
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
  Scanner(ProfileView profile, CancelFlag cancel)
      : rows_(profile.length), edges_(profile.length), cancel_(cancel), extend_(profile.gaps[0].insert_extend) {
    for (int32_t i = 0; i < profile.length; i++) {
      int16_t scores[kCodes];
      for (int code = 0; code < kCodes; code++) {
        const int score = profile.score(i, code) + (kBound ? extend_ : 0);
        scores[code] = code < kLetters ? fit(score) : kLowest;
      }
      if constexpr (sizeof(T) == 1) std::copy_n(scores, kCodes, rows_[i].scores);
      if constexpr (sizeof(T) == 2) Lookup<T>::split_row(scores, rows_[i].scores);
      const GapCosts here = profile.gaps[i], next = profile.gaps[std::min(i + 1, profile.length - 1)];
      rows_[i].insert_open = repeat(here.insert_open);
      rows_[i].insert_extend = repeat(kBound ? extend_ * kStep : here.insert_extend);
      rows_[i].delete_open = repeat(next.delete_open);
      rows_[i].delete_extend = repeat(next.delete_extend);
    }
  }

  void scan(const uint8_t* block, int32_t columns, int lanes, int32_t* scores) override {
    for (int first = 0; first < lanes; first += kLanes<T>) {
      const V best = best_scores(block + first, columns);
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
          f[c] = sub_sat(max(f[c], kSharedOpen ? opened : sub_sat(h, delete_open)), delete_extend);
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

  std::vector<Row> rows_;
  std::vector<Edge> edges_;
  CancelFlag cancel_;
  int extend_, limit_ = kHighest - kLowest;
};

template <class T, bool kBound>
std::unique_ptr<LaneScanner> make_scanner(ProfileView profile, CancelFlag cancel) {
  bool shared_open = true;
  for (int32_t i = 1; i < profile.length; i++)
    shared_open &= profile.gaps[i - 1].insert_open == profile.gaps[i].delete_open;
  if (shared_open) return std::make_unique<Scanner<T, kBound, true>>(profile, cancel);
  return std::make_unique<Scanner<T, kBound, false>>(profile, cancel);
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
