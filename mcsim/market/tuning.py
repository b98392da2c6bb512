"""The coordinator's constants. Prices are shares of `Problem.typical_price`, so none depends on the case's scale."""

# Steps. A unit crosses its whole range in one iteration when the price is this far from its cost.
PRICE_STEP = 0.33
DAY_AHEAD_PRICE_STEP = 0.5  # shorter steps in positions allow longer ones in the risk weights, which settle last
LARGEST_STEP = 0.25  # a unit or border steps as if no larger than this share of a zone's peak load
EXCHANGE_STEP = 1.0  # and all exchanges from a zone of a flow-based region as so many such borders
TINY_PLANT = 1e-4  # of the peak load; the cost of a smaller one says nothing about prices
RAMP_STEP = 0.2  # a ramp price links two outputs, which allows 0.25 at most
RISK_STEP = 0.5  # risk weights and the day-ahead price both answer positions, so each takes half of what is stable
RISK_MOVES = 10  # transfers of weight between two scenarios in one step; with 3, risk takes far longer to settle
LEAST_SPREAD = 0.3  # of the day-ahead price step; it bounds the risk step where scenarios have one price

# A price moves by the imbalance over its zone's depth, the sum of the steps that answer it. Few plants are at the
# margin at once, so they count in part, but no less than the largest group of like cost. Day-ahead nearly all are at
# the margin, and counting half of them makes prices swing.
SAME_COST = 0.003
COMMITMENT_DEPTH = 0.05
OUTPUT_DEPTH = 0.15
POSITION_DEPTH = 1.0
WATCH_EVERY = 7  # iterations between checks for a depth that is too small; out of step with the offers
SWINGING = 0.6  # share of a zone's squared imbalance that flips in one step; a stable zone has next to none
DEEPENING = 1.25

# A small shortage would take thousands of iterations to lift a price to the cap. So each cell has a gain, which
# speeds up its price and slows the units that answer it, and which grows while the imbalance stands still.
GAIN_GROWTH = 1.12
GAIN_DECAY = 0.985
MOST_GAIN = 1000.0
STANDSTILL = 0.05  # relative change of an imbalance
NOISE = 2e-3  # imbalances below this share of a zone's flexible MW mostly pass by themselves
LOUD_FOR = 1000  # iterations; after them the noise fades, so that exact prices miss no small shortage
# A lack of stored water is a faint imbalance in every hour. So where a zone's imbalances nearly all have one sign in a
# scenario, a share of the noise is enough.
ONE_SIDED = 0.8  # their sum over the sum of their sizes
FAINT = 0.15
CALM = 2.0  # beyond this price the gain grows with the price, so that a spike falls as fast as it rose

# Reserve. Its prices are far below those of energy. With less depth they overshoot in scarce weeks, and settle late.
RESERVE_PRICE_STEP = 0.33
RESERVE_DEPTH = 0.8
LEAST_RESERVE_DEPTH = 3.0  # times the largest unit's step, which answers the prices of two products
LARGEST_RESERVE_STEP = 1.0  # a unit steps as if it could hold no more than this share of the largest need
STORAGE_RESERVE_STEP = 0.5  # its holdings also answer its water values
SHIFT_STEP = 0.1  # commitments answer a shift too; at 0.25 a zone of a few plants swings
RESERVE_MARGIN = 0.02  # asked for beyond each need while rounding, so that few awards must be found later

# Schedules of work within the loop.
POOL_SIZE = 10  # schedules kept for each plant
POOL_PATIENCE = 3  # rounds after which an unused schedule leaves the pool
OFFER_EVERY = 10  # iterations between two rounds of offers, which cost about one iteration each
SLOW_OFFER_EVERY = 25  # the same for a MILP engine
TURNS = 4  # a plant that keeps to one schedule is asked in one round out of so many
ALL_OFFER_UNTIL = 50  # iterations in which prices are still far off, so that no plant may sit out
FRESH_STORAGE_EVERY = 20  # iterations between storage steps that forget where the levels last touched their limits
RESERVE_EVERY = 3  # iterations between two steps of the reserve market
NORM_EVERY = 10  # iterations between updates of the risk step's metric
MEAN_OVER = 50  # iterations that are averaged; about one swing of the slower prices
SAMPLE_EVERY = 5  # adding every iterate to the mean would cost more than the iteration

# When to stop looking for prices.
IMBALANCE_PRICE = 0.3  # of the price step; what an unbalanced MWh is taken to cost in the residual
PRICE_SHARE_OF_GAP = 0.5  # the rest of the target is left for rounding
LEAST_ITERATIONS = 500  # before this, spikes are still forming and the residual says too little
MOST_RESERVE_RESIDUAL = 6e-4  # over cost; with reserve, a larger one can hide twice as much regret
MOST_ITERATIONS = 1000
CHEAP_WORK = 30_000_000  # cells times iterations that take well under a second, and are spent on exact prices
LEAST_HOURS = 16  # the steps go through hours in blocks, so fewer take no less time
MOST_CHEAP_ITERATIONS = 4000
EXACT = 1e-7  # residual over cost; float32 allows no less
MOST_ATTEMPTS = 2  # of pricing and rounding; the second is at a finer tolerance
WORTHWHILE = 0.1  # share by which the gap must fall, or be able to fall, for the work to go on
PRICING_SHARE = 0.5  # of a slice's time; this and the next serve the progress bar only
USUAL_ITERATIONS = 600

# Zones share a price if theirs are this close and the border between them has this share of its capacity to spare.
SAME_PRICE = 0.01
TRACE_OF_BORDER = 0.01

# Intuitive flow-based coupling.
DEARER = 2e-3  # EUR/MWh; a smaller difference is the rounding of a price near the cap
TRACE_OF_EXCHANGE = 0.01  # MW
INTUITIVE_ROUNDS = 6  # of ending the netting and pricing again; each finds far fewer hours than the last
INTUITIVE_ITERATIONS = 200  # at least, in each

# Rounding. The penalty on being half on starts too small to matter and ends above most plants' margins.
FIRST_PUSH = 6e-4
LAST_PUSH = 0.15
PUSH_SHARE = 0.2  # of the iterations that pricing took; a market that settles slowly must be pushed slowly
RESERVE_PUSH_SHARE = 0.5  # reserve prices follow slowly, and a hasty rounding leaves dear starts to cover
MOST_PUSHES = 40
TRACE = 0.2  # a smaller share on is rounded down; covering a shortage later costs less than rounding all up
COVER_ROUNDS = 6  # each serves about two thirds of what is left
# The share of a shortage's worth that plants are offered, and the hours by which they may start early to be past their
# start limit. Low rates bring out the few cheapest hours when any hour would do.
COVER_OFFERS = ((1.0, 0), (1.0, 1), (1.0, 2), (0.4, 0), (0.15, 0))
FLAT_OUT_VISITS = 10_000  # a search for spare energy gives up then; the last trickles take ten times as long
OPEN_LINK = 1e-3  # of a mean zone's peak load; shortages with this much spare capacity between them count as one
LEAST_SHORTAGE = 1e-7  # expected, in hours of the system's peak load
# A shortage of at most this share of a zone's peak load, or these MW, is covered although that does not pay.
TRACE_OF_LOAD = 1e-4
TRACE_OF_SHORTAGE = 1.0
TRACE_SHARE_OF_GAP = 0.1  # what each may cost
SCARCE = 0.9  # of the cap; from this price on, a shortage is the market's own
LEAST_SHORTFALL = 1e-5  # MW of reserve

# Dispatch of a fixed commitment.
LP_CELLS = 30_000  # up to here HiGHS solves the LP in about a second
WARM_DISPATCH = 20  # iterations before averaging, when the loop goes on from the rounding
RESERVE_DISPATCH = 50  # the same with reserve, whose awards routing cannot move
TIED_DISPATCH = 100  # routing cannot move tied flows far, so they must be nearer
COLD_DISPATCH = 400
RELUCTANCE = 0.02  # asked for turbining at a price of 0, so that renewables give way before a storage cycles
TRADING = 200  # iterations of the day-ahead steps alone

# A linear system is finished by the simplex method, unless its cost is proven to be this near the optimum.
LINEAR_GAP = 5e-5
LEAST_REGRET = 1.0  # EUR in an hour, for unserved or surplus energy at a price that does not explain it
EXACT_CELLS = 3_000_000  # in one LP
LP_BYTES = 2500  # for each cell and ramp, with the rest of the process

# Prices that are not unique are moved towards 0.
STILL = 1e-5  # of a zone's peak load; with a larger imbalance, somebody still answers the price
SAME_REGRET = 1e-7  # of the cost
LEAST_PRICE_TRIALS, MOST_PRICE_TRIALS = 10, 200  # between these, as many as fit into CHEAP_WORK

# Routing.
HOP_COST = 1e-3  # water then moves a few days at most, unless that saves more than a tenth of the price
HASTE = 1e-3  # unserved energy is accepted only after far more visits than a week has nodes in reach
BEND_COST = 0.5  # about what the hours around lose when a plant is raised against its ramp
NARROW = 5e-5  # of a mean zone's load; smaller spare capacities do not set a label
WORTHWHILE_EXCHANGE = 0.03  # smaller differences in cost are mostly the assumed cost of the hops

# Local search, for large systems.
SEARCH_PASSES = 3  # later ones find next to nothing
SEARCH_SPELL = 0.25  # nodes visited per cell before a pass looks at what it gains; the late proposals seldom pay
LEAST_SEARCH_SPELL = 1_000_000
SEARCH_SHARE_OF_GAP = 0.2  # a search ends when it can gain no more than this share of the target
CAUTION = (0.003, 0.03, 0.3)  # penalties on switching; the higher ones propose only the best part of a change
IMPACT = 1.0  # the price is taken to move this much if a zone's whole capacity is switched
LEAST_PROMISE = 0.005
MOST_MARKUP = 0.5  # over the convex-hull price, for proposals to add hours

# Polish by a closed MILP, for systems of up to LP_CELLS.
# Rounding can strand a few inflexible plants with much surplus. If unserved and surplus energy then regret this share
# of the cost, a slow polish pays even for a system of RESCUE_CELLS.
STRANDED = 0.01
RESCUE_CELLS = 100_000
POLISH_BINARIES = 1200  # a system with no more hours of plants is one MILP
POLISH_PLANTS = 60  # unless it has more plants than this, most of which the prices leave in no doubt
POLISH_NODES = 1000
# A larger one is searched in windows of hours. Each pass has its windows' length, their stride and their binaries.
POLISH_PASSES = ((16, 11, 200), (24, 12, 400), (48, 36, 500), (20, 14, 400))
POLISH_WORK = 75_000  # simplex iterations, about 20 s; only the first pass goes on beyond them
WIDE_MODEL = 150_000  # columns at which an iteration counts twice
OPEN_BINARIES = 1200  # that any window may change
OPEN_PER_HOUR = 50
WINDOW_OUTPUTS = 500  # of other plants, that may make up for a change
WINDOW_NODES = 50
WINDOW_GAP = 1e-4
