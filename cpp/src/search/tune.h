#pragma once
#include <cstdlib>
#define TUNE(name, value) ([&] { static const char* s = std::getenv(#name); static const double v = s ? std::atof(s) : 0; return s ? v : static_cast<double>(value); }())
