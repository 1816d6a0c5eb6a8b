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
  void tell(const double* points, const double* values, std::size_t count, std::size_t outputs);
  void tell_failed(const double* points, std::size_t count, const Cause& cause = {});
  void withdraw(const double* points, std::size_t count);
  void reserve(const double* points, std::size_t count);
  double max_score();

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
  VoronoiSearch search;

 private:
  template <class Next>
  void ask_with(std::size_t count, std::vector<double>& points, const Next& next);
  std::vector<double> checked(const double* points, std::size_t count);
  void check_room(std::size_t count) const;
  PointId add(const double* point, const std::optional<VoronoiSearch::Origin>& origin);
  PointId find_or_add(const double* point);
  PointId receive(const double* point, const double* as_told);
  void set_known(PointId id, const double* values, std::size_t outputs);
  void set_failed(PointId id, const Cause& cause);

  mutable Fitter fitter_;
  Roundings roundings_;
  Sampler sampler_;
};

}  // namespace annr::detail
