// Stage 2: reads the buckets of a row's tuples, and keeps the postings whose stored context scores well too.
//
// Nearly every read misses the cache, so each step runs over all the row's tuples and asks for memory well ahead.
#pragma once

#include "index/native/flash/byte_lanes.hpp"
#include "index/native/flash/neighbourhood.hpp"

namespace pseqdb::PSEQDB_ISA {

TUNE(kBucketsAhead, 8);
TUNE(kMostPrefetched, 1024);

class ContextScan {
 public:
  ContextScan(const Search& search, Work& work) : search_(search), work_(work) {}

  // Calls found(position) for each posting that passes.
  template <class Found>
  void scan(int32_t row, const Neighbourhood& tuples, Found found) {
    find_buckets(tuples);
    if (buckets_.empty()) return;
    Bytes tables[2 * kPlanes];
    for (int place = 0; place < 2 * kPlanes; place++) {
      int8_t scores[kClasses];
      class_scores(search_.profile, row + kContextOffsets[place], scores);
      tables[place] = load_tiles([&](int) { return scores; });
    }
    const size_t count = buckets_.size();
    for (size_t i = 0; i < std::min<size_t>(kBucketsAhead, count); i++) prefetch(buckets_[i]);
    Passed* end = passed_;
    for (size_t i = 0; i < count; i++) {
      if (i + kBucketsAhead < count) prefetch(buckets_[i + kBucketsAhead]);
      const Bucket bucket = buckets_[i];
      const Bytes too_low = splat(bucket.too_low);
      for (size_t first = 0; first < bucket.size; first += kByteLanes) {
        const uint64_t lanes = greater_bits(context_scores(bucket, first, tables), too_low) & first_bits(bucket.size - first);
        const uint8_t* words = bucket.planes + size_t(bucket.size) * kPlanes + first * sizeof(uint32_t);
        // No branch on whether any passed: it could not be predicted.
        *end = {words, lanes, bucket.key};
        __builtin_prefetch(lanes ? words + __builtin_ctzll(lanes) * sizeof(uint32_t) : bucket.planes);
        end += lanes != 0;
        if (end == std::end(passed_)) read_positions(std::exchange(end, passed_), found);
      }
    }
    read_positions(end, found);
  }

 private:
  struct Bucket {
    const uint8_t* planes;
    uint32_t size, key;
    int8_t too_low;
  };

  struct Passed {
    const uint8_t* words;
    uint64_t lanes;
    uint32_t key;
  };

  void find_buckets(const Neighbourhood& tuples) {
    const GappedIndex index = search_.index;
    const int threshold = search_.thresholds.context;
    buckets_.resize(tuples.end() - tuples.begin());
    Bucket* end = buckets_.data();
    size_t postings = 0;
    for (const Tuple& tuple : tuples) __builtin_prefetch(index.directory + (tuple.key >> index.shift));
    for (const Tuple& tuple : tuples) {
      const uint32_t* bounds = index.directory + (tuple.key >> index.shift);
      const uint32_t size = bounds[1] - bounds[0];
      *end = {index.postings + size_t(bounds[0]) * kPostingBytes, size, tuple.key,
              int8_t(std::clamp(threshold - tuple.score - 1, -128, 126))};
      end += size != 0;
      postings += size;
    }
    work_.tuples += buckets_.size();
    work_.postings += postings;
    buckets_.resize(end - buckets_.data());
  }

  static PSEQDB_INLINE void prefetch(const Bucket& bucket) {
    const size_t bytes = std::min<size_t>(size_t(bucket.size) * kPlanes, kMostPrefetched);
    for (size_t offset = 0; offset < bytes + 63; offset += 64) __builtin_prefetch(bucket.planes + std::min(offset, bytes));
  }

  static PSEQDB_INLINE Bytes context_scores(const Bucket& bucket, size_t first, const Bytes* tables) {
    Bytes sum{};
#pragma GCC unroll 8
    for (int plane = 0; plane < kPlanes; plane++) {
      const Bytes pairs = load(reinterpret_cast<const int8_t*>(bucket.planes) + size_t(plane) * bucket.size + first);
      const Bytes low = pairs & 15, high = Bytes(Vec<uint16_t>(pairs) >> 4) & 15;
      sum = add_sat(sum, add_sat(look_up_nibbles(tables[2 * plane], low), look_up_nibbles(tables[2 * plane + 1], high)));
    }
    return sum;
  }

  template <class Found>
  void read_positions(const Passed* end, Found found) const {
    const int shift = search_.index.shift;
    const uint32_t low_bits = (uint32_t(1) << shift) - 1;
    for (const Passed* passed = passed_; passed != end; passed++)
      for (uint64_t lanes = passed->lanes; lanes; lanes &= lanes - 1) {
        const uint32_t word = load_word(passed->words + __builtin_ctzll(lanes) * sizeof word);
        if (!((word ^ passed->key) & low_bits)) found(word >> shift);
      }
  }

  const Search& search_;
  Work& work_;
  std::vector<Bucket> buckets_;
  Passed passed_[256];
};

}  // namespace pseqdb::PSEQDB_ISA
