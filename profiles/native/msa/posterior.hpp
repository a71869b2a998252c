// The probability that two positions are paired, over all alignments of a pair hidden Markov model.
#pragma once

#include <cstdint>
#include <vector>

#include "align/native/dispatch.hpp"

namespace pseqdb::msa {

// A gap of length k multiplies an alignment's odds by open * extend^(k - 1).
struct GapOdds {
  double open, extend;
};

struct GapModel {
  GapOdds brief, lengthy, terminal;
};

// rows[i][j] is the odds of pairing i with j, and reversed_rows[i][j] that of pairing i with width - 1 - j.
struct PairOdds {
  const double* const* rows;
  const double* const* reversed_rows;
  int32_t height, width;
};

struct Match {
  int32_t position;
  float probability;
};

// Row i's likely partners are matches[starts[i]] to matches[starts[i + 1]].
struct Posteriors {
  std::vector<uint32_t> starts;
  std::vector<Match> matches;
};

}  // namespace pseqdb::msa

namespace pseqdb {
PSEQDB_DECLARE(msa::Posteriors match_posteriors(const msa::PairOdds&, const msa::GapModel&, std::vector<double>&))
}
