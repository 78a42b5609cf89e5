// Enough of CUDA C++ to compile the shipped kernels for the CPU. emulator.cpp runs them.
#pragma once
#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>

namespace emulator {
struct Dim { unsigned x; };
// The most blocks that run at once. Each has a slot, and there its own shared variables.
constexpr unsigned SLOTS = 4;
unsigned thread_index(), block_index(), grid_size(), slot_index();
// Waits for the block.
void barrier();
// Waits for the warp, and returns what `lane` passed; or, for lane -1, a bit for each non-zero.
uint64_t exchange(unsigned mask, uint64_t value, int lane);
// Checks an access, and may let another thread run first.
void touch(const void* address, size_t size);
// Lets other blocks run for a while, but no other thread of this one.
void let_other_blocks_run();
const char* run(unsigned grid, unsigned block, void (*body)(void**), void** args);

// Not instrumented, so nothing runs between its read and its write.
template <typename T, typename F>
__attribute__((no_sanitize("thread"))) T atomically(T* address, T operand, T other, F) {
  touch(address, sizeof(T));
  const T old = *address;
  if constexpr (F::value == 'b') let_other_blocks_run(), *address = old + operand;
  if constexpr (F::value == '+') *address = old + operand;
  if constexpr (F::value == '|') *address = old | operand;
  if constexpr (F::value == '=') *address = operand;
  if constexpr (F::value == '<') *address = operand < old ? operand : old;
  if constexpr (F::value == '?') *address = old == other ? operand : old;
  return old;
}
template <char C> using Op = std::integral_constant<char, C>;

// A parameter's NumPy type, after a star if it is a pointer. A struct is made of int64.
template <typename T> std::string describe() {
  using U = std::remove_cv_t<std::remove_pointer_t<T>>;
  const std::string kind = std::is_unsigned_v<U> ? "u" : "i";
  return (std::is_pointer_v<T> ? "*" : "") + kind + std::to_string(std::is_class_v<U> ? 8 : sizeof(U));
}
template <typename... T> std::string signature(void (*)(T...)) { return ((describe<T>() + " ") + ...); }

template <typename... T, size_t... I>
__attribute__((no_sanitize("thread"))) void call(void (*kernel)(T...), void** args, std::index_sequence<I...>) {
  kernel(T(uintptr_t(args[I]))...);  // each is an address or an integer
}
template <typename... T> void call(void (*kernel)(T...), void** args) {
  call(kernel, args, std::index_sequence_for<T...>());
}
}  // namespace emulator

#define EXPORT(number, ...)                                                                    \
  static const std::string text_##number = emulator::signature(__VA_ARGS__);                   \
  extern "C" const char* signature_##number() { return text_##number.c_str(); }                \
  extern "C" const char* launch_##number(unsigned grid, unsigned block, void** args) {         \
    return emulator::run(grid, block, [](void** a) { emulator::call(__VA_ARGS__, a); }, args); \
  }

#define __global__
#define __device__
#define __launch_bounds__(...)
// emulator.py writes this in place of a __shared__ declaration.
#define SHARED(type, name, extent)              \
  static type name##_slots[emulator::SLOTS] extent; \
  auto& name = name##_slots[emulator::slot_index()]
#define threadIdx (emulator::Dim{emulator::thread_index()})
#define blockIdx (emulator::Dim{emulator::block_index()})
#define gridDim (emulator::Dim{emulator::grid_size()})

inline int __ffs(unsigned x) { return __builtin_ffs(x); }
inline int __ffsll(unsigned long long x) { return __builtin_ffsll(x); }
inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline void __syncthreads() { emulator::barrier(); }
inline unsigned __ballot_sync(unsigned mask, int vote) { return emulator::exchange(mask, vote, -1); }
inline int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote) != 0; }
template <typename T> T __shfl_sync(unsigned mask, T value, int lane) {
  return T(emulator::exchange(mask, uint64_t(value), lane));
}
template <typename T> T __shfl_up_sync(unsigned mask, T value, unsigned gap) {
  const unsigned lane = threadIdx.x % 32;
  return __shfl_sync(mask, value, lane >= gap ? lane - gap : lane);
}
template <typename T> T atomicAdd(T* p, T x) { return emulator::atomically(p, x, x, emulator::Op<'+'>()); }
template <typename T> T atomicAdd_block(T* p, T x) { return emulator::atomically(p, x, x, emulator::Op<'b'>()); }
template <typename T> T atomicOr(T* p, T x) { return emulator::atomically(p, x, x, emulator::Op<'|'>()); }
template <typename T> T atomicExch(T* p, T x) { return emulator::atomically(p, x, x, emulator::Op<'='>()); }
template <typename T> T atomicMin(T* p, T x) { return emulator::atomically(p, x, x, emulator::Op<'<'>()); }
template <typename T> T atomicCAS(T* p, T old, T x) { return emulator::atomically(p, x, old, emulator::Op<'?'>()); }
