// A thin vector type over each instruction set. Include it only from a file that is compiled once per set.
//
// Vec<T> holds kLanes<T> signed integers and has the operators + - & | ~ and [lane]. Beside them:
//   load, store (unaligned), splat, max
//   add_sat, sub_sat       saturate at 8 and 16 bits; plain arithmetic at 32, where nothing overflows
//   any_greater(a, b)      whether a > b in any lane
//   shift_up<k>(v, fill)   moves each lane k places up, with lanes of fill coming in
//   Lookup<T>(row)(load_codes<T>(codes))   row[code] in each lane, from a row of 32 entries, at 8 and 16 bits
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>
#include <utility>

#if defined(PSEQDB_NEON)
#include <arm_neon.h>
#elif !defined(PSEQDB_PLAIN)
#include <immintrin.h>
#endif

#define PSEQDB_INLINE inline __attribute__((always_inline))

namespace pseqdb::PSEQDB_ISA {

#if defined(PSEQDB_AVX512)
constexpr int kVectorBytes = 64;
using Register = __m512i;
#define PSEQDB_X86(name) _mm512_##name
#elif defined(PSEQDB_AVX2)
constexpr int kVectorBytes = 32;
using Register = __m256i;
#define PSEQDB_X86(name) _mm256_##name
#elif defined(PSEQDB_SSE41)
constexpr int kVectorBytes = 16;
using Register = __m128i;
#define PSEQDB_X86(name) _mm_##name
#else
constexpr int kVectorBytes = 16;
#endif

template <class T>
constexpr int kLanes = kVectorBytes / sizeof(T);

template <class T>
struct VectorOf {
  typedef T type __attribute__((vector_size(kVectorBytes)));
};
template <class T>
using Vec = typename VectorOf<T>::type;
template <class V>
using Lane = std::decay_t<decltype(std::declval<V>()[0])>;

template <class T>
PSEQDB_INLINE Vec<T> load(const T* from) {
  Vec<T> v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class T>
PSEQDB_INLINE void store(T* to, Vec<T> v) {
  typedef T Unaligned __attribute__((vector_size(kVectorBytes), aligned(1)));
  *reinterpret_cast<Unaligned*>(to) = v;
}

template <class T>
PSEQDB_INLINE Vec<T> splat(T value) {
  return value - Vec<T>{};
}

template <class V>
PSEQDB_INLINE V max(V a, V b) {
#if defined(PSEQDB_X86)
  if constexpr (std::is_same_v<Lane<V>, int8_t>) return V(PSEQDB_X86(max_epi8)(Register(a), Register(b)));
  if constexpr (std::is_same_v<Lane<V>, int16_t>) return V(PSEQDB_X86(max_epi16)(Register(a), Register(b)));
#endif
  return a > b ? a : b;
}

template <class V>
PSEQDB_INLINE V add_sat(V a, V b) {
  using T = Lane<V>;
  if constexpr (sizeof(T) == 4) {
    return a + b;
  } else {
#if defined(PSEQDB_X86)
    if constexpr (sizeof(T) == 1) return V(PSEQDB_X86(adds_epi8)(Register(a), Register(b)));
    return V(PSEQDB_X86(adds_epi16)(Register(a), Register(b)));
#elif defined(PSEQDB_NEON)
    if constexpr (sizeof(T) == 1) return V(vqaddq_s8(int8x16_t(a), int8x16_t(b)));
    return V(vqaddq_s16(int16x8_t(a), int16x8_t(b)));
#else
    using Unsigned = Vec<std::make_unsigned_t<T>>;
    const V sum = V(Unsigned(a) + Unsigned(b)), limit = V(a < 0) ^ std::numeric_limits<T>::max();
    return ((a ^ sum) & (b ^ sum)) < 0 ? limit : sum;
#endif
  }
}

template <class V>
PSEQDB_INLINE V sub_sat(V a, V b) {
  using T = Lane<V>;
  if constexpr (sizeof(T) == 4) {
    return a - b;
  } else {
#if defined(PSEQDB_X86)
    if constexpr (sizeof(T) == 1) return V(PSEQDB_X86(subs_epi8)(Register(a), Register(b)));
    return V(PSEQDB_X86(subs_epi16)(Register(a), Register(b)));
#elif defined(PSEQDB_NEON)
    if constexpr (sizeof(T) == 1) return V(vqsubq_s8(int8x16_t(a), int8x16_t(b)));
    return V(vqsubq_s16(int16x8_t(a), int16x8_t(b)));
#else
    using Unsigned = Vec<std::make_unsigned_t<T>>;
    const V difference = V(Unsigned(a) - Unsigned(b)), limit = V(a < 0) ^ std::numeric_limits<T>::max();
    return ((a ^ b) & (a ^ difference)) < 0 ? limit : difference;
#endif
  }
}

template <class V>
PSEQDB_INLINE bool any_greater(V a, V b) {
#if defined(PSEQDB_AVX512)
  if constexpr (sizeof(Lane<V>) == 1) return _mm512_cmpgt_epi8_mask(Register(a), Register(b));
  if constexpr (sizeof(Lane<V>) == 2) return _mm512_cmpgt_epi16_mask(Register(a), Register(b));
  return _mm512_cmpgt_epi32_mask(Register(a), Register(b));
#elif defined(PSEQDB_X86)
  return PSEQDB_X86(movemask_epi8)(Register(a > b));
#else
  const auto halves = Vec<uint64_t>(a > b);
  return halves[0] | halves[1];
#endif
}

template <int kPlaces, class V, int... kLane>
PSEQDB_INLINE V shift_lanes_up(V v, V fill, std::integer_sequence<int, kLane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(fill, v, (kLane + sizeof...(kLane) - kPlaces)...);
#else
  return __builtin_shuffle(fill, v, decltype(v > v){(kLane + sizeof...(kLane) - kPlaces)...});
#endif
}

template <int kPlaces, class V>
PSEQDB_INLINE V shift_up(V v, V fill) {
  [[maybe_unused]] constexpr int kBytes = kPlaces * sizeof(Lane<V>);
#if defined(PSEQDB_AVX512)
  if constexpr (kBytes % 4 == 0)
    return V(_mm512_maskz_alignr_epi32(0xffff, Register(v), Register(fill), 16 - kBytes / 4));
#elif defined(PSEQDB_AVX2)
  const Register half = _mm256_permute2x128_si256(Register(v), Register(fill), 0x03);
  return V(kBytes == 16 ? half : _mm256_alignr_epi8(Register(v), half, 16 - kBytes));
#endif
  return shift_lanes_up<kPlaces>(v, fill, std::make_integer_sequence<int, kLanes<Lane<V>>>{});
}

// The lanes among which a shift is quick.
template <class T>
constexpr int kNearLanes = kVectorBytes == 32 ? kLanes<T> / 2 : kLanes<T>;

// Steps 1, 2, 4... of a prefix scan: shifts within kNearLanes, then the last of those lanes given to all above it.
template <int kPlaces, class V>
PSEQDB_INLINE V scan_step(V v, V fill) {
#if defined(PSEQDB_AVX2)
  constexpr int kSize = sizeof(Lane<V>), kBytes = kPlaces * kSize;
  if constexpr (kBytes < 16) return V(_mm256_alignr_epi8(Register(v), Register(fill), 16 - kBytes));
  const auto last = splat<int32_t>(kSize == 1 ? 0x0f0f0f0f : kSize == 2 ? 0x0f0e0f0e : 0x0f0e0d0c);
  return V(_mm256_inserti128_si256(Register(fill),
                                   _mm256_castsi256_si128(_mm256_shuffle_epi8(Register(v), Register(last))), 1));
#else
  return shift_up<kPlaces>(v, fill);
#endif
}

template <class V>
PSEQDB_INLINE Lane<V> largest_lane(V v) {
  constexpr int kCount = kLanes<Lane<V>>;
  if constexpr (kCount > 32) v = max(v, shift_up<32>(v, v));
  if constexpr (kCount > 16) v = max(v, shift_up<16>(v, v));
  if constexpr (kCount > 8) v = max(v, shift_up<8>(v, v));
  if constexpr (kCount > 4) v = max(v, shift_up<4>(v, v));
  if constexpr (kCount > 2) v = max(v, shift_up<2>(v, v));
  return max(v, shift_up<1>(v, v))[0];
}

// Residue codes, one a lane, in the form that Lookup wants.
template <class T>
PSEQDB_INLINE Vec<T> load_codes(const uint8_t* codes) {
  typedef uint8_t Narrow __attribute__((vector_size(kLanes<T>)));
  Narrow narrow;
  std::memcpy(&narrow, codes, sizeof narrow);
  return __builtin_convertvector(narrow, Vec<T>);
}

template <class T>
class Lookup;

template <>
class Lookup<int8_t> {
  using V = Vec<int8_t>;

 public:
#if defined(PSEQDB_AVX512)
  explicit Lookup(const int8_t* row)
      : row_(_mm512_maskz_broadcast_i64x4(0xff, _mm256_loadu_si256((const __m256i*)row))) {}
  V operator()(V codes) const { return V(_mm512_maskz_permutexvar_epi8(~0ull, Register(codes), row_)); }

 private:
  Register row_;
#elif defined(PSEQDB_X86)
  explicit Lookup(const int8_t* row) : low_(half(row)), high_(half(row + 16)) {}
  // A shuffle gives 0 where the index is negative, so each half answers for its own codes alone.
  V operator()(V codes) const {
    using Bytes = Vec<uint8_t>;
    return V(PSEQDB_X86(shuffle_epi8)(low_, Register(Bytes(codes) + 0x70))) |
           V(PSEQDB_X86(shuffle_epi8)(high_, Register(codes - 16)));
  }

 private:
  static Register half(const int8_t* from) {
#if defined(PSEQDB_AVX2)
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i*)from));
#else
    return _mm_loadu_si128((const __m128i*)from);
#endif
  }
  Register low_, high_;
#elif defined(PSEQDB_NEON)
  explicit Lookup(const int8_t* row) : row_{{ vld1q_s8(row), vld1q_s8(row + 16) }} {}
  V operator()(V codes) const { return V(vqtbl2q_s8(row_, uint8x16_t(codes))); }

 private:
  int8x16x2_t row_;
#else
  explicit Lookup(const int8_t* row) : row_(row) {}
  V operator()(V codes) const {
    V scores;
    for (int lane = 0; lane < kLanes<int8_t>; lane++) scores[lane] = row_[codes[lane]];
    return scores;
  }

 private:
  const int8_t* row_;
#endif
};

// Its row holds the 32 low bytes, then the 32 high bytes: see split_row.
template <>
class Lookup<int16_t> {
  using V = Vec<int16_t>;
  using Bytes = Vec<int8_t>;

 public:
  explicit Lookup(const int8_t* row) : low_(row), high_(row + 32) {}
  V operator()(V codes) const { return (V(low_(Bytes(codes))) & 0xff) | V(Vec<uint16_t>(high_(Bytes(codes))) << 8); }

  static void split_row(const int16_t* scores, int8_t* row) {
    for (int code = 0; code < 32; code++) {
      row[code] = int8_t(scores[code]);
      row[code + 32] = int8_t(scores[code] >> 8);
    }
  }

 private:
  Lookup<int8_t> low_, high_;
};

}  // namespace pseqdb::PSEQDB_ISA
