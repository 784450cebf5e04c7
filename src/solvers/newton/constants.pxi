# The tuning constants of the Newton methods.

cdef enum:
    # The loop
    MAX_NEWTON_STEPS = 40  # between two passes
    PATIENCE = 3           # passes without a gain before the solve counts as stalled
    MAX_UNSEEN = 200       # steps whose gains neither f nor the residual shows
    FEW_ENTERING = 3       # with no more new atoms than this, the working set is likely final
    # Working sets
    NEW_ATOMS = 20         # or as many as are in use, if that is more
    NEW_ATOMS_WIDE = 1000  # without a Hessian matrix, atoms are cheap
    SPARSE_START = 100     # a warm start with more non-zeros may enter as one atom
    # Projected Newton
    MAX_PRODUCTS = 2000    # for one direction
    SETTLING_STEPS = 5     # on one face, before conjugate gradients first take over
    MAX_FACES = 10         # that conjugate gradients may pass through in a row
    # A kept Hessian
    LEAST_KEPT = 48        # entries; a smaller one costs little beside a solve's set-up
    SHARED_OUT = 128       # from this size on, our threads call BLAS
    # Newton's method on the dual
    MAX_DUAL_STEPS = 25    # for one damping
    DAMPINGS_TRIED = 4     # for one direction
    # "auto"
    WIDEST_HESSIAN = 5000  # it and its factor then take 400 MB
    FEW_ENTRIES = 500      # with more, many equalities mean a support too wide for pivots
    # Quasi-Newton
    LEAST_RUN = 100        # a pass is due after this many steps, or half of all so far
    BENT_STEPS = 3         # tried, each half the last, before the pairs are forgotten
    STAGGER = 56           # entries between its vectors, so that they fall on other cache sets
    # The graphical lasso
    EASY_STEPS = 24        # on one column, and more for a long one, before a factor is cheaper

# Newton's method needs many steps to climb back from a barrier, so no step may bring one of its
# arguments nearer to 0 than this fraction.
cdef const double BARRIER_FLOOR = 0.05
cdef const double ARMIJO = 1e-2   # of the slope's promise, the least that a step must deliver
cdef const double FLATTER = 0.6   # a quadratic delivers 0.5; above this, longer steps are tried
cdef const double SHORTEST_STEP = 1e-18
cdef const double LONGEST_TRIAL = 1e12  # times x's size, once a full step has failed
cdef const double DROWNED = 16   # a slope or a curvature is noise within this many of its roundings
cdef const double OUTGROWN = 100  # where f has no floor, a pass ends once x has grown so much
cdef const double SHORTEST_RESCUE = 1e-9  # a Frank-Wolfe step that is shorter or gains less fails
cdef const double NEW_LOW = 0.9   # of the lowest residual so far: below this a pass has gained
cdef const double HELD_UP = 0.3   # of it: above this, with no gain in f, the dual bound is tried

# A working set is left at a part of the tolerance, or while it is not final at a part of the last
# pass's residual. If it costs much of a pass, that next pass is as cheap as a Newton step.
cdef const double FIRST_STRICTNESS = 0.25
cdef const double LAST_STRICTNESS = 1e-6
cdef const double FINE_GOAL = 0.01
cdef const double PROJECTED_GOAL = 0.1
cdef const double COARSE_GOAL = 0.3
cdef const double DEAR_WORKING_SET = 0.2  # passes
cdef const double MOST_OF_DATA = 0.5      # passes

cdef const double DEAR_HESSIAN = 2   # steps; one that costs fewer is formed for each
cdef const double FRESH_RATE = 0.03  # of the error, what a step with a new Hessian would leave
cdef const double RENEWAL = 0.6      # of a new Hessian's cost, the most that the old one may waste
cdef const double MISFIT = 0.1       # in the curvature; less is not worth a sweep to rescale it
# An old Hessian does harm where curvature can rise without bound: once a step has met this many
# times the curvature that it expected, or near a barrier until steps shrink at this rate.
cdef const double OVERSHOT = 2
cdef const double SETTLED_RATE = 0.3
cdef const double NEARLY_ALL = 0.8   # of the working set
cdef const double MOST_RESCALING = 10
cdef const double SINGLE_PIVOT = 1e-3  # of its diagonal entry; below this float32 may be noise

# "auto" prices Newton's method at so many new Hessians, and so many steps with old ones.
cdef const double HESSIANS = 3
cdef const double UNGROWN_HESSIANS = 8  # where each working set needs its own
cdef const double KEPT_STEPS = 15
cdef const double QUADRATIC_SHARE = 0.4  # of that price, if H and the working set stay as they are
cdef const double EASY_PRODUCTS = 130  # projected Newton needs about these if all goes well
# Once there is a factor: so many for orthogonal columns, more as its pivots shrink, and at most.
cdef const double FEWEST_PRODUCTS = 60
cdef const double HARD_PRODUCTS = 500
cdef const double DENSE_PRODUCTS = 10  # and these on all entries, until a dense start is gone
cdef const double TRIAL = 0.25         # of Newton's price, what it may spend before it is judged
cdef const double RETURN = 1.6  # times that price, to go back: a forecast swings with every gap

cdef const double PEAK_BONUS = 1e3  # ranks a grid's local best ahead of nearly all its neighbours
cdef const double FORCING = 0.1     # a direction is good once the gradient mapping is this small
cdef const double FAST = 3          # FISTA's momentum, above which it is worth keeping
cdef const double LONGEST_REACH = 1e6  # times the set's extent; further, a projection has no digits
cdef const double LEAST_METRIC = 1e-6  # of the mean, for an entry without curvature
# The Lipschitz estimate: after a failed step, after each later step, after an early easy one.
cdef const double LIPSCHITZ_UP = 1.5
cdef const double LIPSCHITZ_DOWN = 0.97
cdef const double LIPSCHITZ_DROP = 0.7
cdef const double LIPSCHITZ_SLACK = 1 + 1e-6  # a diagonal Hessian meets the estimate to rounding

# Newton's method on the dual. The damping starts at a part of the Hessian's mean eigenvalue on its
# range, and falls the more, the fewer steps the last direction took.
cdef const double FIRST_DAMPING = 0.01
cdef const double USUAL_DUAL_STEPS = 10
cdef const double DAMPING_RISE = 30
cdef const double LEAST_DAMPING = 1e-13  # below this, the dual's Hessian loses its identity part
cdef const double DUAL_GOAL = 0.05       # of the model's gain, what a direction may leave
cdef const double SHORTEST_DUAL_STEP = 1e-9
cdef const double WIDE_DATA = 3          # entries for each row; with fewer, pivots do well
cdef const double MOST_DUAL_ENTRIES = 25e6  # of the data, whose two dense copies then take 400 MB
# Its price: so many steps, each of so many sweeps over the data and a Gram matrix at this speed.
cdef const double DUAL_STEPS = 80
cdef const double FLAT_DUAL_STEPS = 12  # where the set is unlikely to have faces
cdef const double DUAL_PASSES = 5
cdef const double DUAL_GRAM_SPEED = 50

# Quasi-Newton
cdef const double SECANT_COST = 10    # of a sweep, for each entry, in dense multiply-adds
cdef const double LAST_GOAL = 0.5     # of the gradient: the least that a run must remove
cdef const double FIRST_STEP = 0.1    # of the diagonal's Newton step, as neighbours move together
cdef const double METRIC_AGE = 0.25   # of all steps so far: how long a diagonal serves
cdef const double NO_CURVATURE = 1e-14  # of the mean; an FFT's rounding is no less
cdef const double OVERSTEP = 0.8      # of the slope; a step may end going this steeply uphill
cdef const double LEAST_PART = 0.1    # of a step that has failed, for the next trial
cdef const double STRAIGHT_STEP = 1e-6  # of the slope: a step that changes it less teaches nothing
cdef const double LEAST_BEND = 1e-3   # of a step's curvature: what making it conjugate must leave
cdef const double QUADRATIC_GAIN = 1e-8  # of all gains so far: a step that promises less is short
cdef const double LITTLE_SAVED = 0.7  # of a product's cost, if that is left for half the entries
