// BLAST's word list and extension, and the segment pairs of one target at a time.
#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>

#include "index/native/words/blast.hpp"

namespace pseqdb {
namespace {

constexpr size_t kMostWords = 12'000'000;

struct Reach {
  int32_t length = 0, score = 0;
};

// The best stretch from `row` and `codes` on, in one direction.
template <int kDirection>
Reach reach(const BlastQuery& query, int32_t row, const uint8_t* codes) {
  const int32_t room = kDirection > 0 ? query.profile.length - row : row + 1;
  Reach best;
  for (int32_t k = 0, score = 0; k < room && codes[k * kDirection] != kPad; k++) {
    score += query.profile.score(row + k * kDirection, codes[k * kDirection]);
    best.length = score > best.score ? k + 1 : best.length;
    best.score = std::max(best.score, score);
    if (best.score - score >= query.x_drop) break;
  }
  return best;
}

// The neighbourhood turned round: the rows of word w are rows[starts[w]] up to rows[starts[w + 1]].
struct WordRows {
  std::vector<uint32_t> starts;
  std::vector<int32_t> rows;

  explicit WordRows(const Neighbourhood& near) : starts(kTripeptides + 2), rows(near.words.size()) {
    for (const uint16_t word : near.words) starts[word + 2]++;
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (size_t row = 0; row + 1 < near.starts.size(); row++)
      for (uint32_t k = near.starts[row]; k < near.starts[row + 1]; k++) rows[starts[near.words[k] + 1]++] = row;
  }
};

std::vector<SegmentPair> all_pairs(const BlastQuery& query, const WordRows& table, Residues target, int32_t least_score,
                                   CancelFlag cancel) {
  struct Diagonal {
    int32_t last_hit = -kTwoHitWindow - 1, covered = 0;
  };
  std::vector<Diagonal> diagonals(target.length + query.profile.length);
  std::vector<SegmentPair> pairs;
  for (int32_t column = 0; column + kWordLength <= target.length; column++) {
    const uint8_t* codes = target.codes + column;
    if (std::max({codes[0], codes[1], codes[2]}) >= kAminoAcids) continue;
    cancel.check();
    const int word = tripeptide(codes[0], codes[1], codes[2]);
    for (uint32_t k = table.starts[word]; k < table.starts[word + 1]; k++) {
      const int32_t row = table.rows[k];
      Diagonal& diagonal = diagonals[column - row + query.profile.length];
      const int32_t distance = row - diagonal.last_hit;
      if (distance >= kWordLength) diagonal.last_hit = row;
      if (row < diagonal.covered || !(query.one_hit || (distance >= kWordLength && distance <= kTwoHitWindow)))
        continue;
      SegmentPair pair = extend(query, row, codes);
      if (pair.score < query.segment_threshold) continue;
      pair.column += column;
      diagonal.covered = pair.row + pair.length;
      if (pair.score >= least_score) pairs.push_back(pair);
    }
  }
  return pairs;
}

std::vector<SegmentPair> without_overlaps(std::vector<SegmentPair> pairs) {
  std::sort(pairs.begin(), pairs.end(), [](const SegmentPair& a, const SegmentPair& b) {
    return std::tie(b.score, a.column, a.row, a.length) < std::tie(a.score, b.column, b.row, b.length);
  });
  std::vector<SegmentPair> kept;
  std::map<int32_t, int32_t> start_by_end;
  for (const SegmentPair& pair : pairs) {
    const auto next = start_by_end.upper_bound(pair.column);
    if (next != start_by_end.end() && next->second < pair.column + pair.length) continue;
    start_by_end[pair.column + pair.length] = pair.column;
    kept.push_back(pair);
  }
  return kept;
}

}  // namespace

Neighbourhood neighbourhood(const BlastQuery& query, CancelFlag cancel) {
  const ProfileView& profile = query.profile;
  const auto top = [&](int32_t row) {
    const int16_t* scores = profile.scores + size_t(row) * kCodes;
    return *std::max_element(scores, scores + kAminoAcids);
  };
  Neighbourhood near{{0}, {}};
  for (int32_t row = 0; row + kWordLength <= profile.length; row++) {
    cancel.check();
    const int top_second = top(row + 1), top_third = top(row + 2);
    const bool seeds = query.seeds[row] && query.seeds[row + 1] && query.seeds[row + 2];
    for (int first = 0; seeds && first < kAminoAcids; first++) {
      const int after_first = query.word_threshold - profile.score(row, first);
      for (int second = 0; top_second + top_third >= after_first && second < kAminoAcids; second++) {
        const int needed = after_first - profile.score(row + 1, second);
        for (int third = 0; top_third >= needed && third < kAminoAcids; third++)
          if (profile.score(row + 2, third) >= needed) near.words.push_back(tripeptide(first, second, third));
      }
    }
    if (near.words.size() > kMostWords) throw TooManyWords();
    near.starts.push_back(near.words.size());
  }
  return near;
}

SegmentPair extend(const BlastQuery& query, int32_t row, const uint8_t* word) {
  const Reach left = reach<-1>(query, row - 1, word - 1);
  const Reach right = reach<1>(query, row + kWordLength, word + kWordLength);
  int32_t score = left.score + right.score;
  for (int k = 0; k < kWordLength; k++) score += query.profile.score(row + k, word[k]);
  return {row - left.length, -left.length, left.length + kWordLength + right.length, score};
}

std::vector<std::vector<SegmentPair>> segment_pairs(const BlastQuery& query, const Sequences& sequences,
                                                    const std::vector<uint32_t>& listed, int32_t least_score,
                                                    CancelFlag cancel) {
  const WordRows table(neighbourhood(query, cancel));
  std::vector<std::vector<SegmentPair>> pairs;
  for (const uint32_t sequence : listed)
    pairs.push_back(without_overlaps(all_pairs(query, table, sequences[sequence], least_score, cancel)));
  return pairs;
}

}  // namespace pseqdb
