#pragma once

// Marks what a shared build of the library exports.
#if !defined(ANNR_SHARED)
#define ANNR_EXPORT
#elif !defined(_WIN32)
#define ANNR_EXPORT __attribute__((visibility("default")))
#elif defined(ANNR_BUILDING)
#define ANNR_EXPORT __declspec(dllexport)
#else
#define ANNR_EXPORT __declspec(dllimport)
#endif
