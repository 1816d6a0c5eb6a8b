#pragma once

#include <annr/learner.h>

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "data/context.h"
#include "data/samples.h"
#include "data/values.h"
#include "learner/fitted.h"
#include "learner/fitter.h"
#include "learner/ledger.h"
#include "learner/roundings.h"
#include "learner/sampler.h"
#include "voronoi/search/search.h"

namespace annr::detail {

// A learner's parts, and the changes that keep them in step. Not thread-safe. Points are in the
// user's coordinates; each change checks all its arguments before it makes any.
class State {
 public:
  State(Domain domain, const Options& options);

  void ask(std::size_t count, std::vector<double>& points);
  void ask_among(std::size_t count, const double* candidates, std::size_t rows,
                 std::vector<double>& points);
  // `deviations` is null, or NaN for a value that has none of its own.
  void tell(const double* points, const double* values, const double* deviations, std::size_t count,
            std::size_t outputs);
  void tell(const Evaluations& rows);
  void forget(const double* points, std::size_t count);
  void tell_failed(const double* points, std::size_t count, const Cause& cause = {});
  void withdraw(const double* points, std::size_t count);
  void reserve(const double* points, std::size_t count);
  double max_score();

  // Throws what tell() would.
  void check(const Evaluations& rows);

  // In place of all values and failures, some of them.
  void replace_evaluations(const Evaluations& kept);

  // See Journal::set_outputs.
  void set_outputs(std::vector<OutputOptions> by_output, std::optional<Threshold> goal);

  Roundings& roundings() { return roundings_; }

  // Takes back a pending or failed point.
  void withdraw(PointId id);

  // The one test of whether told numbers are a value, not a failure. It reads only the settings.
  bool valid(const double* values, std::size_t outputs) const;

  // The number of coordinates in the user's points.
  std::size_t dimension() const { return frame.domain().dimension(); }

  // Grows whenever the values or the failures change.
  std::size_t revision() const;

  // The models of the values as they are. Like other const members, it may run side by side. Let
  // go of the result before the next change, or they must be fitted anew.
  Fitted fitted() const;

  const std::shared_ptr<Context> context;
  const Settings& settings;
  const Frame& frame;
  const Workers& workers;
  Ledger ledger;
  Samples samples;
  Values known_values;
  std::optional<VoronoiSearch> search;  // Never empty, but made anew when a point is forgotten.

 private:
  template <class Next>
  void ask_with(std::size_t count, std::vector<double>& points, const Next& next);
  std::vector<double> checked(const double* points, std::size_t count);
  void check_room(std::size_t count) const;
  PointId add(const double* point, const std::optional<VoronoiSearch::Origin>& origin);
  PointId find_or_add(const double* point);
  PointId receive(const double* point, const double* as_told);
  void rebuild();
  bool add_to_samples(PointId id, const double* values, const double* deviations,
                      std::size_t outputs);
  void set_known(PointId id, const double* values, const double* deviations, std::size_t outputs);
  void set_failed(PointId id, const Cause& cause);

  mutable Fitter fitter_;
  Roundings roundings_;
  std::optional<Sampler> sampler_;     // As `search`.
  std::size_t earlier_revisions_ = 0;  // Those of samples that were made anew.
};

}  // namespace annr::detail
