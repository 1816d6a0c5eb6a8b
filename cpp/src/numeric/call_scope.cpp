#include "numeric/call_scope.h"

#include <utility>

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#endif

namespace annr::detail {
namespace {

const CallScope*& current_scope() {
  thread_local const CallScope* scope = nullptr;
  return scope;
}

// Saving the whole environment takes a hundred times as long as this look.
bool may_trap() {
#if defined(__x86_64__) || defined(_M_X64)
  return (_mm_getcsr() & _MM_MASK_MASK) != _MM_MASK_MASK;
#else
  return true;
#endif
}

}  // namespace

CallScope::CallScope(const Check* check)
    : outer_(std::exchange(current_scope(), this)), check_(check) {
  if (outer_ != nullptr) {
    check_ = check != nullptr ? check : outer_->check_;
    host_ = outer_->host_;
  } else if (may_trap()) {
    std::feholdexcept(&saved_.emplace());
    host_ = &*saved_;
  }
}

CallScope::~CallScope() {
  current_scope() = outer_;
  if (saved_) {
    std::fesetenv(&*saved_);
  }
}

void CallScope::poll() {
  if (const CallScope* scope = current_scope();
      scope != nullptr && scope->check_ != nullptr && *scope->check_) {
    const HostScope host;
    (*scope->check_)();
  }
}

HostScope::HostScope() : outer_(std::exchange(current_scope(), nullptr)) {
  if (outer_ != nullptr && outer_->host_ != nullptr) {
    std::fesetenv(outer_->host_);
  }
}

HostScope::~HostScope() {
  current_scope() = outer_;
  if (outer_ != nullptr && outer_->host_ != nullptr) {
    std::fenv_t unused;
    std::feholdexcept(&unused);
  }
}

}  // namespace annr::detail
