// The stored form of the gapped index. Changing anything here changes the database format.
//
// A tuple is the residues at kKeyOffsets from a position, read as a number in base 20: its key. Keys that differ only
// in their low `shift` bits share a bucket, which keeps the directory of a small segment small. Bucket b holds the
// postings from directory[b] to directory[b + 1]. A bucket of n postings is stored as kPlanes planes of n bytes, each
// byte holding the classes of two context residues, and then n words of (position << shift | low bits of the key).
#pragma once

#include <array>
#include <cstring>
#include <string_view>

#include "align/native/sequence.hpp"

namespace pseqdb::flash {

constexpr int kKeyOffsets[] = {0, 3, 4, 9, 11};
constexpr int kContextOffsets[] = {-1, 1, 2, 5, 6, 7, 8, 10};  // the residue before the tuple, and its gaps
constexpr int kWeight = std::size(kKeyOffsets);
constexpr int kSpan = kKeyOffsets[kWeight - 1] + 1;
constexpr int kPlanes = std::size(kContextOffsets) / 2;
constexpr int kPostingBytes = kPlanes + sizeof(uint32_t);
constexpr int kSlackBytes = 64;  // after the last bucket, so that a vector load stays inside the array
constexpr int kMargin = 64;      // the pads before the first sequence and after the last
constexpr int kPageBits = 9;     // `pages` names the sequence at every 512th position

constexpr uint32_t power(uint32_t base, int exponent) { return exponent ? base * power(base, exponent - 1) : 1; }
constexpr uint32_t kKeys = power(kAminoAcids, kWeight);

// A table, by residue code, of the number of the group that has each letter. Spaces part the groups.
constexpr std::array<uint8_t, kCodes> number_groups(std::string_view groups, uint8_t otherwise) {
  constexpr std::string_view kLetters = "ARNDCQEGHILKMFPSTWYVBZX*JUO";  // in the order of their codes
  std::array<uint8_t, kCodes> numbers{};
  for (uint8_t& number : numbers) number = otherwise;
  uint8_t group = 0;
  for (const char letter : groups) {
    if (letter == ' ')
      group++;
    else
      numbers[kLetters.find(letter)] = group;
  }
  return numbers;
}

// A residue's digit in a key. Similar residues are adjacent, so that similar tuples lie close together.
constexpr uint8_t kNoDigit = 255;
constexpr auto kDigitOf = number_groups("CU W Y F M LJ I V A S T G P N DB EZ Q KO R H", kNoDigit);

// A residue's class in a context. An unknown residue or a pad counts as S, which scores mildly against everything.
constexpr int kClasses = 16;
constexpr auto kClassOf = number_groups("S A KRO N DB CU Q EZ G H IV LMJ FY P T W", 0);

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
  uint32_t posting_count;
  int shift;
};

// Asks for memory that is read once, soon. More such requests can wait on the second-level cache than on the first.
inline __attribute__((always_inline)) void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

inline uint32_t load_word(const uint8_t* from) {
  uint32_t word;
  std::memcpy(&word, from, sizeof word);
  return word;
}

}  // namespace pseqdb::flash
