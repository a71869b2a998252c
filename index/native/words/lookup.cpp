#include "index/native/words/lookup.hpp"

#include <optional>

#include "index/native/words/motif_matcher.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

// What the budget counts: bytes beside a match's residues, and nanoseconds.
constexpr int kBytesPerMatch = 48;
constexpr int kPostingsPerNanosecond = 2, kResiduesPerNanosecond = 4;
constexpr int kWorkPerPlace = 20, kWorkPerRecord = 40, kWorkPerWord = 300;
constexpr int kMostWordsPerSeed = 64;
constexpr uint32_t kStandard = (1u << kAminoAcids) - 1;

bool spent(const LookupBudget& left) { return left.bytes < 0 || left.work < 0; }

bool is_removed(const Records& records, uint32_t record) {
  return std::binary_search(records.removed, records.removed + records.removed_count, record);
}

SweepPlace read_records(const LookupTarget& target, MotifMatcher& matcher, SweepPlace from, uint32_t end_record,
                        LookupBudget& left, std::vector<Match>& matches, CancelFlag cancel) {
  const uint32_t* sequence_of = target.records.sequence_of;
  for (uint32_t record = from.record; record < end_record; record++, from.start = 0) {
    if (record + 16 < end_record) {
      __builtin_prefetch(target.sequences.starts + sequence_of[record + 16]);
      const uint8_t* soon = target.sequences[sequence_of[record + 4]].codes;
      for (int line = 0; line < 6; line++) __builtin_prefetch(soon + 64 * line);
    }
    if (is_removed(target.records, record)) continue;
    cancel.check();
    const Residues residues = target.sequences[sequence_of[record]];
    uint32_t next_start = 0;
    const bool whole = matcher.each_start(residues, from.start, [&](int32_t start) {
      const int64_t work = matcher.match(residues, start, [&](int32_t end, int misses) {
        matches.push_back({record, uint32_t(start), uint32_t(end), uint32_t(misses)});
        left.bytes -= kBytesPerMatch + end - start;
      });
      left.work -= work;
      next_start = start + 1;
      return !spent(left);
    });
    if (!whole) return {record, next_start};
    left.work -= kWorkPerRecord + residues.length / kResiduesPerNanosecond;
    if (spent(left)) return {record + 1, 0};
  }
  return {end_record, 0};
}

template <class Visit>
void each_word(const uint32_t* steps, Visit visit) {
  each_bit(steps[0], [&](int first) {
    each_bit(steps[1],
             [&](int second) { each_bit(steps[2], [&](int third) { visit(tripeptide(first, second, third)); }); });
  });
}

// Three steps of the core whose words are looked up, and the work that this takes.
struct Seed {
  int32_t offset;
  int64_t work;
};

std::optional<Seed> seed_at(const TripeptideIndex& index, const MotifMatcher& matcher, int32_t offset) {
  const uint32_t* steps = matcher.core().steps + offset;
  const int words = __builtin_popcount(steps[0]) * __builtin_popcount(steps[1]) * __builtin_popcount(steps[2]);
  if ((steps[0] | steps[1] | steps[2]) > kStandard || words > kMostWordsPerSeed) return {};
  int64_t postings = 0;
  each_word(steps, [&](int word) { postings += index.occurrences(word); });
  int64_t places = postings;
  for (int k = 3 + matcher.mismatches(); k < 5 && offset + k < matcher.core().length; k++)
    places = places * __builtin_popcount(steps[k] & kStandard) / kAminoAcids;
  return Seed{offset, words * kWorkPerWord + postings / kPostingsPerNanosecond + places * kWorkPerPlace};
}

// A match with K mismatches has none in one of K + 1 seeds that do not overlap. Empty if the core has too few.
std::vector<Seed> choose_seeds(const TripeptideIndex& index, const MotifMatcher& matcher) {
  const int64_t length = matcher.core().length, pieces = matcher.mismatches() + 1;
  std::vector<Seed> seeds;
  for (int64_t piece = 0; piece < pieces; piece++) {
    std::optional<Seed> best;
    for (int32_t offset = length * piece / pieces; offset + 3 <= length * (piece + 1) / pieces; offset++)
      if (const auto seed = seed_at(index, matcher, offset); seed && (!best || seed->work < best->work)) best = seed;
    if (!best) return {};
    seeds.push_back(*best);
  }
  return seeds;
}

// Appends the positions at which the core would start, for each posting of a seed whose context can still match.
void add_places(const TripeptideIndex& index, const MotifMatcher& matcher, int32_t offset,
                std::vector<uint32_t>& places) {
  using Words = Vec<uint32_t>;
  constexpr uint32_t kWidth = kLanes<uint32_t>;
  const auto& core = matcher.core();
  const auto allowed = [&](int k) { return splat<uint32_t>(offset + k < core.length ? core.steps[offset + k] : ~0u); };
  const Words fourth = allowed(3), fifth = allowed(4);
  const Vec<int32_t> too_few = splat<int32_t>(1 - matcher.mismatches());
  each_word(core.steps + offset, [&](int word) {
    const uint32_t* bounds = index.bounds(word);
    const uint32_t end = bounds[index.chunks];
    uint32_t chunk = 0;
    for (uint32_t at = bounds[0]; at < end; at += kWidth) {
      __builtin_prefetch(index.postings + at + 512);
      const Words postings = load(index.postings + at);
      const Words met = (fourth >> (postings >> kCodeBits & 31) & 1) + (fifth >> (postings & 31) & 1);
      const uint64_t passed = greater_bits(Vec<int32_t>(met), too_few);
      if (!passed) continue;
      each_bit(passed & first_bits(end - at), [&](int lane) {
        while (at + lane >= bounds[chunk + 1]) chunk++;
        const uint32_t position = chunk << kChunkBits | index.postings[at + lane] >> kContextBits;
        if (position >= kMargin + offset) places.push_back(position - offset);
      });
    }
  });
}

// Keeps the places at which the whole core matches, in ascending order.
void verify_places(const uint8_t* residues, const MotifMatcher& matcher, std::vector<uint32_t>& places) {
  constexpr size_t kAhead = 16;
  size_t kept = 0;
  for (size_t k = 0; k < places.size() + kAhead; k++) {
    if (k < places.size()) __builtin_prefetch(residues + places[k]);
    if (k >= kAhead && matcher.core_mismatches(residues + places[k - kAhead]) <= matcher.mismatches())
      places[kept++] = places[k - kAhead];
  }
  std::sort(places.begin(), places.begin() + kept);
  places.erase(std::unique(places.begin(), places.begin() + kept), places.end());
}

void follow_seeds(const LookupTarget& target, MotifMatcher& matcher, const std::vector<Seed>& seeds, LookupBudget& left,
                  std::vector<Match>& matches) {
  std::vector<uint32_t> places;
  for (const Seed& seed : seeds) add_places(target.index, matcher, seed.offset, places);
  verify_places(target.sequences.residues, matcher, places);
  const size_t first = matches.size();
  const Records& records = target.records;
  int64_t position = 0;
  for (const int64_t place : places) {
    const uint32_t sequence = target.sequences.at(place);
    const int64_t origin = target.sequences.starts[sequence];
    position = std::max({position, origin, place - matcher.core().most_before});
    for (; position <= place - matcher.core().least_before; position++) {
      const uint32_t start = position - origin;
      const int64_t work = matcher.match(target.sequences[sequence], start, [&](uint32_t end, uint32_t misses) {
        for (uint32_t k = records.starts[sequence]; k < records.starts[sequence + 1] && !spent(left); k++) {
          if (is_removed(records, records.of_sequences[k])) continue;
          matches.push_back({records.of_sequences[k], start, end, misses});
          left.bytes -= kBytesPerMatch + end - start;
        }
      });
      left.work -= work;
      if (spent(left)) return;
    }
  }
  // Each record's matches are in order already.
  std::stable_sort(matches.begin() + first, matches.end(),
                   [](const Match& a, const Match& b) { return a.record < b.record; });
}

// Appends all of a motif's matches and takes their cost from `left`, unless that would overdraw it.
bool find_all(const LookupTarget& target, const Motif& motif, LookupBudget& left, std::vector<Match>& matches,
              CancelFlag cancel) {
  MotifMatcher matcher(motif);
  const std::vector<Seed> seeds = choose_seeds(target.index, matcher);
  int64_t seed_work = 0;
  for (const Seed& seed : seeds) seed_work += seed.work;
  const int64_t sweep_work = int64_t(target.records.count) * kWorkPerRecord +
                             target.sequences.starts[target.sequences.count] / kResiduesPerNanosecond;
  if ((seeds.empty() ? sweep_work : seed_work) > left.work) return false;
  const size_t first = matches.size();
  left.work -= seed_work;
  if (seeds.empty()) {
    read_records(target, matcher, {0, 0}, target.records.count, left, matches, cancel);
  } else {
    follow_seeds(target, matcher, seeds, left, matches);
  }
  if (spent(left)) matches.resize(first);
  return !spent(left);
}

}  // namespace

std::vector<int32_t> look_up(const LookupTarget& target, const std::vector<Motif>& motifs, LookupBudget budget,
                             std::vector<Match>& matches, CancelFlag cancel) {
  std::vector<int32_t> counts;
  for (LookupBudget left = budget; counts.size() < motifs.size() && !spent(left);) {
    cancel.check();
    const size_t first = matches.size();
    LookupBudget own = budget;
    const bool found = find_all(target, motifs[counts.size()], own, matches, cancel);
    counts.push_back(found ? int32_t(matches.size() - first) : kNeedsSweep);
    left.bytes -= budget.bytes - own.bytes;
    left.work -= budget.work - own.work;
  }
  return counts;
}

SweepPlace sweep(const LookupTarget& target, const Motif& motif, SweepPlace from, uint32_t end_record,
                 LookupBudget budget, std::vector<Match>& matches, CancelFlag cancel) {
  MotifMatcher matcher(motif);
  return read_records(target, matcher, from, end_record, budget, matches, cancel);
}

}  // namespace pseqdb::PSEQDB_ISA
