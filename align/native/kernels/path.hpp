// Reads a traced alignment column by column.
#pragma once

#include <algorithm>

#include "align/native/kernels/kernels.hpp"

namespace pseqdb {

struct PathCounts {
  int32_t identities = 0, positives = 0, gap_opens = 0, gaps = 0;
};

// Turns each M into = (identical), + (another positive score) or . and counts the columns.
inline PathCounts annotate(Trace& trace, ProfileView profile, const uint8_t* query, const uint8_t* target) {
  PathCounts counts;
  int32_t i = trace.query_start, j = trace.target_start;
  char previous = 'M';
  for (char& step : trace.steps) {
    if (step == 'M') {
      const bool same = query[i] == target[j], positive = same | (profile.score(i, target[j] % kCodes) > 0);
      counts.identities += same, counts.positives += positive;
      step = ".+="[same + positive];
      i++, j++;
    } else {
      counts.gaps++, counts.gap_opens += step != previous;
      step == 'I' ? j++ : i++;
    }
    previous = step;
  }
  return counts;
}

// A gap could lie in several places nearby, and a sum over alignments would count them all.
constexpr double kGapPlaces = 2.5;

// The log weight of the path's best stretch under the model, with that allowance.
inline double best_stretch(const Trace& trace, OddsView model, const uint8_t* target) {
  double running = 0, best = 0;
  int32_t i = trace.query_start, j = trace.target_start;
  char previous = 'M';
  for (const char step : trace.steps) {
    if (step == 'I') {
      const GapWeights gap = model.gaps[std::max(i - 1, 0)];
      running += previous == 'I' ? gap.insert_next : std::min(gap.insert_first + kGapPlaces, 0.0), j++;
    } else if (step == 'D') {
      const GapWeights gap = model.gaps[i++];
      running += previous == 'D' ? gap.delete_next : std::min(gap.delete_first + kGapPlaces, 0.0);
    } else {
      running += model.log_odds[size_t(i++) * kCodes + target[j++] % kCodes];
    }
    running = std::max(running, 0.0), best = std::max(best, running);
    previous = step;
  }
  return best;
}

}  // namespace pseqdb
