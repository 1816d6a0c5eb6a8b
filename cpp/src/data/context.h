#pragma once

#include <annr/domain.h>
#include <annr/options.h>

#include <utility>

#include "data/settings.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

// What a learner shares with all that is fitted to its values, which may outlive it. It does not
// change once a value is known.
struct Context {
  Context(Domain domain, const Options& options)
      : settings(domain, options),
        frame(std::move(domain), options.rescale),
        workers(settings.threads) {}

  Settings settings;
  Frame frame;
  Workers workers;
};

}  // namespace annr::detail
