"""The tuned constants of the estimators, each with its unit and its reason.

Priors are probabilities, and `*_NATS` are natural logarithms of odds. Bounds on memory and work,
and guards against rounding, stand beside their code.
"""

from typing import NamedTuple

from shadow_localization.core.model.radio import RadioModel


class Length(NamedTuple):
    """A length that suits any radio: the greater of so many radii and so many `sigma`."""

    radii: float
    sigmas: float

    def metres(self, model: RadioModel) -> float:
        """The length for this radio."""
        return max(self.radii * model.radius, self.sigmas * model.noise)


# In motion: the size of the mixture.

#: Components at most: a ring in all its headings, and room for their branches.
MOST_COMPONENTS = 500
#: Only so many of the heaviest branch or split; the rest follow their likeliest branch.
BRANCHING = 12
#: Links with a state of their own. Their rows must leave room in a sketch for new errors.
MOST_LINKS = 10
#: A state outlasts its link for so many timeouts, in case the link returns with the same offset.
LINK_MEMORY = 4
#: A component this far behind the best is dropped; a new one may fall further while on trial.
PRUNE_NATS, TRIAL_NATS = 13.0, 24.0
#: Readings that a trial lasts: enough to fix a position and a heading.
TRIAL_READINGS = 8
#: Squared Mahalanobis distance within which components of one kind are merged.
MERGE = 1.0
#: Components round a ring at most, and headings of a robot that has just begun to move.
RING, HEADINGS = 32, 10
#: Their deviation, as a share of their spacing: just enough for an even density.
OVERLAP = 0.55
#: A component is split once a circle bends across it by so many deviations of a range.
BEND = 1.5
#: It must also have so many times the neighbour's variance there. Otherwise the neighbour's error,
#: which all parts share, would pick among them at every reading.
SPLIT_VAGUER = 5.0
#: The share of its variance along the circle that each of the three parts keeps.
NARROWING = 0.3
#: A component that is wider than so many radii says no more than "anywhere in reach".
ANYWHERE = 0.5
#: The least weight of a heading, beside the likeliest, when a vague one is split.
ANY_HEADING = 0.01

# In motion: ranges.

#: The part of a link's error that stays, in units of `sigma`: at first, and as it may be learnt.
LASTING, LASTING_BOUNDS = 0.35, (0.2, 1.0)
#: The metres of travel that renew that error, and those from which its size is learnt.
LASTING_METRES, LASTING_MEMORY = 5.0, 100.0
#: The share by which a gross offset changes over those metres, as the robot's view of it does.
OFFSET_CHANGE = 0.2
#: A sketch is linear, and misses part of a neighbour's error. So much of its variance is noise.
UNSKETCHED = 0.15
#: A neighbour with more than this share of the robot's own variance has little to tell but an echo.
VAGUER = 0.6
#: Seconds for which a moving neighbour's beacon is extrapolated, and in which it may have stopped.
FRESH_BEACON, BRAKING = 1.5, 0.25
#: Seconds between looks at who is silent. A robot hardly moves meanwhile.
LOOK_SECONDS = 0.5
#: Seconds in which a sound link gets the full prior of being gross, and the share it has at once.
ONSET_SECONDS, ONSET_AT_ONCE = 2.0, 0.05
#: The prior of a gross link where `outliers` is 0, so that one cannot drag the belief along.
LEAST_ONSET = 1e-4
#: A link that is gross when first heard has been so for a while: about so many readings.
FOUND_AGE = 50
#: A branch is followed if it has this share of its component.
BRANCH_SHARE = 0.01
#: Deviations of the bias (in units of `sigma`), the scale and the height (m) as calibrated.
CALIBRATED = (0.3, 0.002, 0.02)
#: The same in metres, as a share and in metres, for radios as delivered and heights as guessed.
UNCALIBRATED = (0.4, 0.04, 0.6)
#: m²/s by which an unstated height wanders.
CLIMB = 0.01

# In motion: driving.

#: m/s up to which a robot stands still by its odometry, and from which a neighbour moves.
STANDING, NEIGHBOUR_MOVES = 0.01, 0.1
#: m/s. What goes faster is no robot: its odometry has jumped, or an anchor was surveyed anew.
FASTEST = 10.0
#: An anchor's positions that are more seconds apart are new surveys, and not motion.
ANCHOR_GAP = 1.5
#: Seconds over which its velocity is smoothed, for positions that come fast and jitter.
ANCHOR_SMOOTHING = 0.2
#: Seconds after its last message until odometry is gone, and for which it is extrapolated.
ODOMETRY_TIMEOUT, ODOMETRY_AHEAD = 2.0, 0.5
#: The deviation of a velocity that beacons tell, as a share of it: by odometry, and of an anchor.
ODOMETRY_SPEED, ANCHOR_SPEED = 0.1, 0.2
#: Seconds that the filter goes in one step at most, so that a turn is not cut short.
FILTER_STEP = 0.5
#: Seconds without a step after which the robot may be anywhere, so that more add nothing.
LONGEST_PAUSE = 60.0
#: Metres of motion after which a robot's past counts as evidence for good.
TRAVELLED = 0.5
#: Odometry's priors and noises, in units of `odometry_drift`: veer in rad/m, noises per root m.
VEER, WANDER, SLIDE = 0.15, 0.55, 0.4
#: Deviations by which the data must contradict such a prior for it to be widened.
STRAIN = 4.0
#: They must also have removed this share of its variance, or they show too little of it.
STRAIN_LEARNT = 0.1
#: Rough odometry is so many times worse than stated.
ROUGH = 5.0
#: Seconds in which a robot without odometry changes its velocity by as much as it is, and those
#: over which that velocity is expected to fade.
MANOEUVRE, MOMENTUM = 4.0, 12.0
#: Both of these for a robot that cruises, and the seconds for which it does or does not.
CRUISE, SPELL = 50.0, 10.0
#: rad²/s by which the heading wanders while no odometry tells it.
FREE_TURN = 0.1
#: Chance a second that such a robot sets off or stops.
STOP_AND_GO = 0.05
#: rad/s. A robot that turns on the spot more slowly than this probably has a drifting gyro.
CREEPING_TURN = 0.03
#: m/s below which it is on the spot.
PARKED_SPEED = 0.005
#: Metres between checks of the yaw against the course, of misfit that discredit it, and remembered.
YAW_STRIDE, YAW_MISFIT, YAW_MEMORY = 0.1, 0.5, 50.0
#: Another reading of the yaw must fit so many times better. A robot that goes sideways fits none.
YAW_CLEARLY = 20

# Telling a range that changes from one at rest.

#: m²/s³ by which a range's rate may change: about 0.4 m/s in a second.
RANGE_AGILITY = 0.15
#: Seconds for which a link counts as changing after it left its mean, to bridge a robot's turn.
UNREST_SECONDS = 3.0
#: Readings in a link's mean at most, so that it follows a slow drift, and in its scatter.
RANGE_MEMORY, SCATTER_MEMORY = 100, 30
#: The same for the time between its readings, and for the balance of valid and invalid ones.
INTERVAL_MEMORY, VALID_MEMORY = 20, 10
#: A link is overdue after so many of its intervals, and no sooner than after so many seconds.
LATE_READINGS, LATE_SECONDS = 5, 0.6
#: A reading is set aside at so many deviations, and so many such in a row are a new range.
SPIKE, STRIKES = 4.0, 3
#: The cumulative-sum test, in deviations: where a reading is clipped, and the limit. With frequent
#: readings no single spike may set it off. With rare ones it must, as a robot gets far meanwhile.
CUSUM, CUSUM_RARE = (3.5, 5.0), (7.0, 2.5)
#: A link is gone after so many of the radio's cycles, and current for so many, if one is lost.
CYCLES_GONE, CYCLES_CURRENT = 3, 2.2
#: The shares of the timeout for which a link is current, and after which a radio has heard all.
CURRENT, LISTENED = 1 / 3, 2 / 3
#: Equal readings in a row from which a radio may be passing on an old one.
REPEATS = 3
#: Seconds between readings from which a robot gets far before the next.
RARE_READINGS = 0.35

# In motion: walls.

#: A Gaussian fitted to what the walls left has tails in them again. So small a share is not cut.
WALL_TAILS = 0.04
#: The share of its narrowing that a slight cut keeps. In full, robots along a wall grow too sure.
WALL_DAMPING = 0.25

# In motion: what may have gone wrong, asked again whenever a range is a surprise.

#: Deviations of an innovation that make it one.
SURPRISE = 3.0
#: Seconds between rounds of rivals, which cost CPU.
DOUBT_SECONDS = 1.0
#: Priors that the wheels slip, the odometry is rough, or the radio is not calibrated.
SLIP, ROUGHNESS, MISCALIBRATION = 1e-4, 1e-3, 0.02
#: Prior that the odometry is a mirror image, as with exchanged wheels. Wheels slip more often.
MIRRORED = 1e-5
#: Prior that the robot is somewhere else altogether, and that a user's initial pose is false.
CARRIED, FALSE_START = 1e-5, 0.005
#: The weight of an uncalibrated radio from which a moving belief overrules the picture at rest.
RADIO_IN_DOUBT = 10 * MISCALIBRATION
#: What it costs to explain a link as gross. A fresh start gains that for each beyond the first,
#: and more against a belief that no evidence has borne out, which a second one all but refutes.
GROSS_NATS, REFUTING_NATS = 6.0, 13.0

#: Past places that are diagnosed together, and the deviations of a range that lie between them.
SNAPSHOTS, SNAPSHOT_SPACING = 16, 4.0
#: Seconds over which a moving robot's range is still close to a straight line.
SNAPSHOT_SECONDS = 1.0
#: While an exchange of anchors has this chance, every new place is diagnosed at once.
OPEN_EXCHANGE = 1e-3

# In motion: declaring.

#: A pose's largest standard deviation, as a share of `tolerance`. Between walls errors have short
#: tails, so that few poses are further off than `tolerance`.
WIDEST = 0.9
#: A new pose needs this share of that variance, so that it does not flicker.
NARROWER_AT_FIRST = 0.8
#: rad². Beyond this variance a heading is no use for steering, and is not given.
WIDEST_HEADING = 0.1
#: A rival is shown from this probability on.
SHOWN = 1e-3
#: Seconds for which a fault must show before it is named.
FAULT_SECONDS = 3.0
#: The weight from which an uncalibrated radio is named. Vague neighbours often suggest one.
NAMED_RADIO = 0.99
#: The probability of the robot's place from which a range can be blamed.
NAMED_PLACE = 0.9
#: The radians of creeping, and the share of the distance, that are beyond ordinary odometry.
NAMED_CREEP, NAMED_STRETCH = 0.1, 0.15
#: Metres over which the belief's progress is compared with the odometry's: more than its width.
PROGRESS_METRES = 1.5

# Faults that many ranges share.

#: The share of installations with each fault. Radios come uncalibrated, and ids are seldom mixed.
BIAS, HEIGHT, SCALE, NOISY, EXCHANGED, MOVED = 0.1, 0.1, 0.01, 0.002, 0.002, 0.01
#: The share of anchors whose ranges are all off by one amount: that of gross links, by default.
HIDDEN = 0.02
#: A wrong height is so many times rarer where robots and anchors are all said to be level.
LEVEL = 30
#: The usual size of a bias in metres, of a scale error, and of a moved anchor's error in metres.
USUAL_BIAS, USUAL_SCALE, MOVE = 0.4, 0.03, 1.5
#: The largest bias, in radii, and the largest scale error that are tried.
LARGEST_BIAS, LARGEST_SCALE = 0.25, 0.25
#: So many metres of height are tried beyond the stated gap between robots and anchors.
CEILING = 5.0
#: A cause is named without reserve at this probability.
LIKELY_FAULT = 0.9
#: The likeliest cause's rivals are named too, from this share of its probability.
NAMED_RIVAL = 1 / 3
#: The same for exchanged pairs, as a share of them all.
NAMED_PAIR = 0.2
#: An anchor stands, and only some of its links are gross, if this share of them fit.
STANDING_ANCHOR = 0.25
#: A cause moves the robots if by so many radii, or by a metre, and by so many deviations.
DISPLACED = Length(1 / 10, 4.0)
#: An undecided fault is mentioned at this risk, and an anchor is suspected of an exchange at this.
UNCLEAR_RISK, SUSPECTED = 0.1, 0.01
#: A link is named once it is so many deviations off.
NAMED_LINK = 5.0
#: An error that all of a robot's ranges share moves it as far as so many times its variance would.
SHARED_ERROR = 3.0
#: The stated noise is an upper bound. These shares of it are equally likely.
NOISE_LEVELS = (1.0, 1 / 3, 1 / 9)

# At rest: ranges and gross errors.

#: Half the width, in `sigma`, of the cluster of a link's readings that gives its range.
CLUSTER = 2.5
#: Readings of which no cluster holds this share have none, and their median counts.
LEAST_CLUSTER = 0.1
#: The noise of rounding, in units of the last decimal: a little over its deviation of 0.29.
ROUNDING = 0.4
#: A table is rounded if this share of its values is, so that a few strays do not hide it.
ROUNDED = 0.7
#: A link that shows more different values than this is alive, so one that it repeats is stale.
LIVE_VALUES = 4
#: It must come so many times as often as any other, and this share of the others must agree.
STALE_REPEATS, LIVE_SHARE = 3, 0.7
#: The share of gross errors that read long: an obstacle can only delay a signal.
LONG_SHARE = 0.9
#: Squared deviations at which a range has half its weight, in the first steps of a fit.
CAUCHY = 6.0
#: The share of a link's error that must show in its residual for the other links to test it,
TESTABLE = 0.02
#: and the chance of being ordinary below which it then no longer agrees with them.
DISAGREEING = 0.1
#: Deviations of a misfit that noise no longer explains, even among a thousand checks.
GROSS_MISFIT = 4.5
#: How many of a 4-clique's six links show a gross error in its misfit, on average.
SHOWING = 3.5
#: A smaller share of gross links is taken for chance, and a larger one for noise.
LEAST_OUTLIERS, MOST_OUTLIERS = 0.003, 0.3
#: With fewer cliques, spare links or pairs than this, the data do not overrule the stated model,
ENOUGH_CHECKS = 20
#: nor unless they would be this unlikely under it.
SIGNIFICANT = 1e-3
#: The noise must also be so many times `sigma`, beyond what so few cliques show by chance.
NOISIER = 1.25
#: A pair counts towards `miss` if it is in reach and in sight with this probability.
EXPECTED_LINK = 0.95
#: Links times the log of radius over longest link. A true radius gets there once in 400 corridors.
SHORT_REACH_NATS = 6.0
#: What stands in for a chance of 0, so that one contradiction cannot outweigh all else.
NEVER = 1e-6

# At rest: silence.

#: The ways in which one radio loses many links: the share of the radius that it still reaches, the
#: share of its links that it loses within that, and how common it is, as a multiple of `miss`.
#: They are a badly placed antenna, a weak one and a very weak one.
HANDICAPS = ((1.0, 0.5, 0.5), (0.7, 0.0, 0.15), (0.45, 0.0, 0.15))
#: The chance of a link that a handicap forbids, as its range may read long.
FORBIDDEN_LINK = 0.02
#: The radii over which a weak radio's links thin out.
WEAK_FADE = 0.2
#: A larger `miss` describes a lossy channel, and makes handicaps and walls no more common.
MOST_MISS = 0.1
#: The share of triangles that are half as high as they are long: in the open, and between walls.
STOUT = (0.24, 0.03)
#: The prior odds of a confined site. Triangles of under so many radii fit anywhere.
CONFINED, TELLING_SIDE = 0.02, 0.6
#: How often a wall hides a robot's witnesses in a confined site, as a multiple of `miss`.
HIDING_WALLS = 2.0
#: Such a wall hides all the witnesses beyond so many radii, and fewer of the nearer.
NEAR_WALL = 0.4
#: The share of `miss` that such walls account for, where they hide a single witness.
WALLED_MISS = 0.1
#: How much heavier than a Gaussian's the tails of an error grow, for each radius of its deviation.
HEAVY_TAILS = 4.0
#: A radio is named as weak at these odds: in a large swarm, some sound ones are unlucky.
WEAK_ODDS = 300.0
#: A silence is shown as a shadow edge when it makes an option half as likely.
TELLING_NATS = 0.7

# At rest: walls.

#: The chance that a robot stands where the map has a wall, relative to free space.
IN_WALL = 1e-4
#: Deviations by which a line of sight is shifted to each side, to see whether walls leave it open.
SIGHT_SHIFT = 1.3
#: Deviations by which a blocked link may be moved to clear a wall, and the chance that this earns.
CLEARED = ((1.5, 0.7), (3.0, 0.1))
#: A pose may lie so many metres and deviations deep in a wall, and is then moved out.
WALL_METRES, WALL_SIGMAS = 0.3, 2.5
#: A wall holds from one side only, so while growing its factor counts as so many times noisier.
WALL_DOUBT = 3.0
#: Walls can pin down a part of so many nodes that hangs on a single link.
LEAST_PINNED = 5
#: The softest motions of a network that are followed beyond its linear fit: along arcs, to walls.
SOFT_MODES = 6
#: The walls' part in the stiffness of such a motion counts so many times, to err on the wide side.
WALL_STIFFNESS = 1.5

# At rest: options, and when they are one place. The limits are squared Mahalanobis distances.

#: Links used and options kept for one node. More add nothing to the choice of a mirror.
MOST_CIRCLES, MOST_OPTIONS = 14, 6
#: A candidate that fits so much worse than the best cannot be saved by other evidence.
HOPELESS_NATS = 25.0
#: Two fits have found the same optimum.
SAME_OPTIMUM = 4.0
#: Options are one place, which its covariance covers, if they are also within so many `FIRM`.
SAME_PLACE, SAME_PLACE_FIRMS = 9.0, 4.0
#: An ellipse that claims 99.9% has to cover every rival that is likelier than this.
COVERED = 1e-3
#: Two estimates of one position contradict each other: by chance, once in 8,000.
ELSEWHERE = 18.0

# At rest: building on a node, and declaring it. The lengths are standard deviations.

#: Up to here, relative to the neighbours, errors are linear enough to build on at once.
FIRM = Length(1 / 25, 2.5)
#: Beyond this an option is an arc and not a place.
LOOSEST = Length(1 / 5, 4.0)
#: A node that may swing farther joins no search and keeps no pose: its linearized odds are false.
LINEAR = Length(1 / 2, 10.0)
#: A pose is kept at about so many times the risk at which it is declared.
KEPT_RISK = 3
#: A sketch's variance counts so many times: it has few columns, and takes circles for lines.
SKETCH_MARGIN = 1.3
#: A region's few samples, resampled at every hop, have so many times too little variance.
REGION_MARGIN = 1.5
#: A region is centred on its main part, if that holds this share of it.
MAIN_PART = 0.7
#: A silence is shown if it leaves less than this share of a region,
REGION_CUT = 0.9
#: and an arc where the region has this share of its greatest density.
ARC_SHARE = 0.05

# The solver: growing and refining.

#: Decisions at this share of the allowed risk are all taken before the others, as risks add up.
SAFER = 0.1
#: Nodes up to so many times as loose as the firmest are placed in the same round.
SAME_ROUND = 1.2
#: A large network is refined as a whole whenever it has grown by this factor.
REFIT_GROWTH = 3.0
#: Deviations up to which a link pulls in full at first. Few gross errors read short.
HUBER, HUBER_SHORT = 2.0, 10.0
#: Deviations at which any other link, or a wall, begins to give way.
YIELDING = 3
#: Steps with each loss at most. More only change which networks fold.
LOSS_STEPS = 3
#: A node whose links lie in line is damped by so many times their curvature, lest it oscillate.
DAMPING = 1.5
#: A fit has settled once no residual changes by so many `sigma`: while growing, and at the end.
SETTLED, SETTLED_FINALLY = 0.7, 0.1
#: The longest step in radii, and the share of it after which a sparse factor is out of date.
LONGEST_STEP, STALE_SWING = 1 / 6, 0.15
#: So it is once a link's weight has changed by this much.
STALE_WEIGHT = 0.6
#: With so many more links than it was placed on, a node is where the fit says.
FIRMING = 4
#: So often a network may be solved again with a revised model.
REVISIONS = 2
#: A node that ranges alone placed needs no audit with so many links that agree.
AMPLE_LINKS = 6
#: A decision may rest on unplaced nodes, so it falls only at this risk among the placed.
OPPOSED = 0.6
#: How far from its line a node of a hinge may be, in `sigma`.
HINGE_WIDTH = 6.0
#: Frames tried for one patch, and the best linked nodes among which each seeks its first triangle.
PATCH_TRIES, PATCH_SEEDS = 3, 12
#: The least height, in `sigma`, of that triangle, and of the placed nodes that it is fitted onto.
PATCH_HEIGHTS = 10.0, 6.0
#: Its mirror image may have this share of the allowed risk, and this share of its ties must fit.
PATCH_RISK, PATCH_AGREEING = 0.01, 0.8
#: The final fit takes the noise's variance for between these shares of the stated one.
POLISHED_NOISE = 0.05, 1.5
#: There, the stated share of gross errors counts as much as so many links.
POLISH_PRIOR = 10
#: It ends after so many steps, or once no weight changes by this much.
POLISH_STEPS, POLISHED = 25, 0.05

# The solver: the beam search.

#: So many hypotheses for up to so many nodes. More nodes join only while the hypotheses are fewer.
BEAM_WIDTH, BEAM_NODES, MOST_SEARCHED = 96, 25, 120
#: The share of the risk still to spend that each step may drop with unlikely hypotheses.
NEGLIGIBLE = 0.02
#: Before their fit the scores are rough, so only so many times less weight is dropped.
ROUGH_PRUNING = 10
#: A search ends after so many nodes that would swing too far or overflow the beam,
REFUSALS = 4
#: or so many more after its first node is safe, if those do not make it firm.
PATIENCE = 8
#: Nodes that may join on one link. Walls give them only rough odds, which are tempered.
MOST_BRIDGES, BRIDGE_TEMPERATURE = 3, 2.0
#: How far a group's grounds may each be from where their errors allow, in `sigma`.
PLAY = 0.5

# A robot at rest.

#: The widest pose, relative to its neighbours, that a robot declares alone. A group does better.
WIDEST_ALONE = Length(0.09, 5.0)
#: A pose is kept until it is so many times wider than it could have been declared, lest it flicker.
KEPT_WIDTH = 1.4
#: It weighs its options again, and refines its pose again, once an input moves by so many `sigma`.
REWEIGH, CALM = 2.0, 0.15
#: Seconds between beacons without news: three steps at 5 Hz.
HEARTBEAT = 0.55
#: A move of so many `sigma` is sent at once. A smaller one waits for the heartbeat.
NEWS = 0.2
#: Seconds that the link to a moving witness may take to show.
LINK_LAG = 0.6
#: Seconds to wait before declaring, for each unit of dilution of precision, and at most.
WAIT, LONGEST_WAIT = 0.25, 1.5
#: Seconds until a robot that lost its region takes one from farther down, which may be its own,
#: and between two computations of a region.
CHAIN_HOLD, CHAIN_PERIOD = 3.0, 1.0
#: A region is computed again once its inputs have moved by this much.
CHAIN_MOVED = Length(0.01, 2.0)
#: A robot with more links than a relay waits so many seconds for a second placed neighbour first.
RELAY_LINKS, CHAIN_WAIT = 3, 2.0
#: The share of its neighbours' tally of gross links that it passes on. That reaches a few hops.
TALLY_KEPT = 0.9
#: With more neighbours than this it screens no ranges: its fit has redundancy enough.
MOST_SCREENED = 20

# Groups.

#: Near walls, a pose this wide may be bent by small flips, which only a joint fit shows.
ADRIFT = Length(1 / 24, 5.0)
#: Until then it is a region of so many times its variance.
ADRIFT_MARGIN = 4
#: A gross error of fewer `sigma` passes for noise, unless so many links are compared.
UNSEEN_SIGMAS, MANY_LINKS = 4.0, 4
#: Seconds without a new or a newly placed neighbour before a robot calls.
CALL_CALM = 2.0
#: Seconds until it calls again with nothing new, at first and at most. A lost fix divides them.
CALL_RETRY, CALL_RAREST, CALL_SOONER = 60.0, 600.0, 20
#: Seconds until a robot that lost its leader answers a call, which may be the echo of its own.
ECHO_HOLD = 1.5
#: The reports are in once none has been added or expected for so many seconds, or at the latest.
GATHER_QUIET, GATHER_LONGEST = 0.8, 20.0
#: Milliseconds, roughly, that a search may take in one step of its leader.
EFFORT = 80.0
#: Seconds for which a plan is offered to a neighbour, or awaited from one that has it.
PLAN_PATIENCE = 8.0
#: A range or a position has changed when it is so many deviations off.
CHANGED = 4.0
#: The chance that a robot's own evidence must leave its fix.
LEAST_CHANCE = 1e-3
