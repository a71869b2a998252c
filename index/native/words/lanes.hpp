// Vector operations beside those of simd.hpp: comparisons as bit masks, and one stretch of residues in each lane.
#pragma once

#include <vector>

#include "align/native/sequence.hpp"
#include "align/native/simd.hpp"

namespace pseqdb::PSEQDB_ISA {

using Bytes = Vec<int8_t>;
constexpr int kTile = 16;

// Vectors in memory that is aligned for them.
template <class T>
struct alignas(kVectorBytes) Slot {
  Vec<T> lanes;
};

// Bit k is set if a > b in lane k. Lanes are signed, of 8, 32 or 64 bits.
template <class V>
PSEQDB_INLINE uint64_t greater_bits(V a, V b) {
  [[maybe_unused]] constexpr size_t kSize = sizeof(Lane<V>);
#if defined(PSEQDB_AVX512)
  if constexpr (kSize == 1) return _mm512_cmpgt_epi8_mask(Register(a), Register(b));
  if constexpr (kSize == 4) return _mm512_cmpgt_epi32_mask(Register(a), Register(b));
  return _mm512_cmpgt_epi64_mask(Register(a), Register(b));
#elif defined(PSEQDB_AVX2)
  if constexpr (kSize == 1) return uint32_t(_mm256_movemask_epi8(Register(a > b)));
  if constexpr (kSize == 4) return _mm256_movemask_ps(__m256(a > b));
  return _mm256_movemask_pd(__m256d(a > b));
#elif defined(PSEQDB_SSE41)
  if constexpr (kSize == 1) return _mm_movemask_epi8(Register(a > b));
  if constexpr (kSize == 4) return _mm_movemask_ps(__m128(a > b));
  return _mm_movemask_pd(__m128d(a > b));
#else
  if (!any_greater(a, b)) return 0;
  uint64_t bits = 0;
  for (int lane = 0; lane < kLanes<Lane<V> >; lane++) bits |= uint64_t(a[lane] > b[lane]) << lane;
  return bits;
#endif
}

// The lowest `count` bits; all of them from 64 up.
PSEQDB_INLINE uint64_t first_bits(size_t count) { return count < 64 ? (uint64_t(1) << count) - 1 : ~uint64_t(0); }

template <class Visit>
PSEQDB_INLINE void each_bit(uint64_t bits, Visit visit) {
  for (; bits; bits &= bits - 1) visit(__builtin_ctzll(bits));
}

// Lane k of columns[c] becomes base[offsets[k] + c], for c below kTile.
PSEQDB_INLINE void load_columns(const uint8_t* base, const uint32_t* offsets, Bytes* columns) {
#if defined(PSEQDB_PLAIN)
  for (int lane = 0; lane < kVectorBytes; lane++)
    for (int c = 0; c < kTile; c++) columns[c][lane] = base[offsets[lane] + c];
#else
  Bytes rows[kTile];
#pragma GCC unroll 16
  for (int r = 0; r < kTile; r++) {
#if defined(PSEQDB_X86)
    const auto piece = [&](int group) { return _mm_loadu_si128((const __m128i*)(base + offsets[group * kTile + r])); };
#endif
#if defined(PSEQDB_AVX512)
    Register row = _mm512_maskz_broadcast_i32x4(0xf, piece(0));
    row = _mm512_mask_broadcast_i32x4(row, 0xf0, piece(1));
    row = _mm512_mask_broadcast_i32x4(row, 0xf00, piece(2));
    rows[r] = Bytes(_mm512_mask_broadcast_i32x4(row, 0xf000, piece(3)));
#elif defined(PSEQDB_AVX2)
    rows[r] = Bytes(_mm256_set_m128i(piece(1), piece(0)));
#elif defined(PSEQDB_SSE41)
    rows[r] = Bytes(piece(0));
#else
    rows[r] = Bytes(load(base + offsets[r]));
#endif
  }
  // Four perfect shuffles transpose each square of 16 by 16 bytes.
#pragma GCC unroll 4
  for (int round = 0; round < 4; round++) {
    Bytes mixed[kTile];
#pragma GCC unroll 8
    for (int r = 0; r < kTile / 2; r++) {
      const Bytes a = rows[r], b = rows[r + kTile / 2];
#if defined(PSEQDB_X86)
      mixed[2 * r] = Bytes(PSEQDB_X86(unpacklo_epi8)(Register(a), Register(b)));
      mixed[2 * r + 1] = Bytes(PSEQDB_X86(unpackhi_epi8)(Register(a), Register(b)));
#else
      mixed[2 * r] = Bytes(vzip1q_s8(int8x16_t(a), int8x16_t(b)));
      mixed[2 * r + 1] = Bytes(vzip2q_s8(int8x16_t(a), int8x16_t(b)));
#endif
    }
#pragma GCC unroll 16
    for (int r = 0; r < kTile; r++) rows[r] = mixed[r];
  }
#pragma GCC unroll 16
  for (int c = 0; c < kTile; c++) columns[c] = rows[c];
#endif
}

}  // namespace pseqdb::PSEQDB_ISA
