// Smith-Waterman with one target a lane (Rognes 2011), several columns for each pass down the profile.
#include <numeric>

#include "align/native/kernels/uniform_lanes.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

constexpr int kLargestBoundExtend = 2;

// kBound stores column c of a pass raised by c extensions. An insertion then needs no subtraction inside the pass, and
// the insertion score that leaves the pass tells the best cell in it. The floor and the best are off by a few
// extensions, which the result allows for. kSharedOpen: one subtraction opens both kinds of gap.
template <class T, bool kBound, bool kSharedOpen>
class Scanner final : public LaneScanner {
  using V = Vec<T>;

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
      range_.fit_row(profile.row(i), kBound ? extend_ : 0, rows_[i].scores);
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
        const int32_t score = range_.score(best[lane]);
        scores[first + lane] = kBound && score != kOverflow ? score + (kStep - 2) * extend_ : score;
      }
    }
  }

 private:
  uint32_t repeat(int cost) { return uint32_t(range_.fit(cost)) * (sizeof(T) == 1 ? 0x01010101 : 0x00010001); }
  static PSEQDB_INLINE V spread(uint32_t repeated) { return V(splat(repeated)); }

  V best_scores(const uint8_t* block, int32_t columns) {
    const V zero = splat<T>(range_.kLowest);
    std::fill(edges_.begin(), edges_.end(), Edge{zero, zero});
    const Row* const end = rows_.data() + rows_.size();
    V best = zero;
    for (int32_t j = 0; j < columns; j += kStep) {
      cancel_.check();
      V residues[kStep], diagonal[kStep], f[kStep];
      load_pass<T>(block + size_t(j) * kBlockLanes, residues);
      for (int c = 0; c < kStep; c++) diagonal[c] = f[c] = zero;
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
  int extend_;
  LaneRange<T> range_;
};

template <class T, bool kBound>
std::unique_ptr<LaneScanner> make_uniform_scanner(ProfileView profile, CancelFlag cancel) {
  if constexpr (kVectorBytes < 64) {  // AVX-512 looks a score up in one instruction
    if (const auto kinds = sequence_rows(profile))
      return std::make_unique<UniformScanner<T, kBound, SequenceScores<T>>>(profile, *kinds, cancel);
  }
  std::vector<int32_t> positions(profile.length);
  std::iota(positions.begin(), positions.end(), 0);
  return std::make_unique<UniformScanner<T, kBound, PositionScores<T>>>(profile, positions, cancel);
}

template <class T, bool kBound>
std::unique_ptr<LaneScanner> make_scanner(ProfileView profile, CancelFlag cancel) {
  // If a gap's length cost nothing, that bound's one gap could join any two matches.
  if (profile.has_uniform_gaps() && (!kBound || profile.gaps[0].insert_extend))
    return make_uniform_scanner<T, kBound>(profile, cancel);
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
