// Loops of look-ups as a simulator makes them, for tables.py to load and time.

#include <CoolProp/detail/state_capi.h>
#include <annr/annr.h>

#include <cstddef>
#include <vector>

extern "C" {

annr::Lookup* make_lookup(const double* points, const double* values, int count, int dimension) {
  const auto d = static_cast<std::size_t>(dimension);
  annr::Options options;
  options.predictor = annr::Predictor::Smooth;
  options.seed = 0;
  options.threads = 1;
  annr::Learner model(annr::Domain::box(std::vector(d, 0.0), std::vector(d, 1.0)), options);
  model.tell(points, values, static_cast<std::size_t>(count), 1);
  return new annr::Lookup(model);
}

void free_lookup(annr::Lookup* lookup) { delete lookup; }

void call_lookup(annr::Lookup* lookup, const double* x, double* y, int count, int dimension) {
  for (int row = 0; row < count; ++row, x += dimension) y[row] = (*lookup)(x);
}

void call_table(int (*table)(const double*, double*), const double* x, double* y, int count,
                int dimension) {
  for (int row = 0; row < count; ++row, x += dimension) table(x, &y[row]);
}

void* make_bicubic(const CoolProp_StateCAPI* api) { return api->make("BICUBIC&HEOS", "Water"); }

// x holds temperatures and pressures.
void call_bicubic(const CoolProp_StateCAPI* api, void* state, int inputs, int output,
                  const double* x, double* y, int count) {
  for (int row = 0; row < count; ++row, x += 2) {
    api->update(state, inputs, x[1], x[0]);
    y[row] = api->keyed_output(state, output);
  }
}
}
