#include "profiles/native/columns/rows.hpp"

#include <algorithm>

namespace pseqdb {

std::vector<double> tally(Rows rows, const double* weights) {
  std::vector<double> sums(rows.width * kCodes);
  for (size_t row = 0; row < rows.count; row++) {
    const uint8_t* codes = rows[row];
    const double weight = weights[row];
    for (size_t column = 0; column < rows.width; column++) sums[column * kCodes + codes[column] % kCodes] += weight;
  }
  return sums;
}

std::vector<double> row_sums(Rows rows, const double* table) {
  std::vector<double> sums(rows.count);
  for (size_t row = 0; row < rows.count; row++) {
    const uint8_t* codes = rows[row];
    double sum = 0;
    for (size_t column = 0; column < rows.width; column++) sum += table[column * kCodes + codes[column] % kCodes];
    sums[row] = sum;
  }
  return sums;
}

namespace {

float divergence(const uint8_t* one, const uint8_t* other, size_t width) {
  // Counting in bytes lets the compiler compare a whole vector of columns at a time.
  constexpr size_t kRun = 240;
  size_t compared = 0, equal = 0;
  for (size_t start = 0; start < width; start += kRun) {
    uint8_t run_compared = 0, run_equal = 0;
    for (size_t column = start, end = std::min(width, start + kRun); column < end; column++) {
      const uint8_t both = std::max(one[column], other[column]) < kAminoAcids;
      run_compared += both;
      run_equal += both & (one[column] == other[column]);
    }
    compared += run_compared;
    equal += run_equal;
  }
  return compared ? float(100.0 * double(compared - equal) / double(compared)) : -1.0f;
}

void widen(uint8_t* __restrict lowest, uint8_t* __restrict highest, const uint8_t* __restrict codes, size_t width) {
  for (size_t column = 0; column < width; column++) {
    lowest[column] = std::min(lowest[column], codes[column]);
    highest[column] = std::max(highest[column], codes[column]);
  }
}

}  // namespace

std::vector<float> divergences(Rows rows, CancelFlag cancel) {
  constexpr size_t kBand = 32;  // rows done together, so that the mirrored writes share cache lines
  const size_t count = rows.count, width = (rows.width + 15) / 16 * 16;
  std::vector<uint8_t> padded(count * width, kPad);
  for (size_t row = 0; row < count; row++) std::copy_n(rows[row], rows.width, &padded[row * width]);
  std::vector<float> result(count * count);
  for (size_t band = 0; band < count; band += kBand) {
    cancel.check();
    const size_t end = std::min(count, band + kBand);
    for (size_t other = 0; other < end; other++) {
      for (size_t row = std::max(band, other + 1); row < end; row++) {
        const float value = divergence(&padded[row * width], &padded[other * width], width);
        result[row * count + other] = result[other * count + row] = value;
      }
    }
  }
  return result;
}

std::vector<int32_t> shared_columns(Rows rows, CancelFlag cancel) {
  const size_t width = rows.width;
  std::vector<int32_t> result(width * kAminoAcids * 3);
  std::vector<uint8_t> lowest(kAminoAcids * width), highest(kAminoAcids * width);
  for (size_t column = 0; column < width; column++) {
    cancel.check();
    int32_t* counts = &result[column * kAminoAcids * 3];
    for (size_t row = 0; row < rows.count; row++) {
      const size_t code = rows[row][column];
      if (code >= kAminoAcids) continue;
      if (counts[code * 3]++) {
        widen(&lowest[code * width], &highest[code * width], rows[row], width);
      } else {
        std::copy_n(rows[row], width, &lowest[code * width]);
        std::copy_n(rows[row], width, &highest[code * width]);
      }
    }
    for (size_t code = 0; code < kAminoAcids; code++) {
      if (!counts[code * 3]) continue;
      const uint8_t *low = &lowest[code * width], *high = &highest[code * width];
      int32_t filled = -1, identical = -1;  // the column itself does not count
      for (size_t other = 0; other < width; other++) {
        filled += high[other] < kAminoAcids;
        identical += (high[other] < kAminoAcids) & (low[other] == high[other]);
      }
      counts[code * 3 + 1] = filled;
      counts[code * 3 + 2] = identical;
    }
  }
  return result;
}

}  // namespace pseqdb
