// The stored form of the gapped index. Changing anything here changes the database format.
//
// A tuple is the residues at kKeyOffsets from a position, read as a number in base 20: its key. Keys that differ only
// in their low `shift` bits share a bucket, which keeps the directory of a small segment small. Bucket b holds the
// postings from directory[b] to directory[b + 1]. A bucket of n postings is stored as kPlanes planes of n bytes, each
// byte holding the classes of two context residues, and then n words of (position << shift | low bits of the key).
#pragma once

#include <array>
#include <cstring>

#include "align/native/sequence.hpp"

namespace pseqdb::flash {

#ifndef KEYS
#define KEYS 0, 1, 3, 5, 8
#define CONTEXT -2, -1, 2, 4, 6, 7, 9, 10
#endif
constexpr int kKeyOffsets[] = {KEYS};
constexpr int kContextOffsets[] = {CONTEXT};
constexpr int kWeight = std::size(kKeyOffsets);
constexpr int kSpan = kKeyOffsets[kWeight - 1] + 1;
constexpr int kPlanes = std::size(kContextOffsets) / 2;
constexpr int kPostingBytes = kPlanes + sizeof(uint32_t);
constexpr int kSlackBytes = 64;  // after the last bucket, so that a vector load stays inside the array
constexpr int kMargin = 64;      // the pads before the first sequence and after the last
constexpr int kPageBits = 9;     // `pages` names the sequence at every 512th position

constexpr uint32_t power(uint32_t base, int exponent) { return exponent ? base * power(base, exponent - 1) : 1; }
constexpr uint32_t kKeys = power(kAminoAcids, kWeight);

// A code's digit in a key. Similar residues get adjacent digits, so that similar tuples lie close together:
// C W Y F M L I V A S T G P N D E Q K R H. B, Z, J, U and O count as D, E, L, C and K; the rest are not indexed.
constexpr uint8_t kNoDigit = 255;
constexpr uint8_t kDigitOf[kCodes] = {
    // A  R   N   D   C  Q   E   G   H   I  L  K   M  F  P   S  T   W  Y  V
    8, 18, 13, 14, 0, 16, 15, 11, 19, 6, 5, 17, 4, 3, 12, 9, 10, 1, 2, 7,
    // B Z   X         *         J  U  O
    14, 15, kNoDigit, kNoDigit, 5, 0, 17, kNoDigit, kNoDigit, kNoDigit, kNoDigit, kNoDigit};

// A code's class in a context. I and V share one, as do L and M, F and Y, and K and R. Unknown residues, and places
// beyond the ends of the sequence, count as S, which scores mildly against everything.
constexpr int kClasses = 16;
constexpr uint8_t kClassOf[kCodes] = {
    // A R N  D  C  Q  E  G  H  I  L   K  M   F   P   S   T   W   Y   V
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 1, 10, 11, 12, 13, 14, 15, 11, 9,
    // B Z X  *   J   U  O
    3, 6, 13, 13, 10, 4, 1, 13, 13, 13, 13, 13};

// The fewest low bits to drop from a key for the directory to take at most a byte a residue.
inline int bucket_shift(size_t residues) {
  int shift = 0;
  while ((kKeys >> shift) * sizeof(uint32_t) > residues) shift++;
  return shift;
}

inline size_t bucket_count(int shift) { return ((kKeys - 1) >> shift) + 1; }
inline size_t page_count(size_t residues) { return (residues >> kPageBits) + 1; }

// A segment's distinct sequences: each is followed by a pad, and the shortest come first.
struct Sequences {
  const uint8_t* residues;
  size_t size;
  const uint32_t* starts;
  uint32_t count;
};

struct GappedIndex {
  const uint32_t* directory;
  const uint8_t* postings;
  const uint32_t* pages;
  int shift;
};

inline uint32_t load_word(const uint8_t* from) {
  uint32_t word;
  std::memcpy(&word, from, sizeof word);
  return word;
}

}  // namespace pseqdb::flash
