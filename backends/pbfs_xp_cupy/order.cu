// SciPy's order, from the queue of a finished search.
//
// First in, first out: a serial search would find v by the earliest edge of the earliest vertex in
// the layer before. An edge's key is the pair (its tail's place in the order, its index in the row).
// So the least key of an edge into v gives v's parent, and v's place in its layer. The host defines
// SORTED, the most vertices that one block sorts.

struct Order {
  u64* keys;      // of each vertex
  int* places;    // of each vertex
  int* vertices;  // at each place
  int* parents;
};

// Give keys to the layer at `depth`. The layer at depth d is the queue from ends[d] to ends[d + 1].
template <typename Offset>
__device__ void find_keys(Queue<Offset> queue, const int* indices, const int* distances,
                          const int* ends, int depth, Order order) {
  const int head = ends[depth - 1], tail = ends[depth];
  const Layer layer = {head, tail, queue.starts[head], queue.starts[tail]};
  for_each_edge(queue, indices, layer, own_share(), [&](bool active, int u, i64 i, int v) {
    // A minimum is the same in whatever order the threads come.
    if (active && distances[v] == depth)
      atomicMin(&order.keys[v], u64(order.places[u]) << EDGE_BITS | u64(i));
  });
}

// It reads only the layer before, so the vertices of a layer may be placed at the same time.
__device__ inline void put(int v, int place, Order order) {
  order.vertices[place] = v;
  order.places[v] = place;
  order.parents[v] = order.vertices[order.keys[v] >> EDGE_BITS];
}

// For a wide layer the grid finds the keys, the host has them sorted, and the grid places them.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    key_layer(const Offset* indptr, int* vertices, Offset* starts, const int* indices,
              const int* distances, const int* ends, int depth, u64* keys, int* places) {
  find_keys<Offset>({indptr, vertices, starts}, indices, distances, ends, depth, {keys, places});
}

extern "C" __global__ void __launch_bounds__(BLOCK)
    place_layer(const int* sorted, int first, int count, u64* keys, int* places, int* ordered,
                int* parents) {
  for (i64 i = block_start() + threadIdx.x; i < count; i += grid_step())
    put(sorted[i], first + int(i), {keys, places, ordered, parents});
}

// A single block orders a run of narrow layers. A vertex's place is the number of lesser keys.
template <typename Offset>
__global__ void __launch_bounds__(BLOCK)
    order_layers(const Offset* indptr, int* vertices, Offset* starts, const int* indices,
                 const int* distances, const int* ends, int depth, int end_depth, u64* keys,
                 int* places, int* ordered, int* parents) {
  __shared__ u64 layer_keys[SORTED];
  const Order order = {keys, places, ordered, parents};
  for (; depth < end_depth; ++depth) {
    find_keys<Offset>({indptr, vertices, starts}, indices, distances, ends, depth, order);
    __syncthreads();  // every key is final
    const int first = ends[depth], count = ends[depth + 1] - first;
    for (int i = threadIdx.x; i < count; i += BLOCK) layer_keys[i] = keys[vertices[first + i]];
    __syncthreads();  // and is in shared memory
    for (int i = threadIdx.x; i < count; i += BLOCK) {
      const u64 key = layer_keys[i];
      int lesser = 0;
      for (int j = 0; j < count; ++j) lesser += layer_keys[j] < key;
      put(vertices[first + i], first + lesser, order);
    }
    __syncthreads();  // the layer has its places
  }
}
