#pragma once

#include <memory>

#include "models/density/walkers.h"

namespace annr::detail {

// Looks for a mode that shows only in deep values, which a fit discounts. Those that lie far above
// the fit get a fit of their own, as in boosting, and its walkers climb that.
class ModeSearch {
 public:
  // Places where that fit is far above the mixture. There may be none.
  Table leads(const ExpertMixture& mixture, const Workers& workers, Random& random);

 private:
  std::unique_ptr<const ExpertMixture> rest_;  // The last such fit, which the next starts from.
};

}  // namespace annr::detail
