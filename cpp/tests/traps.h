#pragma once

#include <cfenv>

// While it lives, this thread traps what solvers such as OpenFOAM do. Many ARM processors cannot,
// and only glibc has the call; there it does nothing.
class Traps {
 public:
#ifdef __GLIBC__
  Traps() {
    std::feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    set_ = fegetexcept();
  }
  ~Traps() { fedisableexcept(FE_ALL_EXCEPT); }

  // On the thread that asks.
  bool in_force() const { return fegetexcept() == set_; }
#else
  Traps() = default;
  bool in_force() const { return set_ == 0; }
#endif
  Traps(const Traps&) = delete;
  Traps& operator=(const Traps&) = delete;

 private:
  int set_ = 0;
};
