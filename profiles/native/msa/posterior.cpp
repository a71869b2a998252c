// Forward and backward sums, a row at a time. The model reads the same in both directions, so one sweep serves both.
// The loops are written for the compiler to vectorise, in an order of operations that no instruction set changes.
#include "profiles/native/msa/posterior.hpp"

#include <algorithm>
#include <cmath>

namespace pseqdb::PSEQDB_ISA {
namespace {

using namespace msa;

constexpr double kLeastProbability = 0.01;
constexpr int kRescaleEvery = 8;
// Rows are scaled to peak near 2^kPeak, which leaves some 1,900 bits below for alignments that are behind for now.
constexpr int kPeak = 850;
constexpr int kMargin = 8;  // zeros before each row, and room after it

class Row {
 public:
  explicit Row(int32_t width) : values_(width + 2 * kMargin) {}
  double* data() { return values_.data() + kMargin; }
  void scale(double factor) {
    for (double& value : values_) value *= factor;
  }

 private:
  std::vector<double> values_;
};

// gap[j] = open * paired[j - 1] + extend * gap[j - 1], unrolled by four so that neighbours do not wait for each other.
void gaps_along_row(const double* __restrict paired, double* __restrict gap, GapOdds odds, int32_t width) {
  const double a = odds.open, b = a * odds.extend, c = b * odds.extend, d = c * odds.extend;
  const double carry = odds.extend * odds.extend * odds.extend * odds.extend;
  for (int32_t j = 0; j < width; j++)
    gap[j] = (a * paired[j - 1] + b * paired[j - 2]) + (c * paired[j - 3] + d * paired[j - 4]) + carry * gap[j - 4];
}

// A sum too large for a double: value * 2^exponent.
struct Scaled {
  double value;
  int exponent;
};

// Calls visit(i, entering, paired, exponent): the summed odds of all that can precede each pair of row i, without and
// with the pair's own odds, in units of 2^exponent. Gives the sum over whole alignments.
template <class Visit>
Scaled sweep(const double* const* odds_rows, int32_t height, int32_t width, const GapModel& gaps, Visit visit) {
  Row entering_row(width), paired_row(width), brief_down(width), lengthy_down(width), brief(width), lengthy(width);
  double* __restrict entering = entering_row.data();
  double* __restrict paired = paired_row.data();
  double* __restrict down1 = brief_down.data();
  double* __restrict down2 = lengthy_down.data();
  const GapOdds first = gaps.brief, second = gaps.lengthy, terminal = gaps.terminal;
  int exponent = -kPeak;
  entering[0] = std::ldexp(1.0, kPeak);
  double leading = entering[0] * terminal.open, trailing = 0;
  for (int32_t j = 1; j < width; j++) entering[j] = j == 1 ? leading : entering[j - 1] * terminal.extend;

  for (int32_t i = 0;; i++) {
    const double* __restrict odds = odds_rows[i];
    for (int32_t j = 0; j < width; j++) paired[j] = entering[j] * odds[j];
    visit(i, entering, paired, exponent);
    if (i == height - 1) break;

    gaps_along_row(paired, brief.data(), first, width);
    gaps_along_row(paired, lengthy.data(), second, width);
    const double* __restrict along1 = brief.data();
    const double* __restrict along2 = lengthy.data();
#pragma GCC ivdep
    for (int32_t j = 0; j < width; j++) {
      entering[j + 1] = paired[j] + (down1[j] + down2[j]) + (along1[j] + along2[j]);
      down1[j] = first.open * paired[j] + first.extend * down1[j];
      down2[j] = second.open * paired[j] + second.extend * down2[j];
    }
    entering[0] = leading;
    leading *= terminal.extend;
    trailing = terminal.open * paired[width - 1] + terminal.extend * trailing;

    if (i % kRescaleEvery) continue;
    const double peak = std::max(trailing, *std::max_element(entering, entering + width + 1));
    const int excess = peak > 0 ? std::clamp(std::ilogb(peak) - kPeak, -1000, 1000) : 0;
    const double factor = std::ldexp(1.0, -excess);
    for (int32_t j = 0; j < width; j++) entering[j] *= factor, down1[j] *= factor, down2[j] *= factor;
    leading *= factor;
    trailing *= factor;
    exponent += excess;
  }
  double last_row = 0;
  for (int32_t j = 0; j < width - 1; j++) last_row = terminal.open * paired[j] + terminal.extend * last_row;
  return {paired[width - 1] + trailing + last_row, exponent};
}

}  // namespace

Posteriors match_posteriors(const PairOdds& odds, const GapModel& gaps, std::vector<double>& scratch) {
  const int32_t height = odds.height, width = odds.width;
  if (scratch.size() < size_t(height) * width) scratch.resize(size_t(height) * width);
  std::vector<int> exponents(height);
  std::vector<const double*> upwards(odds.reversed_rows, odds.reversed_rows + height);
  std::reverse(upwards.begin(), upwards.end());
  const Scaled total =
      sweep(upwards.data(), height, width, gaps, [&](int32_t i, const double* leaving, const double*, int exponent) {
        exponents[height - 1 - i] = exponent;
        std::reverse_copy(leaving, leaving + width, scratch.data() + size_t(height - 1 - i) * width);
      });

  Posteriors result{std::vector<uint32_t>(height + 1), {}};
  if (!(total.value > 0)) return result;
  int total_shift;
  const double total_fraction = std::frexp(total.value, &total_shift);
  Row probability_row(width);
  sweep(odds.rows, height, width, gaps, [&](int32_t i, const double*, const double* paired, int exponent) {
    // Half of the scale goes to each factor, so that neither they nor their product leave a double's range.
    const int shift = exponent + exponents[i] - total.exponent - total_shift, half = std::clamp(shift / 2, -1000, 0);
    const double before = std::ldexp(1.0, half), after = std::ldexp(1 / total_fraction, shift - half);
    const double* __restrict leaving = scratch.data() + size_t(i) * width;
    double* __restrict probability = probability_row.data();
    for (int32_t j = 0; j < width; j++) probability[j] = (paired[j] * before) * (leaving[j] * after);
    for (int32_t block = 0; block < width; block += kMargin) {
      const double* p = probability + block;
      if (((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7])) < kLeastProbability) continue;
      for (int32_t j = 0; j < kMargin; j++)
        if (p[j] >= kLeastProbability) result.matches.push_back({block + j, float(std::min(p[j], 1.0))});
    }
    result.starts[i + 1] = uint32_t(result.matches.size());
  });
  result.matches.shrink_to_fit();
  return result;
}

}  // namespace pseqdb::PSEQDB_ISA
