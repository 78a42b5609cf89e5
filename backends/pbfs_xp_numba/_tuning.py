"""Every tuning constant of this back end. Measurements are from a 2-core AMD EPYC (Zen 3)."""

import numpy as np

#: Vertices in a chunk. The paper has 128; see the grain-size experiment in docs/papers.md.
GRAIN = 256

#: Xia and Prasanna's table: a phase with at least THREAD_TABLE[k] units of work gets 2^(k+1)
#: threads. The first entry is about what repays two threads a meeting of some microseconds. The
#: others assume that this cost grows with the threads, so each doubling needs four times the work.
THREAD_TABLE = 4096 * 4 ** np.arange(8)

#: A worker's mark is an odd byte.
MAX_WORKERS = 128

#: Waking sleeping threads takes about as long as one thread needs for this many edges.
WORK_PER_LAUNCH = 1 << 18

#: A native call returns after about this much work, some 0.1 s at worst, so that Ctrl-C is heard.
WORK_PER_CALL = 1 << 25

#: A layer is cut into about this many tasks a thread: the last one is then a small part of it.
TASKS_PER_THREAD = 16

#: A vertex with more edges than this is a hub, whose edges all workers share.
HUB = 1 << 13

#: Vertices that a worker holds back before it inserts them: a quarter of a 32 KiB L1 cache.
BATCH = 2048

#: From this many edges on, a row's marks are tested four at a time: a third off a band.
LONG_ROW = 8

#: Layers of at most this many vertices take the plain loop, whose set-up costs nothing.
NARROW = 32

#: A wide step passes over all vertices, so it needs an edge for this many of them. 24 measures
#: the same, and 3 costs a sparse random graph a tenth.
VERTICES_PER_WIDE_EDGE = 8
#: It takes a bitmap for each worker: with this many, 2 bytes a vertex.
WIDE_WORKERS = 16

#: Views that are in balance are expanded where they lie, for at most this many layers in a row:
#: equal sizes do not show that one core has become slower. It saves a mesh about 7%.
STEADY_LAYERS = 32

#: The cost model that picks a direction, in units of one edge scanned top-down.
ROW_COST = 6  # to fetch a vertex's row, in either direction
CLAIM_COST = 4  # to write a vertex that was found top-down, at a random place
WORD_COST = 4  # to pass over 64 vertices bottom-up
SAMPLES = 256  # vertices probed to estimate a bottom-up step

#: A stolen task runs cold, so a worker's last is left to it, unless the leader has spun this often.
PATIENCE = 512

#: A wait spins this often, some 20 microseconds, then yields this often, then sleeps.
SPINS = 1024
YIELDS = 2048
SLEEP_MICROSECONDS = 50

#: SciPy's order is accepted by one thread, which more scanning threads would only wait for.
ORDERED_WORKERS = 4
#: The offers that a block may hold: half of a 256 KiB L2 cache.
OFFERS = 1 << 14

#: With fewer sources than this, a word of searches cannot repay its passes over all vertices.
FEW_SOURCES = 8
#: Up to 2 MiB of words, a prefetch costs more instructions than it saves waiting.
CACHED_WORDS = 1 << 18

#: Components begin with a search only beyond this mean degree, and this many edges.
GIANT_DEGREE = 3
GIANT_EDGES = 1 << 21
#: On a well numbered graph union-find is up to twice as fast, until the mean degree reaches this.
LONG_MEAN_ROW = 32

#: The work after which one descent bags all that it finds, so that other workers get a share.
DESCENT = 1 << 14
#: A vertex this far from its parent would miss the cache. It waits in the bag, to be prefetched.
FAR = 1 << 12
#: A forest's bag holds starting points, each worth many vertices, so its chunks are small.
FOREST_GRAIN = 128

#: A user's operator is timed, and this turns its time into work: about one edge's.
NANOSECONDS_PER_WORK = 2
#: Activities between two looks at the clock, and the fewest that are worth a task of their own.
ACTIVITIES_AT_ONCE = 4
#: A round that has threads to spare reconsiders after so many nanoseconds.
TRIAL = 1_000_000

#: Below this many vertices plus edges, one thread with no set-up beats the search by layers.
SERIAL_WORK = 1 << 19
#: At up to four times that it is still a third faster, if neighbours differ by less than this.
SERIAL_BAND = 640
#: The serial search sifts layers of at least this many vertices.
SIFTED_LAYER = 8

#: A renumbered copy has clusters of these sizes. One size of 1,024 costs a mesh a sixth more.
LARGE_CLUSTER = 4096
SMALL_CLUSTER = 64
#: So many balls are sampled. A copy pays if this share of a rim's vertices have a line to
#: themselves, as in a mesh that is numbered by rows. In a map numbered by strips it does not.
BALLS = 16
SCATTERED = 0.8

#: A vertex costs a batch of 512 searches about as much as it costs this many single ones.
VISIT_COST = 5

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
