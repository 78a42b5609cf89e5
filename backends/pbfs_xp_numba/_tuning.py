"""Every tuning constant of this back end. Measurements are from a 2-core AMD EPYC (Zen 3)."""

#: Vertices in a chunk. The paper has 128; see the grain-size experiment in bench/papers.
GRAIN = 256

#: Work is counted in edges scanned. A phase needs this much to repay two threads a barrier of some
#: microseconds. Barriers are assumed to grow with the threads: each doubling needs four times more.
WORK_FOR_TWO_THREADS = 2048

#: Steps of up to so much work a thread are timed. A trial of another thread count takes so many.
TIMED_WORK = 1 << 15
TIMED_STEPS = 16
#: Before those, so many let a thread that has slept fill its cache.
WARMING_STEPS = 16
#: The first comes after so many steps. After one that has lost, the wait grows by this factor.
FIRST_TRIAL = 32
TRIAL_BACKOFF = 4
#: It grows no further than this, since the machine's load may change.
LONGEST_WAIT = 1 << 13
#: More threads win only if they take less than this share of the time.
BETTER = 0.9

#: A worker's mark is an odd byte.
MAX_WORKERS = 128

#: Waking sleeping threads takes about as long as one thread needs for this much work.
WORK_PER_WAKE = 1 << 18

#: Each worker returns after so many nanoseconds, so that Ctrl-C is heard.
LAUNCH_TIME = 100_000_000
#: A loop is cut into pieces of at most this much work, some milliseconds, to look at the clock.
WORK_PER_TASK = 1 << 20
#: A helper waits so many nanoseconds for the next phase. Python's time between two is far less.
HELPER_WAIT = 500_000
#: A thread ends after so many idle seconds, and leaves its program single-threaded again.
THREAD_LIFE = 1.0

#: A layer is cut into about this many tasks a thread: the last one is then a small part of it.
TASKS_PER_THREAD = 16

#: A vertex with more edges than this is a hub, whose edges all workers share.
HUB = 1 << 13
#: A row with fewer is not worth handing to another worker.
SHORTEST_TILE = 32
#: A sorted row with more than this is searched by halving.
SCANNED_ROW = 16

#: Vertices that a worker holds back before it inserts them: a quarter of a 32 KiB L1 cache.
BATCH = 2048

#: From this many edges on, a row's marks are tested four at a time: a third faster on a band.
LONG_ROW = 8

#: Layers of at most this many vertices take the plain loop, whose set-up costs nothing. Nor is one
#: search of a bare matrix planned while its heap holds no more.
NARROW = 32
#: An experiment turns that loop off, to see what it gains.
TAKES_PLAIN_LOOP = True

#: A wide step passes over all vertices, so it needs an edge for this many of them. 24 measures
#: the same, and 3 costs a sparse random graph a tenth.
VERTICES_PER_WIDE_EDGE = 8
#: `layers` sorts a layer that has less than one vertex in so many, and filters a larger one.
VERTICES_PER_SORTED = 512

#: The cost model that picks a direction, in units of one edge scanned top-down.
ROW_COST = 6  # to fetch a vertex's row, in either direction
CLAIM_COST = 4  # to write a vertex that was found top-down, at a random place
WORD_COST = 4  # to pass over 64 vertices bottom-up
SAMPLES = 256  # vertices probed to estimate a bottom-up step

#: A wait spins this often, some 20 microseconds, then yields this often, then sleeps.
SPINS = 1024
YIELDS = 2048
SLEEP_MICROSECONDS = 50

#: The candidates that a block of SciPy's order may hold: half of a 256 KiB L2 cache.
CANDIDATES = 1 << 14

#: A counting sort aims at buckets of so many edges, which fit in L2, and at no more buckets than
#: a core can write to at once.
BUCKET_EDGES = 1 << 15
BUCKETS = 512
#: One worker transposes a graph of up to this size in one level. If its edges join near vertices,
#: that is quicker at up to the second size than so many workers are in two.
ONE_LEVEL_WORK = 1 << 19
BANDED_WORK = 1 << 24
BANDED_WORKERS = 3

#: A short row's repeats are looked for in a table of so many stamps: half of an L1 cache.
SMALL_TABLE = 4096

#: Up to 2 MiB of words, a prefetch costs more instructions than it saves waiting.
CACHED_WORDS = 1 << 18

#: What an edge costs a batch top-down, in edges read bottom-up: alone, and beside other workers.
PUSH_COST = 2
ATOMIC_PUSH_COST = 4
#: The work of beginning a stage of a batch: for one worker, and from Python for all of them.
STAGE_WORK = 256
SHARED_STAGE_WORK = 1 << 15

#: Components begin with a sample of the edges beyond this mean degree.
SAMPLED_DEGREE = 3.5

#: The work after which one descent bags all that it finds, so that other workers get a share.
DESCENT = 1 << 14
#: A vertex this far from its parent would miss the cache. It waits in the bag, to be prefetched.
FAR = 1 << 12
#: A forest's bag holds starting points, each worth many vertices, so its chunks are small.
FOREST_GRAIN = 128

#: A user's operator is timed, and this turns its time into work: about one edge's.
NANOSECONDS_PER_WORK = 2
#: The fewest activities that are worth a task of their own.
ACTIVITIES_PER_TASK = 4
#: A round that has threads to spare reconsiders after so many nanoseconds.
TRIAL = 1_000_000

#: Below this many vertices plus edges, one thread with no set-up beats the search by layers.
SERIAL_WORK = 1 << 19
#: At up to four times that it is still a third faster, if neighbours differ by less than this.
SERIAL_BAND = 640
#: The serial search filters the edges of layers of at least this many vertices.
FILTERED_LAYER = 8
#: From this size on, checking a bare matrix takes longer than a local search. An order then checks
#: all of it only once it has found one vertex in so many.
QUICK_CHECK = 1 << 18
LOCAL_PARTS = 32

#: SciPy's `dijkstra` starts without a plan up to this size of matrix, for so much work.
BARE_SIZE = 1 << 20
BARE_WORK = 1 << 17
#: Without a limit, if it could take more, it tries a quarter of that, and one part in so many of
#: the matrix.
BARE_PARTS = 64

#: A renumbered copy has clusters of these sizes. One size of 1,024 costs a mesh a sixth more.
LARGE_CLUSTER = 4096
SMALL_CLUSTER = 64
#: So many balls are sampled. A copy pays if this share of a rim's vertices have a line to
#: themselves, as in a mesh that is numbered by rows. In a map numbered by strips it does not.
BALLS = 16
SCATTERED = 0.8


#: A search by length has few vertices in its bag at a time, so its chunks are small.
BUCKET_GRAIN = 128
#: The work that a round of it costs a lone worker, and a team.
ROUND_COST = 64
SHARED_ROUND_COST = 256
#: And of putting a vertex into a bucket. With 1, a web crawl and a map take a tenth longer.
BAGGING_COST = 4
#: The work after which a worker bags all that it finds, so that others get a share.
FUSED_WORK = 1 << 14
#: Where repeated work outweighs a round's overhead, a bucket narrows by this factor.
NARROWING = 0.7
#: Where the overhead is over this share of the work, a bucket widens; by less if any was repeated.
IDLE_SHARE = 1 / 4
WIDENING = 2.0
CAUTIOUS_WIDENING = 1.2
#: It does not while the bag grows by this factor in a round.
GROWING_BAG = 1.25

#: Building a hierarchy may take all the work that it would save, while the graph shrinks as a map
#: does; and otherwise this share.
TRIAL_SHARE = 0.03
#: In a map, the mean square of the degrees stays below so many times the square of their mean.
UNEVEN_DEGREES = 4
#: The work of a round of it for each vertex and entry, and beside those.
CONTRACTION_COST = 4
CONTRACTION_ROUND = 1 << 15
#: The work of dropping needless shortcuts, for each pair of entries in a row.
PRUNING_COST = 0.55
#: Needless shortcuts are dropped whenever the mean degree has grown by this factor, if it is over
#: the second.
PRUNING_GROWTH = 1.25
UNPRUNED_DEGREE = 4.0
#: A hierarchy has at most so many arcs for each vertex and edge of its graph.
HIERARCHY_GROWTH = 8

#: A speculating worker starts with room for so many notes, and takes the edges' pool in such parts.
NOTES = 1 << 12
SPARE_EDGES = 1 << 10
#: The most ordered activities that run ahead for each worker.
WINDOW = 256

#: A state space is stored in chunks of so many states, each of which belongs to one worker.
STATE_CHUNK = 64
#: The successors of so many states are prefetched before the first is looked up.
STATE_BATCH = 16
#: The table of states is never fuller than this, and grows by this factor once it is large. With a
#: word for a state and half of one for its parent, that is at most 30 bytes a state.
STATE_LOAD = 0.8
STATE_GROWTH = 1.75


# What the engines tell the planner. Costs are about nanoseconds on one core, fitted to the table
# of regret in bench/ on two AMD EPYCs (Zen 3 and Zen 5). Only their ratios matter.

#: To start a loop from Python; and the cost of tasks from which a second thread pays.
LAUNCH_COST = 40_000
WAKE_COST = 400_000
#: For the threads of one search to meet after a layer.
BARRIER_COST = 2_000
#: For a byte of a new array, with its page fault.
BYTE_COST = 0.15
#: A graph keeps the workspaces of several workers only up to this size.
KEPT_BYTES = 1 << 28
#: Up to this size the process keeps one of each kind, for all graphs.
SHARED_BYTES = 1 << 25

#: The ball that shows a graph's shape takes this share of the searches' work, within two limits.
SURVEY_SHARE = 1 / 512
LEAST_SURVEY = 2048
GREATEST_SURVEY = 1 / 32
#: It is tried around so many sources, until one lies in a large component.
SURVEYED_SOURCES = 8
#: A search from the rim of a graph is about so many times as deep as that ball says.
DEPTH_MARGIN = 1.7
#: With no more layers than this, a graph is a small world: its layers are wide, and go bottom-up.
SMALL_WORLD_DEPTH = 20

#: A serial search: to start it, and for each vertex and edge with a queue.
SERIAL_SETUP = 60
QUEUE_VERTEX = 9.5
QUEUE_EDGE = 1.4
#: The same with a heap, which adds a cost for each of its levels.
DIJKSTRA_VERTEX = 3.0
DIJKSTRA_EDGE = 4.5
HEAP_LEVEL = 9.0
#: How much more that costs in a small world that outgrows the cache, since it prefetches nothing.
MISSES_FACTOR = 3
#: How much more two balls cost than one of their size, since each layer is also measured.
BOTH_ENDS_FACTOR = 1.3
#: Up to this share of the graph, a pair's work is taken to be that of a search from both ends.
MEASURED_PAIR = 0.1
#: For pairs of no more work than this in all, no plan gains on searching from both ends.
UNPLANNED_PAIRS = 1 << 19
#: In a small world, a pair's two ends meet after this many times the root of one end's work.
MEETING_COST = 8
#: One search for all of a source's targets may take this share of what they are expected to take
#: one by one, but no more than so many times what they have taken so far.
PLAIN_SHARE = 0.5
PLAIN_LEAD = 32

#: A search through the frontier: to start it, on a large graph and on a small one.
FRONTIER_SETUP = 150_000
SMALL_SETUP = 25_000
#: For each vertex and edge top-down, and for each vertex of a small world that is prepared.
FRONTIER_VERTEX = 6.5
FRONTIER_EDGE = 1.2
BOTTOM_UP_VERTEX = 12.0
#: How much more a top-down search of a small world costs, whose edges lead all over memory.
SCATTERED_FACTOR = 1.8
#: For each vertex: clearing the result, and finding the reached in it.
CLEARING_COST = 0.4
FILTERING_COST = 1.0
#: For each of those.
LISTING_COST = 5.0
#: So many searches at once repay preparing the graph before the first.
SEARCHES_TO_PREPARE = 6
#: For each pair, to group the pairs by target.
GROUPING_COST = 100
#: Delta-stepping: to start it, for each vertex and edge, and for its passes.
BUCKET_SETUP = 200_000
BUCKET_VERTEX = 25.0
BUCKET_EDGE = 8.0
DOUBLES_COST = 1.2
#: The part of such a search that is over before other threads are awake, and have work to share.
UNSHARED_COST = 1_500_000
#: For each layer of a deep graph; and what parents multiply the whole by.
BUCKET_LAYER = 30.0
PARENTS_FACTOR = 1.15

#: For each of the k labels that a vertex may have: what it adds to the cost of an edge.
LABEL_SHARE = 1 / 16

#: With fewer sources than this, no batch can repay its memory.
FEW_SOURCES = 4
#: To allocate a batch, beside the bytes.
BATCH_SETUP = 400_000
#: The sources of a batch of bits. For rows, wider ones took more memory, and were no faster.
SUM_LANES = 512
ROW_LANES = 128
#: A batch visits a vertex so often for each hop of its radius; in a small world, of the depth.
VISITS_PER_HOP = 2.2
SMALL_WORLD_VISITS = 0.5
#: For each source: putting it in a batch.
LANE_COST = 150
#: A visit with one word of bits, for the vertex and for each edge; and what a word more adds.
VISIT_VERTEX = 32.0
VISIT_EDGE = 3.0
WORD_SHARE = 0.1
#: Nanoseconds for a unit of a stage's work.
STAGE_TIME = 1.5
#: For each cell of a row: recording its depth in a batch, and transposing that.
DEPTHS_COST = 0.6
#: A batch of vectors scans a vertex so often, and so often more for each hop of its radius.
LEAST_SCANS = 2.5
SCANS_PER_HOP = 0.5
#: What an edge costs a vector, beyond what it costs Dijkstra's search.
VECTOR_EDGE = 40.0
#: So many batches of vectors are tried first. Until then, their guessed scans count only in part.
TRIAL_BATCHES = 2
OPTIMISM = 0.6
#: A batch of vectors gives up at so many times the cost of the next best engine. A bit-parallel
#: batch gives up at that cost itself, but never before so many times its own estimate.
BATCH_BUDGET = 2

#: A graph of at most so many edges a vertex, or half as many arcs, shrinks as quickly as a tree.
TREE_LIKE = 2.2
#: Beyond so many edges a vertex, a deep graph is taken for a mesh, and not for a map.
MESH_DEGREE = 3.5
#: A ball that grows by a lesser power of its radius lies on a chain.
CHAIN_DIMENSION = 1.3
#: For a chain or a tree, a map, and a mesh: the work of building for each vertex and edge; the
#: arcs for each vertex; and the height of the tree, over the root of the number of vertices.
USUAL_CONTRACTION = (16, 42, 320)
USUAL_ARCS = (2, 2.6, 6.4)
USUAL_HEIGHT = (0.1, 10, 60)
#: The work of building even a small one, and the cost of a unit of that work on two threads.
LEAST_CONTRACTION = 1 << 20
CONTRACTION_TIME = 4.9
#: For a batch: an upward search, for each level of the tree; a sweep, for each vertex and arc.
CLIMB_COST = 120
SWEEP_VERTEX = 9.0
SWEEP_ARC = 4.0
#: For each vertex, if its vector is stored for rows; and the factor by which inverses slow a sweep.
VECTOR_STORE = 40.0
INVERSES_FACTOR = 3
#: Where searches reach less than this share, the components are measured before a sweep is chosen.
PARTIAL_REACH = 1 / 2
#: For each level of the tree: one route through it.
ROUTE_COST = 40
#: Up to so many pairs go through a hierarchy one at a time, and need no plan.
FEW_ROUTES = 16
#: `prepare(routes=True)` may take this much work for each vertex and edge, and for so many more.
ROUTES_CONTRACTION = 1500
ROUTES_SIZE = 1 << 14
