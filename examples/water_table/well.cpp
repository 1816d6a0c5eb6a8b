// The pressure down a geothermal well, with water's density from the table that train.py saved.

#include <annr/storage.h>

#include <cstdio>

int main() {
  const annr::Learner water = annr::load("water.annr");
  constexpr double kGravity = 9.81;  // m/s²
  constexpr double kWarming = 0.08;  // K/m

  double pressure = 1e6;  // Pa, at the wellhead
  for (int depth = 1; depth <= 4000; ++depth) {
    const double temperature = 320 + kWarming * (depth - 0.5);
    pressure += kGravity * water.predict({temperature, pressure})[0];
    if (depth % 1000 == 0) {
      std::printf("%d m: %.2f MPa\n", depth, pressure / 1e6);
    }
  }
}
