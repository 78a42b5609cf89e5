// Runs CUDA threads as fibers, under a seeded random scheduler.
//
// The kernels are compiled with -fsanitize=thread, and this file takes the place of that runtime.
// So every load and store comes here, where it is checked against the launch's arrays, and where
// another thread may be run first. Switching only at atomics would never expose a missing one.
#include <dlfcn.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

namespace emulator {
namespace {
constexpr unsigned WARP = 32, MOST_THREADS = 1024, STACK = 1 << 15;

struct Fiber {
  void* jump[5];  // for __builtin_setjmp, which unlike swapcontext makes no system call
  bool made;
  alignas(64) char stack[STACK];
};
// Threads that wait for each other: a warp, or the block.
struct Meeting {
  std::vector<unsigned> waiting;
  uint64_t offered[WARP], agreed[WARP];
  unsigned votes, agreed_votes;  // a bit for each lane
};

Fiber fibers[MOST_THREADS];
Meeting warps[MOST_THREADS / WARP], block_meeting;
void* host[5];
std::vector<unsigned> ready;
std::vector<std::pair<uintptr_t, uintptr_t>> arrays;
std::linear_congruential_engine<uint64_t, 6364136223846793005u, 1442695040888963407u, 0> chance;
unsigned me, block_now, blocks, threads, alive;
bool running;
const char* fault;
void (*kernel)(void**);
void** arguments;

// A random number below `n`, from the generator's high bits and with no division.
unsigned below(unsigned n) { return (chance() >> 32) * n >> 32; }

__attribute__((noinline, noreturn)) void jump(void** to) { __builtin_longjmp(to, 1); }

[[noreturn]] void fail(const char* cause) {
  fault = cause;
  for (Fiber& fiber : fibers) fiber.made = false;  // they are stuck in mid-kernel
  jump(host);
}

// Save this thread, and go on with any that is ready.
__attribute__((noinline)) void reschedule(void** save) {
  if (__builtin_setjmp(save)) return;
  if (ready.empty()) {
    if (alive) fail("deadlock: some threads never reached a barrier or a vote");
    jump(host);
  }
  std::swap(ready[below(ready.size())], ready.back());
  me = ready.back();
  ready.pop_back();
  if (fibers[me].made) jump(fibers[me].jump);
  static ucontext_t start;
  getcontext(&start);
  start.uc_stack = {};
  start.uc_stack.ss_sp = fibers[me].stack;
  start.uc_stack.ss_size = STACK;
  fibers[me].made = true;
  makecontext(&start, +[] {
    for (;;) {  // a fiber serves one launch after another
      kernel(arguments);
      --alive;
      reschedule(fibers[me].jump);
    }
  }, 0);
  setcontext(&start);
}

void meet(Meeting& meeting, unsigned size) {
  meeting.waiting.push_back(me);
  if (meeting.waiting.size() == size) {
    std::copy_n(meeting.offered, WARP, meeting.agreed);
    meeting.agreed_votes = std::exchange(meeting.votes, 0);
    ready.insert(ready.end(), meeting.waiting.begin(), meeting.waiting.end());
    meeting.waiting.clear();
  }
  reschedule(fibers[me].jump);
}

bool is_static(const void* address) {
  static std::vector<const void*> known;  // shared variables
  if (std::count(known.begin(), known.end(), address)) return true;
  Dl_info theirs, ours;
  if (!dladdr(address, &theirs) || !dladdr(&running, &ours) || theirs.dli_fbase != ours.dli_fbase)
    return false;
  known.push_back(address);
  return true;
}
}  // namespace

unsigned thread_index() { return me; }
unsigned block_index() { return block_now; }
unsigned grid_size() { return blocks; }

bool barrier(bool vote) {
  block_meeting.votes |= vote;
  meet(block_meeting, threads);
  return block_meeting.agreed_votes;
}

uint64_t exchange(unsigned mask, uint64_t value, int lane) {
  if (mask != 0xffffffffu || threads % WARP) fail("only whole warps may vote");
  Meeting& warp = warps[me / WARP];
  warp.offered[me % WARP] = value;
  warp.votes |= unsigned(value != 0) << me % WARP;
  meet(warp, WARP);
  return lane >= 0 ? warp.agreed[lane % WARP] : warp.agreed_votes;
}

void touch(const void* address, size_t size) {
  const auto at = uintptr_t(address);
  if (!running || at - uintptr_t(fibers[me].stack) < STACK) return;
  const auto holds = [&](auto array) { return array.first <= at && at + size <= array.second; };
  if (std::none_of(arrays.begin(), arrays.end(), holds) && !is_static(address))
    fail("an access is out of bounds");
  if (below(4)) return;
  ready.push_back(me);
  reschedule(fibers[me].jump);
}

const char* run(unsigned grid, unsigned block, void (*body)(void**), void** args) {
  if (grid == 0 || block == 0 || block > MOST_THREADS) return "the launch has an invalid size";
  kernel = body, arguments = args, blocks = grid, threads = block, fault = nullptr;
  std::vector<unsigned> order(grid);
  for (unsigned i = 0; i < grid; ++i) order[i] = i;
  std::shuffle(order.begin(), order.end(), chance);
  for (unsigned i = 0; i < grid && !fault; ++i) {
    block_now = order[i], alive = threads;
    block_meeting.waiting.clear();
    block_meeting.votes = 0;
    for (Meeting& warp : warps) warp.waiting.clear(), warp.votes = 0;
    ready.resize(threads);
    for (unsigned t = 0; t < threads; ++t) ready[t] = t;
    running = true;
    reschedule(host);
    running = false;
  }
  return fault;
}
}  // namespace emulator

extern "C" {
void seed_scheduler(unsigned seed) { emulator::chance.seed(seed + 1); }
void allow(const uintptr_t* bounds, unsigned count) {
  emulator::arrays.clear();
  for (unsigned i = 0; i < count; ++i) emulator::arrays.push_back({bounds[2 * i], bounds[2 * i + 1]});
}

#define HOOKS(size)                                                       \
  void __tsan_read##size(void* p) { emulator::touch(p, size); }           \
  void __tsan_write##size(void* p) { emulator::touch(p, size); }          \
  void __tsan_unaligned_read##size(void* p) { emulator::touch(p, size); } \
  void __tsan_unaligned_write##size(void* p) { emulator::touch(p, size); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void* p, size_t size) { emulator::touch(p, size); }
void __tsan_write_range(void* p, size_t size) { emulator::touch(p, size); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
}
