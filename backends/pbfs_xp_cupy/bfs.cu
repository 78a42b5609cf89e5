// Direction-optimising breadth-first search (Beamer, Asanovic and Patterson, SC 2012).
//
// Every vertex enters one queue exactly once, claimed by compare-and-swap on its distance, so a
// layer is a range of that queue.
//
// The host launches many rounds without synchronising. In each, every block works out the same
// next step from what the last round left, and takes its share of it. While layers are narrow, the
// first block goes on alone. The host defines LOG, the layers that the log holds; and Beamer's ALPHA
// and BETA.

// The distance of an unvisited vertex. Vertices that a mask excludes start with a lower value.
constexpr int UNSEEN = -1;
// A bottom-up step mostly finds a parent at once. After this many entries, the warp scans the row.
constexpr int OWN_EDGES = 16;

enum Step { AUTO, TOP_DOWN, BOTTOM_UP, NARROW };

// The host mirrors these three in `_search.CONTROL`. No round changes the first.
struct Settings {
  i64 n, n_edges, wanted, target, with_parents, narrow;
  i64 barred;     // a source that the mask excludes, or -1
  u64 unmatched;  // not 0 if the graph was taken for its own transpose, and is not
};

struct Progress {
  Layer frontier;
  i64 depth, step, done;  // of the frontier
  i64 expanded;           // whether the layer after it has been found
  u64 found;              // that layer's vertices and edges, in one word
};

struct Control {
  Settings settings;
  // A round reads one of these, writes the next, and clears `found` in the third.
  Progress turns[3];
  i64 log[LOG];  // a ring buffer: four times each layer's size, plus its step
};

template <typename Offset>
struct Search {
  const Offset* indptr;
  int* vertices;
  Offset* starts;
  // The vertices at even distances, and then those at odd ones. Neither needs clearing: an
  // unvisited vertex has no edge from any layer before the frontier.
  unsigned* bitmaps;
  int* distances;
  int* parents;
};

__device__ inline i64 bitmap_start(const Settings& settings, i64 depth) {
  return (depth & 1) * ((settings.n + WARP - 1) / WARP);
}

// A whole warp calls this, with the vertices that it has claimed for the layer after the frontier.
template <typename Offset>
__device__ void enter(bool found, int v, int parent, Search<Offset> s, const Settings& settings,
                      const Progress& now, u64* counts) {
  if (found && settings.with_parents) s.parents[v] = parent;
  if (found && settings.wanted != TOP_DOWN)
    atomicOr(&s.bitmaps[bitmap_start(settings, now.depth + 1) + v / WARP], 1u << v % WARP);
  append(found, v, s.indptr, s.vertices, s.starts, now.frontier, counts);
}

__device__ inline bool claim(int* distances, int v, i64 depth) {
  // The plain read may be stale, which only costs an atomic: no distance returns to UNSEEN.
  return distances[v] == UNSEEN && atomicCAS(&distances[v], UNSEEN, int(depth)) == UNSEEN;
}

template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    seed(const Offset* indptr, int* vertices, Offset* starts, unsigned* bitmaps, int* distances,
         int* parents, const int* sources, int count, Control* control) {
  const Search<Offset> s = {indptr, vertices, starts, bitmaps, distances, parents};
  for (i64 base = block_start(); base < count; base += grid_step()) {
    const bool is_source = base + threadIdx.x < count;
    const int v = is_source ? sources[base + threadIdx.x] : 0;
    const bool found = is_source && claim(distances, v, 0);
    if (is_source && distances[v] < UNSEEN) control->settings.barred = v;
    enter(found, v, -1, s, control->settings, control->turns[0], &control->turns[0].found);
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

// Blocks take equal shares of the rows laid end to end, where each has one more item than edges.
// So several blocks may scan parts of one long row, and the vertex must be claimed.
template <typename Offset>
__device__ void bottom_up(Search<Offset> s, const Offset* in_indptr, const int* in_indices,
                          const Settings& settings, const Progress& now, u64* counts) {
  __shared__ i64 rows[2];
  const i64 items = settings.n + settings.n_edges;
  const i64 start = items * blockIdx.x / gridDim.x, stop = items * (blockIdx.x + 1) / gridDim.x;
  const auto item_of = [&](i64 v) { return in_indptr[v] + v; };
  if (threadIdx.x < 2)
    rows[threadIdx.x] = last_up_to(threadIdx.x ? stop : start, 0ll, settings.n, item_of);
  __syncthreads();  // all know the first row and the last
  const unsigned* bitmap = s.bitmaps + bitmap_start(settings, now.depth);
  for (i64 v = rows[0] + threadIdx.x, last = rows[1]; v - lane() <= last; v += BLOCK) {
    i64 edge = 0, end = 0;
    if (v <= last && s.distances[v] == UNSEEN) edge = in_indptr[v], end = in_indptr[v + 1];
    if (edge < start - v) edge = start - v;
    if (end > stop - v) end = stop - v;
    const int parent = find_parent(in_indices, edge, end, bitmap);
    const bool found = parent >= 0 && claim(s.distances, int(v), now.depth + 1);
    enter(found, int(v), parent, s, settings, now, counts);
  }
}

// One thread makes the next layer the frontier, and chooses its step. Only one block has the log.
__device__ inline void close_layer(Progress& now, const Settings& settings, const int* distances,
                                   i64* log) {
  const Layer next = layer_after(now.frontier, now.found);
  const i64 size = now.frontier.tail - now.frontier.head, found = next.tail - next.head;
  const i64 edges = next.end_edge - next.first_edge, unexplored = settings.n_edges - next.end_edge;
  const bool pays = now.step == BOTTOM_UP ? found >= size || found > settings.n / BETA
                                          : found > size && edges > unexplored / ALPHA;
  if (blockIdx.x == 0) log[(now.depth + LOG) % LOG] = 4 * size + now.step;
  if (settings.wanted == BOTTOM_UP) now.step = BOTTOM_UP;
  else if (edges <= settings.narrow) now.step = NARROW;
  else now.step = settings.wanted == AUTO && pays && !settings.unmatched ? BOTTOM_UP : TOP_DOWN;
  now.frontier = next;
  now.depth += 1;
  now.expanded = false;
  // Other blocks may have begun the next layer, so the target counts only at this very depth.
  now.done = found == 0 || (settings.target >= 0 && distances[settings.target] == now.depth);
}

// It expands no layer at the depth `last` or beyond. With more than 4 blocks on a multiprocessor,
// its registers would spill.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK, 4)
    search_round(const Offset* indptr, int* vertices, Offset* starts, unsigned* bitmaps,
                 int* distances, int* parents, const int* indices, const Offset* in_indptr,
                 const int* in_indices, Control* control, int turn, int last) {
  __shared__ Settings settings;
  __shared__ Progress now;
  const Search<Offset> s = {indptr, vertices, starts, bitmaps, distances, parents};
  Progress* after = &control->turns[(turn + 1) % 3];
  if (threadIdx.x == 0) {
    settings = control->settings;
    now = control->turns[turn];
    if (now.expanded) close_layer(now, settings, distances, control->log);
  }
  __syncthreads();  // all see the frontier
  const bool is_narrow = now.step == NARROW;
  const auto is_due = [&] { return !now.done && now.depth < last; };
  const auto top_down = [&](Share share) {
    const Queue<Offset> queue = {indptr, vertices, starts};
    for_each_edge(queue, indices, now.frontier, share, [&](bool active, int u, i64, int v) {
      enter(active && claim(distances, v, now.depth + 1), v, u, s, settings, now, &after->found);
    });
  };
  const bool expands = !is_narrow && is_due();
  if (expands && now.step == TOP_DOWN) top_down(own_share());
  if (expands && now.step == BOTTOM_UP)
    bottom_up(s, in_indptr, in_indices, settings, now, &after->found);
  if (blockIdx.x != 0) return;
  while (is_narrow && now.step == NARROW && is_due()) {
    top_down({0, 1});
    __syncthreads();  // the layer is whole, and nobody reads `now`
    if (threadIdx.x == 0) {
      now.found = atomicExch(&after->found, 0ull);
      close_layer(now, settings, distances, control->log);
    }
    __syncthreads();  // all see the new frontier, and so leave or stay together
  }
  if (threadIdx.x != 0) return;
  after->frontier = now.frontier;
  after->depth = now.depth, after->step = now.step, after->done = now.done;
  after->expanded = expands;
  control->turns[(turn + 2) % 3].found = 0;
}

// Adds a hash of each edge, with opposite signs for its two directions. The host draws the key, so
// the sum of a graph that is not symmetric is 0 only by a 64-bit coincidence.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    match_edges(const Offset* indptr, const int* indices, u64 key, Control* control) {
  const Layer all = {0, control->settings.n, 0, control->settings.n_edges};
  const Queue<Offset> rows = {indptr, nullptr, indptr};
  u64 sum = 0;
  for_each_edge(rows, indices, all, own_share(), [&](bool active, int u, i64, int v) {
    u64 hash = (u < v ? u64(u) << 32 | v : u64(v) << 32 | u) ^ key;
    hash = (hash ^ hash >> 30) * 0xbf58476d1ce4e5b9ull;  // SplitMix64's constants
    hash = (hash ^ hash >> 27) * 0x94d049bb133111ebull;
    hash ^= hash >> 31;
    if (active && u != v) sum += u < v ? hash : 0 - hash;
  });
  for (int gap = 1; gap < WARP; gap *= 2) sum += __shfl_sync(ALL_LANES, sum, lane() ^ gap);
  if (lane() == 0) atomicAdd(&control->settings.unmatched, sum);
}
