"""The coordinator's constants. Prices are shares of `Problem.typical_price`, so none depends on the case's scale."""

# Steps. A unit crosses its whole range in one iteration when the price is this far from its cost.
PRICE_STEP = 0.33
DAY_AHEAD_PRICE_STEP = 1.0
BORDER_SHARE = 0.25  # a border steps as if no larger than this share of a mean zone's peak; few are used beyond that
RAMP_STEP = 0.2  # a ramp price links two outputs, which allows 0.25 at most
RISK_STEP = 0.5

# A price moves by imbalance over its zone's depth, the sum of the steps that answer it. Few plants are at the margin
# at once, so they count in part only.
COMMITMENT_DEPTH = 0.1
OUTPUT_DEPTH = 0.3

# A small shortage would take thousands of iterations to lift a price to the cap. So each cell has a gain, which
# speeds up its price and slows the units that answer it, and which grows while the imbalance stands still.
GAIN_GROWTH = 1.05
GAIN_DECAY = 0.985
MOST_GAIN = 1000.0
STANDSTILL = 0.05  # relative change of an imbalance
NOISE = 1e-4  # imbalances below this share of a zone's flexible MW are rounding

POOL_SIZE = 10  # schedules kept for each plant
OFFER_EVERY = 5  # iterations between two rounds of offers
POOL_PATIENCE = 3  # rounds after which an unused schedule leaves the pool
FRESH_STORAGE_EVERY = 20  # iterations between storage steps that forget where the levels last touched their limits
NORM_EVERY = 10  # iterations between updates of the risk step
POSITION_DEPTH = 1.0
IMBALANCE_PRICE = 0.3
RISK_MOVES = 10
LEAST_SPREAD = 0.3
HOP_COST = 0.01
LAST_RESORT = 0.1
FIRST_PUSH = 6e-4
PUSH_GROWTH = 1.16
PUSH_ROUNDS = 40
MOST_PUSH = 0.2
DIVE_ITERATIONS = 15
DIVE_ROUNDS = 10
TRACE = 0.01
RELAX = 500
SAMPLE_EVERY = 5
MEAN_OVER = 50
WARM_DISPATCH = 100
COLD_DISPATCH = 400
TRADING = 200
LP_CELLS = 30_000
POLISH_NODES = 1000
LEAST_SHORTAGE = 1e-3
COVER_LEADS = (0, 1, 2)
COVER_ROUNDS = 3
MOST_ATTEMPTS = 3
PRICE_SHARE_OF_GAP = 0.25
PRICING_SHARE = 0.4
POLISH_SHARE_OF_GAP = 0.2
WORTHWHILE = 0.1
CHEAP_WORK = 30_000_000
MOST_CHEAP_ITERATIONS = 2000
USUAL_ITERATIONS = 600
EXACT = 1e-7
LEAST_ITERATIONS = 300
MOST_ITERATIONS = 1200
POLISH_CELLS = 30_000
POLISH_BINARIES = 1200
