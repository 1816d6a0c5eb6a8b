/* The pressure down a geothermal well, with water's density from the table that train.py wrote.
 * Build: cc -O2 -I. examples/water_table/well.c water.c -lm -o well */

#include <stdio.h>

#include "water.h"

int main(void) {
  const double gravity = 9.81; /* m/s^2 */
  const double warming = 0.08; /* K/m */
  double pressure = 1e6;       /* Pa, at the wellhead */

  for (int depth = 1; depth <= 4000; ++depth) {
    const double state[water_inputs] = {320 + warming * (depth - 0.5), pressure};
    double density;
    if (water(state, &density) != 0) {
      fprintf(stderr, "%d m is outside the table\n", depth);
      return 1;
    }
    pressure += gravity * density;
    if (depth % 1000 == 0) {
      printf("%d m: %.2f MPa\n", depth, pressure / 1e6);
    }
  }
  return 0;
}
