// 64 searches at once, one in each bit of a word (Then and others, VLDB 2014).
//
// A layer takes two launches. `spread` passes each frontier vertex's new bits along its edges, and
// queues the vertices that get any. `settle` then makes those bits the new ones, and records them.
// The two halves of the queue take turns, and so do the two counts.

template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    seed_batch(const Offset* indptr, int* vertices, Offset* starts, u64* counts, u64* arrived,
               const int* sources, int count) {
  const bool is_source = int(threadIdx.x) < count;
  const int v = is_source ? sources[threadIdx.x] : 0;
  const bool is_first = is_source && atomicOr(&arrived[v], 1ull << threadIdx.x) == 0;
  append(is_first, v, indptr, vertices, starts, Layer{}, counts);
}

__device__ inline Layer before_layer(i64 depth, i64 n) { return {0, (depth & 1) * n, 0, 0}; }

// From the layer at `depth` to the next.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    spread(const Offset* indptr, int* vertices, Offset* starts, u64* counts, u64* arrived,
           const u64* seen, const u64* fresh, const int* indices, int n, int depth) {
  const Layer layer = layer_after(before_layer(depth, n), counts[depth & 1]);
  const Layer before = before_layer(depth + 1, n);
  const Queue<Offset> queue = {indptr, vertices, starts};
  for_each_edge(queue, indices, layer, own_share(), [&](bool active, int u, i64, int v) {
    const u64 bits = active ? fresh[u] & ~seen[v] : 0;
    // The plain read may be stale, which only costs an atomic: no bit is cleared in this launch.
    const bool is_first = bits && bits & ~arrived[v] && atomicOr(&arrived[v], bits) == 0;
    append(is_first, v, indptr, vertices, starts, before, &counts[~depth & 1]);
  });
}

// `sizes` gains, for each search, its number of vertices in this layer. `rows` gets the distances of
// the first `n_rows` searches.
extern "C" __global__ void __launch_bounds__(BLOCK)
    settle(const int* vertices, u64* counts, u64* arrived, u64* seen, u64* fresh, int* sizes,
           int* rows, int n_rows, int n, int depth) {
  const Layer layer = layer_after(before_layer(depth, n), counts[depth & 1]);
  int low = 0, high = 0;  // of the searches `lane()` and `WARP + lane()`
  for (i64 at = layer.head + block_start() + threadIdx.x; at - lane() < layer.tail;
       at += grid_step()) {
    const int v = at < layer.tail ? vertices[at] : 0;
    const u64 bits = at < layer.tail ? arrived[v] : 0;
    if (bits) fresh[v] = bits, seen[v] |= bits, arrived[v] = 0;
    u64 present = bits;
    for (int gap = 1; gap < WARP; gap *= 2) present |= __shfl_sync(ALL_LANES, present, lane() ^ gap);
    for (; present != 0; present &= present - 1) {
      const int search = __ffsll(present) - 1;
      const int size = __popc(__ballot_sync(ALL_LANES, bits >> search & 1));
      if (search == lane()) low += size;
      if (search == WARP + lane()) high += size;
      if (search < n_rows && bits >> search & 1) rows[i64(search) * n + v] = depth;
    }
  }
  if (low) atomicAdd(&sizes[lane()], low);
  if (high) atomicAdd(&sizes[WARP + lane()], high);
  if (block_start() + threadIdx.x == 0) counts[~depth & 1] = 0;
}
