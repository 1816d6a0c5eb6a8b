#pragma once

#include "numeric/call_scope.h"

namespace annr::detail::table {

// Counts work in nominal microseconds, so that limits on it give the same table on every machine,
// and runs the interrupt check as the work goes on.
class Effort {
 public:
  void spend(double microseconds) {
    spent_ += microseconds;
    CallScope::poll();
  }

  double spent() const { return spent_; }

 private:
  double spent_ = 0;
};

}  // namespace annr::detail::table
