#include "index/native/words/fasta.hpp"

#include "index/native/words/banded.hpp"
#include "index/native/words/initial_regions.hpp"

namespace pseqdb::PSEQDB_ISA {

std::vector<FastaScores> fasta_scores(const FastaQuery& query, const Sequences& sequences,
                                      const std::vector<uint32_t>& listed, CancelFlag cancel) {
  std::vector<FastaScores> scores;
  with_initial_regions(query, cancel, [&](auto&& regions) {
    for (const uint32_t sequence : listed) {
      const InitialScores initial = regions(sequences[sequence]);
      const int32_t opt = initial.init1 ? banded_score(query.profile, sequences[sequence], initial.diagonal) : 0;
      scores.push_back({initial.init1, initial.initn, opt});
    }
  });
  return scores;
}

std::vector<uint32_t> fasta_scan(const FastaQuery& query, FastaThresholds least, const Sequences& sequences,
                                 uint32_t first, uint32_t end, CancelFlag cancel) {
  const int unit = (least.opt + BandedLanes::kExactUpTo - 1) / BandedLanes::kExactUpTo;
  BandedLanes band(query.profile, unit);
  std::vector<uint32_t> found;
  std::vector<std::pair<uint32_t, int32_t>> waiting;
  const auto align_waiting = [&] {
    each_bit(band.reaching((least.opt + unit - 1) / unit) & first_bits(waiting.size()), [&](int lane) {
      const auto [sequence, diagonal] = waiting[lane];
      if (unit == 1 || banded_score(query.profile, sequences[sequence], diagonal) >= least.opt)
        found.push_back(sequence);
    });
    waiting.clear();
  };
  with_initial_regions(query, cancel, [&](auto&& regions) {
    for (uint32_t sequence = first; sequence < end; sequence++) {
      const InitialScores initial = regions(sequences[sequence]);
      if (initial.initn < least.initn) continue;
      band.set(waiting.size(), sequences[sequence], initial.diagonal);
      waiting.emplace_back(sequence, initial.diagonal);
      if (waiting.size() == kVectorBytes) align_waiting();
    }
  });
  if (!waiting.empty()) align_waiting();
  return found;
}

}  // namespace pseqdb::PSEQDB_ISA
