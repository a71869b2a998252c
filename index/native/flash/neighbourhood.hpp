// Stage 1: the tuples that score well against one row of the profile, and the scores for their contexts.
#pragma once

#include <algorithm>

#include "align/native/simd.hpp"
#include "index/native/flash/search.hpp"

namespace pseqdb::PSEQDB_ISA {

using namespace flash;

struct Tuple {
  uint32_t key;
  int32_t score;
};

// Per thousand residues (Robinson and Robinson 1991), by code.
constexpr int kFrequency[kAminoAcids] = {78, 51, 45, 54, 19, 43, 63, 74, 22, 51,
                                         90, 57, 22, 39, 52, 71, 58, 13, 32, 64};
// 128 ln(frequency / that of an average residue)
constexpr int kCommonness[kAminoAcids] = {40, -16, -32,  -8,  -144, -40, 16, 32,   -120, -16,
                                          56, 0,   -120, -48, -8,   32,  0,  -184, -72,  16};
constexpr int kMostTuples = 20000;  // for one row

// A masked row, like a row beyond the profile's ends, can add nothing to a seed.
inline int seed_score(const SeedProfile& profile, int32_t row, int code) {
  if (!profile.has(row)) return 0;
  const int score = profile.row(row)[code];
  return profile.may_seed[row] ? score : std::min(score, 0);
}

// The mean score of each class of residues.
inline void class_scores(const SeedProfile& profile, int32_t row, int8_t* scores) {
  constexpr int kLift = 128;  // keeps the sums positive, so that division rounds them all the same way
  int sums[kClasses] = {}, weights[kClasses] = {};
  for (int code = 0; code < kAminoAcids; code++) {
    sums[kClassOf[code]] += kFrequency[code] * (seed_score(profile, row, code) + kLift);
    weights[kClassOf[code]] += kFrequency[code];
  }
  for (int i = 0; i < kClasses; i++) scores[i] = int8_t((sums[i] + weights[i] / 2) / weights[i] - kLift);
}

// Lists tuples by their worth: the score, less a little for rare residues, whose buckets cost as much to find as any
// but hold few postings.
class Neighbourhood {
 public:
  explicit Neighbourhood(const SeedProfile& profile) : profile_(profile), tuples_(kMostTuples + kAminoAcids) {}

  // Finds the tuples worth `threshold` or more. It is raised for a row that would have too many.
  void list(int32_t row, int threshold) {
    for (int place = 0; place < kWeight; place++) rank_letters(place, row + kKeyOffsets[place]);
    for (int place = kWeight - 1; place > 0; place--)
      best_after_[place - 1] = best_after_[place] + letters_[place][0].worth;
    for (int needed = threshold * kFine;; needed += 2 * kFine) {
      end_ = tuples_.data();
      if (extend<0>(0, 0, needed)) return;
    }
  }

  const Tuple* begin() const { return tuples_.data(); }
  const Tuple* end() const { return end_; }

 private:
  static constexpr int kFine = 64;  // steps of worth in one of score

  struct Letter {
    int worth, score;
    uint32_t digit;
  };

  void rank_letters(int place, int32_t row) {
    Letter* letters = letters_[place];
    for (int code = 0; code < kAminoAcids; code++) {
      const int score = seed_score(profile_, row, code);
      letters[code] = {score * kFine + kCommonness[code], score, kDigitOf[code]};
    }
    std::sort(letters, letters + kAminoAcids, [](const Letter& a, const Letter& b) { return a.worth > b.worth; });
  }

  // False once there are too many.
  template <int kPlace>
  bool extend(uint32_t key, int score, int needed) {
    for (const Letter& letter : letters_[kPlace]) {
      if (letter.worth + best_after_[kPlace] < needed) break;
      const uint32_t longer = key * kAminoAcids + letter.digit;
      if constexpr (kPlace == kWeight - 1) {
        *end_++ = {longer, score + letter.score};
      } else if (!extend<kPlace + 1>(longer, score + letter.score, needed - letter.worth)) {
        return false;
      }
    }
    return end_ - begin() <= kMostTuples;
  }

  const SeedProfile& profile_;
  Letter letters_[kWeight][kAminoAcids];
  int best_after_[kWeight] = {};
  std::vector<Tuple> tuples_;
  Tuple* end_ = nullptr;
};

}  // namespace pseqdb::PSEQDB_ISA
