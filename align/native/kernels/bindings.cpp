// pseqdb.align._kernels; _kernels.pyi describes each function.
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "align/native/arrays.hpp"
#include "align/native/kernels/batch.hpp"
#include "align/native/kernels/path.hpp"

namespace pseqdb {
namespace {

using Scores = Table<int16_t, kCodes>;
using Gaps = Table<int16_t, 4>;
using LogOdds = Table<float, kCodes>;
using LogGaps = Table<float, 4>;
using Spans = Table<int64_t, 2>;
using Bytes = Array<uint8_t>;

constexpr char kLetterOf[kCodes + 1] = "ARNDCQEGHILKMFPSTWYVBZX*JUO.XXXX";

ProfileView checked_profile(const Scores& scores, const Gaps& gaps) {
  const ProfileView profile = profile_view(scores, gaps);
  const auto within = [](const auto& table, int low) {
    const auto [least, most] = std::minmax_element(table.data(), table.data() + table.size());
    return *least >= low && *most <= 4000;
  };
  require(profile.length <= 100000, "a profile has at most 100,000 positions");
  require(within(scores, -4000) && within(gaps, 0), "scores and gap costs are out of range");
  return profile;
}

OddsView odds_view(const LogOdds& log_odds, const LogGaps& gaps) {
  require(log_odds.shape(0) > 0 && log_odds.shape(0) == gaps.shape(0), "a model needs odds and gaps for each row");
  return {log_odds.data(), reinterpret_cast<const GapWeights*>(gaps.data()), int32_t(log_odds.shape(0))};
}

std::vector<Residues> targets_of(const Bytes& residues, const Spans& spans) {
  std::vector<Residues> targets(spans.shape(0));
  for (size_t t = 0; t < targets.size(); t++) {
    const int64_t start = spans(t, 0), end = spans(t, 1);
    require(0 <= start && start <= end && size_t(end) <= residues.size() && end - start < (1 << 30),
            "a target lies outside the residues");
    targets[t] = {residues.data() + start, int32_t(end - start)};
  }
  return targets;
}

Span span_of(bool whole_profile) { return whole_profile ? Span::kWholeProfile : Span::kLocal; }

template <class Work>
auto without_gil(Work work) {
  nb::gil_scoped_release released;
  return work();
}

auto transpose_blocks(Bytes residues, Spans spans) {
  const std::vector<Residues> targets = targets_of(residues, spans);
  std::vector<int64_t> starts{0};
  for (size_t first = 0; first < targets.size(); first += kBlockLanes) {
    int32_t longest = 0;
    for (size_t t = first; t < std::min(first + kBlockLanes, targets.size()); t++)
      longest = std::max(longest, targets[t].length);
    starts.push_back(starts.back() + int64_t(block_columns(longest)) * kBlockLanes);
  }
  std::vector<uint8_t> blocks(starts.back());
  without_gil([&] {
    for (size_t b = 0, first = 0; first < targets.size(); b++, first += kBlockLanes)
      transpose(&targets[first], int(std::min<size_t>(kBlockLanes, targets.size() - first)),
                int32_t((starts[b + 1] - starts[b]) / kBlockLanes), blocks.data() + starts[b]);
  });
  return std::make_tuple(to_numpy(std::move(blocks)), to_numpy(std::move(starts)));
}

auto scan_blocks(Scores scores, Gaps gaps, Bytes blocks, Array<int64_t> starts, Precision precision, Bytes cancel) {
  const ProfileView profile = checked_profile(scores, gaps);
  require(starts.size() > 0, "the blocks need their starts");
  return to_numpy(without_gil([&] {
    const auto scanner = PSEQDB_CHOOSE(lane_scanner)(profile, precision, cancel_flag(cancel));
    std::vector<int32_t> found((starts.size() - 1) * kBlockLanes);
    for (size_t b = 0; b + 1 < starts.size(); b++) {
      const int64_t start = starts(b), end = starts(b + 1);
      require(
          0 <= start && start <= end && size_t(end) <= blocks.size() && (end - start) % (kBlockLanes * kBlockStep) == 0,
          "a block lies outside the blocks");
      scanner->scan(blocks.data() + start, int32_t((end - start) / kBlockLanes), kBlockLanes, &found[b * kBlockLanes]);
    }
    return found;
  }));
}

auto score_targets(Scores scores, Gaps gaps, Bytes residues, Spans spans, std::vector<Precision> lanes, bool finish,
                   bool whole_profile, Bytes cancel) {
  const ProfileView profile = checked_profile(scores, gaps);
  const std::vector<Residues> targets = targets_of(residues, spans);
  require(!whole_profile || lanes.empty(), "lanes score local alignments only");
  return to_numpy(without_gil([&] {
    BatchScorer scorer(profile, span_of(whole_profile), targets, cancel_flag(cancel));
    for (const Precision precision : lanes) scorer.run_lanes(precision);
    if (finish) scorer.run_alone();
    return scorer.take_scores();
  }));
}

auto trace_targets(Scores scores, Gaps gaps, Bytes query, LogOdds log_odds, LogGaps log_gaps, Bytes residues,
                   Spans spans, Array<int32_t> least, bool whole_profile, Bytes cancel) {
  const ProfileView profile = checked_profile(scores, gaps);
  require(least.size() == spans.shape(0), "each target needs its least score");
  const OddsView model = odds_view(log_odds, log_gaps);
  require(query.size() == size_t(profile.length) && model.length == profile.length,
          "the query's parts differ in length");
  const std::vector<Residues> targets = targets_of(residues, spans);
  std::vector<int32_t> numbers;
  std::vector<double> stretches;
  std::vector<std::string> paths, letters;
  without_gil([&] {
    const auto aligner = PSEQDB_CHOOSE(pair_aligner)(profile, span_of(whole_profile), cancel_flag(cancel));
    std::vector<Trace> traces = aligner->trace_all(targets, least.data());
    for (size_t t = 0; t < targets.size(); t++) {
      const Residues target = targets[t];
      Trace& trace = traces[t];
      const PathSummary path = annotate(trace, profile, model, query.data(), target.codes);
      numbers.insert(numbers.end(),
                     {trace.score, trace.query_start, trace.query_end, trace.target_start, trace.target_end,
                      path.identities, path.positives, path.gap_opens, path.gaps, trace.most_before});
      stretches.push_back(path.best_stretch);
      letters.emplace_back(target.codes + trace.target_start, target.codes + trace.target_end);
      for (char& letter : letters.back()) letter = kLetterOf[uint8_t(letter) % kCodes];
      paths.push_back(std::move(trace.steps));
    }
  });
  return std::make_tuple(to_numpy(std::move(numbers)), to_numpy(std::move(stretches)), std::move(paths),
                         std::move(letters));
}

auto sum_alignments(LogOdds log_odds, LogGaps log_gaps, Bytes residues, Spans spans, Bytes cancel) {
  const OddsView model = odds_view(log_odds, log_gaps);
  const std::vector<Residues> targets = targets_of(residues, spans);
  return to_numpy(without_gil([&] {
    const auto summer = PSEQDB_CHOOSE(alignment_summer)(model, cancel_flag(cancel));
    std::vector<double> sums;
    for (const Residues target : targets) sums.push_back(summer->log_sum(target));
    return sums;
  }));
}

}  // namespace
}  // namespace pseqdb

NB_MODULE(_kernels, module) {
  using namespace pseqdb;
  translate_cancellation();
  nb::enum_<Precision>(module, "Precision")
      .value("BOUND_8", Precision::kBound8)
      .value("EXACT_8", Precision::kExact8)
      .value("EXACT_16", Precision::kExact16);
  module.attr("OVERFLOW") = kOverflow;
  module.attr("BLOCK_LANES") = kBlockLanes;
  module.def("instruction_sets", instruction_sets);
  module.def("instruction_set", [] { return instruction_sets()[active_instruction_set()]; });
  module.def("transpose_blocks", transpose_blocks);
  module.def("scan_blocks", scan_blocks);
  module.def("score_targets", score_targets);
  module.def("trace_targets", trace_targets);
  module.def("sum_alignments", sum_alignments);
}
