"""Every threshold by which the core chooses a method. Measurements are from a 2-core AMD EPYC.

Work is counted in vertices plus edges, and costs in nanoseconds.
"""

# Choosing a back end.

#: About what compiling a search costs. Until the fallbacks have cost as much, they are quicker.
COMPILE_SECONDS = 20
#: What SciPy needs for a vertex or an edge of a large graph.
SECONDS_PER_WORK = 1e-8
#: Building a graph takes SciPy as long as this many searches, and a search by length this many.
SEARCHES_PER_BUILD = 10
SEARCHES_PER_DIJKSTRA = 4
#: Who asks for routes is taken to want at least so many.
SEARCHES_PER_HIERARCHY = 10_000
#: A prepared graph of this many edges goes to a GPU. No GPU has been measured: it is a guess.
GPU_EDGES = 1 << 24
#: With fewer edges, SciPy has built a graph before a process would have loaded its first kernel.
MANY_EDGES = 1 << 18
#: A pass that only checks or copies needs so many times more.
STREAMING = 8
#: A graph prepares itself once its searches have reached this many times its vertices: preparing
#: costs about as much as that many top-down searches.
SEARCHES_PER_PREPARE = 2

# The planner.

#: A trial searches from so many sources. Budgets, and not the sample, bound what a mistake costs.
SAMPLE = 8
#: Before the scout takes a long call of many searches, it measures so many of them.
LARGE_SAMPLE = 48
LONG_CALL = 20_000_000
#: Trials may cost this share of the plan that they could overturn.
TRIAL_SHARE = 1 / 32
#: A trial with a smaller allowance would cost more to start than it could save.
LEAST_TRIAL = 100_000
#: Estimating takes about as long as this much work. So a first trial comes before any estimate.
PLANNING_WORK = 1 << 14
#: For a search without a bound, that trial touches at most this share of the graph.
FIRST_LOOK = 1 / 512
#: Searches that are expected to take no more than this in all are made with no estimate at all.
UNPLANNED_WORK = 1 << 17
#: No engine is much quicker than the scout at searches of less work than this.
TINY_SEARCH = 128
#: A budget is this many times the work that is expected, so that few searches are cut short.
HEADROOM = 4
#: The short searches are sorted out first, if that costs at most this share of the plan.
FILTER_SHARE = 1 / 4
#: Until it is measured, a search with a target or a limit is taken to touch this share of a graph.
BOUNDED_SHARE = 0.5
#: Where the plan could change the digits, it is made for this many threads, whatever there are.
NOMINAL_THREADS = 2
#: One search at a time takes so many times more sources at each turn, between which we plan again.
TURN_GROWTH = 4
#: So many distances of a search are looked at, to see what share of the graph it reached.
DISTANCE_SAMPLE = 1024
#: A search on a back end whose speed we do not know: to start it, and for each vertex or edge.
SEARCH_SETUP = 100_000
SEARCH_COST = 5
#: The same for one of many searches on the CPU, which share their work; and to fetch a GPU's graph.
SHARED_SEARCH_COST = 0.25
FETCH_COST = 1.0
#: For each vertex or edge: a transpose, and a test of symmetry.
TRANSPOSE_COST = 5.0
SYMMETRY_COST = 0.5
#: For a cell of a table that is written column by column.
CELL_COST = 1.5
#: Each rank is dealt about so many blocks of searches.
BLOCKS_PER_RANK = 64
#: The pool for lists has room for neighbourhoods of this size, and for paths of so many times the
#: root of the vertices, within two limits. A search whose list finds no room is made twice.
USUAL_NEIGHBOURHOOD = 1024
USUAL_PATH = 8
LEAST_POOL = 1 << 14
GREATEST_POOL = 1 << 24

# Bounds on eccentricities.

#: Tightening the bounds by one search: to start its passes, and for each vertex.
BOUNDS_SETUP = 120_000
BOUNDS_COST = 2.5
#: The bounds are judged by their last so many searches, whose distances a diameter keeps.
RECENT_SEARCHES = 12
#: They seldom settle anything in fewer searches than this.
FIRST_SEARCHES = 4
#: A diameter makes two searches side by side, if those are estimated at less than so many on all
#: threads. It is over 2, since one search of a map gains less from threads than its estimate says.
PAIRED_SEARCHES = 2.5
#: While they settle few vertices, they may cost this share of searching from all that are left.
PATIENCE = 0.1

# The SciPy drop-in.

#: Up to this much work, SciPy's call has ended before ours would have begun.
TINY = 4096
#: One search by length of less work is over in SciPy before it has repaid our set-up.
SMALL_BY_LENGTH = 8 * TINY

# The NetworkX back end. Times are in seconds.

#: Converting a graph, and a trial search of it, cost as much as so many of NetworkX's searches.
NETWORKX_SEARCHES = 10
#: So many searches with a cutoff show what one of them reaches.
NETWORKX_TRIALS = 4
#: What a search takes NetworkX for each vertex and for each edge, by whether it counts paths and
#: whether it goes by length.
NETWORKX_SECONDS = {
    (False, False): (2.2e-7, 1e-8),
    (False, True): (3e-7, 1.7e-7),
    (True, False): (7e-7, 6e-8),
    (True, True): (1.8e-6, 1.5e-7),
}
#: What we need for a call, and to convert a vertex or an edge.
CALL_SECONDS = 3e-4
CONVERSION_SECONDS = 4e-7
#: For each dictionary of distances, and for an item of any dictionary.
ROW_SECONDS = 1e-5
ITEM_SECONDS = 6e-8
#: We take a call only if NetworkX would need so many times as long, since these are estimates.
NETWORKX_MARGIN = 1.5
#: To import each of these modules, after those before it.
LOADING_SECONDS = {"numpy": 0.08, "scipy.sparse": 0.1, "pbfs_xp._networkx.converted": 0.14}
#: Rows of distances are made about so many entries at a time.
NETWORKX_CELLS = 1 << 20

# The command line.

#: A file of up to this size is read again, to say whether it has lengths. That takes 0.1 s or so.
REREAD_BYTES = 1 << 24
#: In `bench`, every contender searches from so many sources.
BENCH_SOURCES = 5
#: "Many sources" are so many; or fewer, where their rows would have more than so many cells.
BENCH_ROWS = 64
BENCH_CELLS = 1 << 24
#: A library that needs a Python object for each edge is left out beyond so many.
BENCH_OBJECTS = 1 << 21
