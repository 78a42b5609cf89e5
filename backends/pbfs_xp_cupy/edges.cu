// Queues of vertices, and sharing out the edges that leave them. The other files come after this one.
//
// The atomic that gives a vertex its place in a queue also numbers its edges. So the prefix sum of
// degrees needs no extra pass, and blocks can take equal shares of the edges.
//
// Launches on one stream run in order, which is the only ordering between blocks that we rely on.
// No file includes a header, since bare NVRTC has none. The host defines BLOCK, a block's threads.

typedef long long i64;
typedef unsigned long long u64;

constexpr int WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffffu;
// One 64-bit word holds two counts: edges in this many low bits, and vertices in the rest.
constexpr int EDGE_BITS = 33;
constexpr u64 EDGES = (1ull << EDGE_BITS) - 1;

// The places `head` to `tail - 1` of a queue, and the numbers of the edges that leave them.
struct Layer {
  i64 head, tail, first_edge, end_edge;
};

template <typename Offset>
struct Queue {
  const Offset* indptr;
  int* vertices;         // or null, if each vertex is at its own place
  const Offset* starts;  // the number of each place's first edge
};

// Which of how many equal parts of some work a block takes.
struct Share {
  i64 part, parts;
};

__device__ inline int lane() { return threadIdx.x % WARP; }
__device__ inline Share own_share() { return {blockIdx.x, gridDim.x}; }

// The start and the stride of a grid-stride loop. Loops step by whole blocks, so that all threads
// of a block run the same iterations and may join their warp's votes.
__device__ inline i64 block_start() { return i64(blockIdx.x) * BLOCK; }
__device__ inline i64 grid_step() { return i64(gridDim.x) * BLOCK; }

// The layer that follows `before` in its queue, once `counts` has counted it.
__device__ inline Layer layer_after(Layer before, u64 counts) {
  return {before.tail, before.tail + i64(counts >> EDGE_BITS), before.end_edge,
          before.end_edge + i64(counts & EDGES)};
}

// A whole warp calls this. One atomic reserves places and edge numbers together, so both ascend.
template <typename Offset>
__device__ void append(bool found, int v, const Offset* indptr, int* vertices, Offset* starts,
                       const Layer& before, u64* counts) {
  if (!__any_sync(ALL_LANES, found)) return;
  const u64 own = found ? 1ull << EDGE_BITS | u64(indptr[v + 1] - indptr[v]) : 0;
  u64 sum = own, first = 0;
  for (int gap = 1; gap < WARP; gap *= 2) {
    const u64 below = __shfl_up_sync(ALL_LANES, sum, gap);
    if (lane() >= gap) sum += below;
  }
  if (lane() == WARP - 1) first = atomicAdd(counts, sum);
  const u64 earlier = __shfl_sync(ALL_LANES, first, WARP - 1) + sum - own;
  if (found) {
    const Layer rest = layer_after(before, earlier);
    vertices[rest.tail] = v;
    starts[rest.tail] = Offset(rest.end_edge);
  }
}

// The last i from `low` to `high - 1` whose key is at most `wanted`. Keys ascend, and the first is.
template <typename Index, typename Key>
__device__ Index last_up_to(i64 wanted, Index low, Index high, Key key) {
  while (high - low > 1) {
    const Index middle = low + (high - low) / 2;
    if (key(middle) <= wanted) low = middle;
    else high = middle;
  }
  return low;
}

// Calls visit(active, u, i, v) for a share of a layer's edges: v is entry i of u's row. A whole
// block calls this, and warps always call `visit` whole: a lane that has no edge is not `active`.
//
// One thread searches the queue for the share's first place. From there on, the block loads a tile
// of places into shared memory, and each edge finds its place in that (as Gunrock and moderngpu do).
template <typename Offset, typename Visit>
__device__ void for_each_edge(Queue<Offset> queue, const int* indices, Layer layer, Share share,
                              Visit visit) {
  __shared__ i64 first_place;
  __shared__ i64 tile_end;
  __shared__ Offset tile_starts[BLOCK];
  __shared__ Offset tile_rows[BLOCK];
  __shared__ int tile_vertices[BLOCK];
  const i64 edges = layer.end_edge - layer.first_edge;
  const i64 stop = layer.first_edge + edges * (share.part + 1) / share.parts;
  i64 start = layer.first_edge + edges * share.part / share.parts;
  if (start == stop) return;
  const auto start_of = [&](i64 at) { return at < layer.tail ? i64(queue.starts[at]) : stop; };
  if (threadIdx.x == 0) first_place = last_up_to(start, layer.head, layer.tail, start_of);
  __syncthreads();  // all know where to begin
  for (i64 place = first_place + threadIdx.x; start < stop; place += BLOCK) {
    const i64 own_start = start_of(place);
    tile_starts[threadIdx.x] = Offset(own_start);
    if (own_start < stop) {
      const int u = queue.vertices ? queue.vertices[place] : int(place);
      tile_vertices[threadIdx.x] = u;
      tile_rows[threadIdx.x] = queue.indptr[u];
    }
    if (threadIdx.x == BLOCK - 1) tile_end = start_of(place + 1);
    __syncthreads();  // the tile is loaded
    const i64 end = tile_end < stop ? tile_end : stop;
    for (i64 edge = start + threadIdx.x; edge - lane() < end; edge += BLOCK) {
      int u = 0, v = 0;
      i64 i = 0;
      if (edge < end) {
        const int at = last_up_to(edge, 0, BLOCK, [&](int k) { return i64(tile_starts[k]); });
        u = tile_vertices[at];
        i = edge - tile_starts[at];
        v = indices[tile_rows[at] + i];
      }
      visit(edge < end, u, i, v);
    }
    start = end;
    __syncthreads();  // nobody reads the tile any more
  }
}
