// The sequences nominated so far. A close relative has hundreds of seeds, and all but the first can be skipped.
#pragma once

#include <algorithm>

#include "index/native/flash/search.hpp"

namespace pseqdb::PSEQDB_ISA {

using namespace flash;

class Nominees {
 public:
  explicit Nominees(const Sequences& sequences)
      : starts_(sequences.starts), by_sequence_(sequences.count / 64 + 1), by_stretch_(sequences.size / kStretch / 64 + 1) {}

  bool has(uint32_t sequence) const { return test(by_sequence_, sequence); }

  // True only for a position in a nominee; near its ends it may be false.
  bool covers(uint32_t position) const { return test(by_stretch_, position / kStretch); }

  void add(uint32_t sequence) {
    if (has(sequence)) return;
    set(by_sequence_, sequence);
    const size_t first = (size_t(starts_[sequence]) + kStretch - 1) / kStretch;
    for (size_t stretch = first; stretch < starts_[sequence + 1] / kStretch; stretch++) set(by_stretch_, stretch);
  }

  std::vector<uint32_t> sorted() const {
    std::vector<uint32_t> sequences;
    for (size_t word = 0; word < by_sequence_.size(); word++)
      for (uint64_t bits = by_sequence_[word]; bits; bits &= bits - 1)
        sequences.push_back(uint32_t(word * 64 + __builtin_ctzll(bits)));
    return sequences;
  }

 private:
  static constexpr uint32_t kStretch = 64;
  using Bits = std::vector<uint64_t>;

  static bool test(const Bits& bits, size_t place) { return bits[place / 64] >> place % 64 & 1; }
  static void set(Bits& bits, size_t place) { bits[place / 64] |= uint64_t(1) << place % 64; }

  const uint32_t* starts_;
  Bits by_sequence_, by_stretch_;
};

}  // namespace pseqdb::PSEQDB_ISA
