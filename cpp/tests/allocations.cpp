#include "allocations.h"

#include <algorithm>
#include <cstdlib>
#include <new>

namespace {

std::size_t& count() {
  thread_local std::size_t calls = 0;
  return calls;
}

}  // namespace

std::size_t check::allocations() { return count(); }

// The sanitizers bring their own of each form that is left out, and expect them in pairs. So every
// form whose memory may reach these operators delete is here.
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++count();
  return std::malloc(std::max<std::size_t>(size, 1));
}

void* operator new(std::size_t size) {
  void* const memory = operator new(size, std::nothrow);
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
  return memory;
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
void operator delete(void* memory, const std::nothrow_t& /*tag*/) noexcept { std::free(memory); }
