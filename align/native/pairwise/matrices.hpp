// Dynamic programming over the whole matrix, with a profile's unrounded scores (Gotoh 1982).
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "align/native/sequence.hpp"

namespace pseqdb::pairwise {

// Which ends may stay unaligned at no cost. The order is that of MODES in pairwise.py.
enum class Mode { kLocal, kGlobal, kWholeProfile, kOverlap };

struct Costs {
  double insert_open, insert_extend, delete_open, delete_extend;
};

// Added to the score of pairing one position with one residue; minus infinity forbids the pair.
struct Adjustment {
  int32_t position, residue;
  double change;
};

struct Problem {
  const double* scores;  // length rows of letters
  const Costs* costs;
  int32_t length, letters;
  Residues target;
  Mode mode;
  std::vector<Adjustment> adjustments;  // sorted by position
};

// Steps are M for a pair, I for a residue against a gap, D for a position against a gap. Starts count from 0.
struct Path {
  double score;
  int32_t query_start, target_start;
  std::string steps;
};

double best_score(const Problem& problem);
Path best_path(const Problem& problem);
// For each position and residue, the best score of an alignment that pairs them.
std::vector<double> scores_through(const Problem& problem);

}  // namespace pseqdb::pairwise
