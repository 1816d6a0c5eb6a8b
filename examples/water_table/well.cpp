// The pressure down a geothermal well, with water's density from the model that train.py saved.

#include <annr/lookup.h>
#include <annr/storage.h>

#include <cstdio>

int main() {
  annr::Lookup density(annr::load("water.annr"));
  constexpr double kGravity = 9.81;  // m/s²
  constexpr double kWarming = 0.08;  // K/m

  double pressure = 1e6;  // Pa, at the wellhead
  for (int depth = 1; depth <= 4000; ++depth) {
    const double state[] = {320 + kWarming * (depth - 0.5), pressure};
    pressure += kGravity * density(state);
    if (depth % 1000 == 0) {
      std::printf("%d m: %.2f MPa\n", depth, pressure / 1e6);
    }
  }
}
