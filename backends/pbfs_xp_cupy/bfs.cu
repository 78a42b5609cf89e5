// Direction-optimising breadth-first search (Beamer, Asanovic and Patterson, SC 2012).
//
// Every vertex enters one queue exactly once, claimed by compare-and-swap on its distance, so a
// layer is a range of that queue. The atomic that gives a vertex its place also numbers its edges,
// so the prefix sum of degrees needs no extra pass, and blocks take equal shares of a layer's edges.
//
// The host launches many rounds without synchronising. In each, the grid expands the frontier; then
// one block closes that layer, and goes on alone while layers are narrow. Launches on one stream run
// in order, which is the only ordering between blocks that this file relies on.
//
// It includes no header, since bare NVRTC has none. The host defines BLOCK, the threads in a block;
// LOG, the layers that the log holds; and Beamer's ALPHA and BETA.

typedef long long i64;
typedef unsigned long long u64;

constexpr int WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffffu;
// The distance of an unvisited vertex. Vertices that a mask excludes start with a lower value.
constexpr int UNSEEN = -1;
// One 64-bit word holds two counts: edges in this many low bits, and vertices in the rest.
constexpr int EDGE_BITS = 33;
constexpr u64 EDGES = (1ull << EDGE_BITS) - 1;
// A bottom-up step mostly finds a parent at once. After this many entries, the warp scans the row.
constexpr int OWN_EDGES = 16;

enum Step { AUTO, TOP_DOWN, BOTTOM_UP, NARROW };

// The places `head` to `tail - 1` of the queue, and the numbers of the edges that leave them.
struct Layer {
  i64 head, tail, first_edge, end_edge;
};

// The host mirrors this in `_search.CONTROL`.
struct Control {
  i64 n, n_edges, wanted, target, with_parents, narrow;  // these never change
  Layer frontier;
  i64 depth, step, done;  // of the frontier
  u64 queued;             // vertices and their edges, in one word
  i64 log[LOG];           // a ring buffer: four times each layer's size, plus its step
};

template <typename Offset>
struct Queue {
  const Offset* indptr;
  int* vertices;
  Offset* starts;  // the number of each place's first edge
};

__device__ inline int lane() { return threadIdx.x % WARP; }

// The start and the stride of a grid-stride loop. Loops step by whole blocks, so that all threads
// of a block run the same iterations and may join their warp's votes.
__device__ inline i64 block_start() { return i64(blockIdx.x) * BLOCK; }
__device__ inline i64 grid_step() { return i64(gridDim.x) * BLOCK; }

// Whether the frontier is to be expanded, if the host wants no layer deeper than `last`.
__device__ inline bool is_open(const Control* c, int last) { return !c->done && c->depth < last; }

// A whole warp calls this. One atomic reserves places and edge numbers together, so both ascend.
template <typename Offset>
__device__ void append(bool found, int v, Queue<Offset> queue, Control* control) {
  if (!__any_sync(ALL_LANES, found)) return;
  const u64 own = found ? 1ull << EDGE_BITS | u64(queue.indptr[v + 1] - queue.indptr[v]) : 0;
  u64 sum = own, first = 0;
  for (int gap = 1; gap < WARP; gap *= 2) {
    const u64 below = __shfl_up_sync(ALL_LANES, sum, gap);
    if (lane() >= gap) sum += below;
  }
  if (lane() == WARP - 1) first = atomicAdd(&control->queued, sum);
  const u64 before = __shfl_sync(ALL_LANES, first, WARP - 1) + sum - own;
  if (found) {
    queue.vertices[before >> EDGE_BITS] = v;
    queue.starts[before >> EDGE_BITS] = Offset(before & EDGES);
  }
}

// The place whose row has this edge, by galloping search from the last one, which is mostly near.
template <typename Offset>
__device__ i64 owner_of(i64 edge, const Offset* starts, i64 place, i64 tail) {
  i64 leap = 1;
  for (; place + leap < tail && starts[place + leap] <= edge; leap *= 2) place += leap;
  for (leap /= 2; leap > 0; leap /= 2)
    if (place + leap < tail && starts[place + leap] <= edge) place += leap;
  return place;
}

// Calls visit(active, u, i, v) for this block's share of a layer's edges: v is entry i of u's row.
// Warps always call `visit` whole: a lane that has no edge is not `active`.
template <typename Offset, typename Visit>
__device__ void for_each_edge(Queue<Offset> queue, const int* indices, Layer layer, Visit visit) {
  const i64 edges = layer.end_edge - layer.first_edge;
  const i64 start = layer.first_edge + edges * blockIdx.x / gridDim.x;
  const i64 stop = layer.first_edge + edges * (blockIdx.x + 1) / gridDim.x;
  i64 place = layer.head;
  for (i64 edge = start + threadIdx.x; edge - lane() < stop; edge += BLOCK) {
    int u = 0, v = 0;
    i64 i = 0;
    if (edge < stop) {
      place = owner_of(edge, queue.starts, place, layer.tail);
      u = queue.vertices[place];
      i = edge - queue.starts[place];
      v = indices[queue.indptr[u] + i];
    }
    visit(edge < stop, u, i, v);
  }
}

template <typename Offset>
__device__ void expand(Queue<Offset> queue, const int* indices, int* distances, int* parents,
                       Control* control) {
  const int depth = int(control->depth) + 1;
  const bool with_parents = control->with_parents;
  for_each_edge(queue, indices, control->frontier, [&](bool active, int u, i64, int v) {
    // The non-atomic read may be stale, which only costs an atomic: no distance returns to UNSEEN.
    const bool found =
        active && distances[v] == UNSEEN && atomicCAS(&distances[v], UNSEEN, depth) == UNSEEN;
    if (found && with_parents) parents[v] = u;
    append(found, v, queue, control);
  });
}

template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    seed(const Offset* indptr, int* vertices, Offset* starts, const int* sources, int count,
         int* distances, Control* control) {
  for (i64 base = block_start(); base < count; base += grid_step()) {
    const bool found = base + threadIdx.x < count;
    const int v = found ? sources[base + threadIdx.x] : 0;
    if (found) distances[v] = 0;
    append<Offset>(found, v, {indptr, vertices, starts}, control);
  }
}

template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    top_down(const Offset* indptr, int* vertices, Offset* starts, const int* indices,
             int* distances, int* parents, Control* control, int last) {
  if (is_open(control, last) && control->step == TOP_DOWN)
    expand<Offset>({indptr, vertices, starts}, indices, distances, parents, control);
}

// A warp's vote is one word of the bitmap, so no atomic is needed.
extern "C" __global__ void __launch_bounds__(BLOCK)
    mark_frontier(unsigned* bitmap, const int* distances, const Control* control, int last) {
  if (!is_open(control, last) || control->step != BOTTOM_UP) return;
  const i64 n = control->n, depth = control->depth;
  for (i64 base = block_start(); base < n; base += grid_step()) {
    const i64 v = base + threadIdx.x;
    const unsigned word = __ballot_sync(ALL_LANES, v < n && distances[v] == depth);
    if (lane() == 0 && v < n) bitmap[v / WARP] = word;
  }
}

// A whole warp calls this. Each lane gets an entry of its own row that is in the bitmap, or -1.
__device__ inline int find_parent(const int* indices, i64 edge, i64 stop, const unsigned* bitmap) {
  const auto marked = [&](i64 at) {
    const unsigned u = indices[at];
    return bitmap[u / WARP] >> (u % WARP) & 1 ? int(u) : -1;
  };
  int parent = -1;
  for (int i = 0; i < OWN_EDGES && edge < stop && parent < 0; ++i) parent = marked(edge++);
  unsigned owners = __ballot_sync(ALL_LANES, parent < 0 && edge < stop);
  for (; owners != 0; owners &= owners - 1) {
    const int owner = __ffs(owners) - 1;
    const i64 end = __shfl_sync(ALL_LANES, stop, owner);
    for (i64 at = __shfl_sync(ALL_LANES, edge, owner); at < end; at += WARP) {
      const int u = at + lane() < end ? marked(at + lane()) : -1;
      if (const unsigned finders = __ballot_sync(ALL_LANES, u >= 0)) {
        const int first = __shfl_sync(ALL_LANES, u, __ffs(finders) - 1);
        if (lane() == owner) parent = first;
        break;
      }
    }
  }
  return parent;
}

// Only v's own thread writes to v, so nothing here races.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    bottom_up(const Offset* indptr, int* vertices, Offset* starts, const Offset* in_indptr,
              const int* in_indices, const unsigned* bitmap, int* distances, int* parents,
              Control* control, int last) {
  if (!is_open(control, last) || control->step != BOTTOM_UP) return;
  const i64 n = control->n;
  for (i64 base = block_start(); base < n; base += grid_step()) {
    const i64 v = base + threadIdx.x;
    const bool unseen = v < n && distances[v] == UNSEEN;
    const int parent =
        find_parent(in_indices, unseen ? in_indptr[v] : 0, unseen ? in_indptr[v + 1] : 0, bitmap);
    if (parent >= 0) {
      distances[v] = int(control->depth) + 1;
      if (control->with_parents) parents[v] = parent;
    }
    append<Offset>(parent >= 0, int(v), {indptr, vertices, starts}, control);
  }
}

// One thread logs the frontier, makes the next layer the frontier, and chooses its step.
__device__ inline void close_layer(Control* c, i64 step, const int* distances) {
  const Layer old = c->frontier;
  const Layer next = {old.tail, i64(c->queued >> EDGE_BITS), old.end_edge, i64(c->queued & EDGES)};
  const i64 size = old.tail - old.head, found = next.tail - next.head;
  const i64 edges = next.end_edge - next.first_edge, unexplored = c->n_edges - next.end_edge;
  const bool upward = step == BOTTOM_UP ? found >= size || found > c->n / BETA
                                        : found > size && edges > unexplored / ALPHA;
  c->log[(c->depth + LOG) % LOG] = 4 * size + step;
  c->step = c->wanted != AUTO ? c->wanted : upward && edges > c->narrow ? BOTTOM_UP : TOP_DOWN;
  c->frontier = next;
  c->depth += 1;
  c->done = found == 0 || (c->target >= 0 && distances[c->target] >= 0);
}

// A single block closes the layer that the grid has expanded, and then runs the narrow ones.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    close_layers(const Offset* indptr, int* vertices, Offset* starts, const int* indices,
                 int* distances, int* parents, Control* control, int last) {
  if (!is_open(control, last)) return;
  for (i64 step = control->step;; step = NARROW) {
    __syncthreads();  // the layer is whole, and nobody reads `control`
    if (threadIdx.x == 0) close_layer(control, step, distances);
    __syncthreads();  // all see the new frontier, and so leave or stay together
    const i64 edges = control->frontier.end_edge - control->frontier.first_edge;
    if (!is_open(control, last) || control->step != TOP_DOWN || edges > control->narrow) return;
    expand<Offset>({indptr, vertices, starts}, indices, distances, parents, control);
  }
}
