// Scattering postings straight into millions of buckets would miss the cache several times for each. So positions
// first go to a few hundred groups of buckets, inside the output array, and each group is then sorted in the cache.
#include "index/native/flash/build.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

namespace pseqdb::flash {
namespace {

constexpr size_t kMostGroups = 1024;
constexpr size_t kLookAhead = 48;
constexpr uint32_t kChunk = 2048;

// kKeys or more if a residue has no digit.
inline uint32_t key_at(const uint8_t* codes) {
  static constexpr auto kTerms = [] {
    std::array<std::array<uint32_t, kCodes>, kWeight> terms{};
    for (int place = 0; place < kWeight; place++)
      for (int code = 0; code < kCodes; code++)
        terms[place][code] =
            kDigitOf[code] == kNoDigit ? kKeys : kDigitOf[code] * power(kAminoAcids, kWeight - 1 - place);
    return terms;
  }();
  uint32_t key = 0;
  for (int place = 0; place < kWeight; place++) key += kTerms[place][codes[kKeyOffsets[place]] % kCodes];
  return key;
}

// Calls visit(position, key) for each tuple that lies within one sequence.
template <class Visit>
void for_each_tuple(const Sequences& sequences, Visit visit) {
  for (uint32_t sequence = 0; sequence < sequences.count; sequence++) {
    const uint32_t end = sequences.starts[sequence + 1] - 1;
    for (uint32_t position = sequences.starts[sequence]; position + kSpan <= end; position++)
      if (const uint32_t key = key_at(sequences.residues + position); key < kKeys) visit(position, key);
  }
}

// The classes in and before a tuple, four bits each. Before a sequence's first tuple is its pad, never a neighbour.
inline uint32_t context_at(const uint8_t* codes) {
  uint32_t context = 0;
  for (int place = 0; place < 2 * kPlanes; place++)
    context |= uint32_t(kClassOf[codes[kContextOffsets[place]] % kCodes]) << 4 * place;
  return context;
}

struct Posting {
  uint32_t context, word;
};

void write_bucket(const Posting* __restrict postings, size_t size, uint8_t* __restrict bucket) {
  for (int plane = 0; plane < kPlanes; plane++)
    for (size_t i = 0; i < size; i++) bucket[plane * size + i] = uint8_t(postings[i].context >> 8 * plane);
  for (size_t i = 0; i < size; i++)
    std::memcpy(bucket + kPlanes * size + i * sizeof(uint32_t), &postings[i].word, sizeof(uint32_t));
}

// Turns the positions at the start of the space of buckets [first, last) into those buckets.
void sort_group(const Sequences& sequences, const uint32_t* directory, size_t first, size_t last, uint8_t* postings,
                std::vector<Posting>& sorted) {
  const int shift = bucket_shift(sequences.size);
  const size_t base = directory[first], count = directory[last] - base;
  const auto position = [&](size_t i) { return load_word(postings + base * kPostingBytes + i * sizeof(uint32_t)); };
  std::vector<uint32_t> ends(directory + first, directory + last);
  sorted.resize(std::max(sorted.size(), count));
  for (size_t i = 0; i < count; i++) {
    const uint8_t* ahead = sequences.residues + position(std::min(i + kLookAhead, count - 1));
    prefetch(ahead - 1);
    prefetch(ahead + kSpan - 1);
    const uint8_t* codes = sequences.residues + position(i);
    const uint32_t key = key_at(codes), bucket = key >> shift;
    sorted[ends[bucket - first]++ - base] = {context_at(codes), position(i) << shift | (key - (bucket << shift))};
  }
  for (size_t bucket = first; bucket < last; bucket++)
    write_bucket(sorted.data() + (directory[bucket] - base), directory[bucket + 1] - directory[bucket],
                 postings + size_t(directory[bucket]) * kPostingBytes);
}

}  // namespace

void fill_directory(const Sequences& sequences, uint32_t* directory) {
  const int shift = bucket_shift(sequences.size);
  const size_t entries = bucket_count(shift) + 1;
  std::fill_n(directory, entries, 0);
  // Counting in a loop of its own lets the cache misses overlap.
  uint32_t buckets[kChunk], waiting = 0;
  const auto count = [&] {
    for (uint32_t i = 0; i < waiting; i++) directory[buckets[i] + 1]++;
    waiting = 0;
  };
  for_each_tuple(sequences, [&](uint32_t, uint32_t key) {
    buckets[waiting++] = key >> shift;
    if (waiting == kChunk) count();
  });
  count();
  std::partial_sum(directory, directory + entries, directory);
}

void fill_postings(const Sequences& sequences, const uint32_t* directory, uint8_t* postings) {
  const int shift = bucket_shift(sequences.size);
  const size_t buckets = bucket_count(shift);
  int group_bits = 0;
  while (buckets >> group_bits > kMostGroups) group_bits++;
  const size_t group_size = size_t(1) << group_bits;

  std::vector<uint8_t*> ends;
  for (size_t first = 0; first < buckets; first += group_size)
    ends.push_back(postings + size_t(directory[first]) * kPostingBytes);
  for_each_tuple(sequences, [&](uint32_t position, uint32_t key) {
    uint8_t*& end = ends[key >> (shift + group_bits)];
    __builtin_prefetch(end + kSlackBytes, 1);
    std::memcpy(end, &position, sizeof position);
    end += sizeof position;
  });
  std::vector<Posting> sorted;
  for (size_t first = 0; first < buckets; first += group_size)
    sort_group(sequences, directory, first, std::min(first + group_size, buckets), postings, sorted);
}

}  // namespace pseqdb::flash
