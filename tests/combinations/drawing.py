"""Draws a case from a seed, in steps. Each step adds some features to the case and notes their names."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import prvp
from combinations import oracle, own_code
from combinations.case import Case
from prvp.data.basics.clock_times import Calendar
from prvp.data.instances.orders import CustomerOrder
from prvp.data.products.setup_times import SetupTable

MOST_BUCKETS = 7
MOST_SEQUENCES = 140
"""The oracle tries so many in a few hundredths of a second."""
SHARE_WITHOUT_BATCHING = 0.05
"""A plant that nothing fits says little, so only this share of them is kept."""
TRIES_FOR_A_HARD_RULE = 4
"""A hard rule is drawn so often until one sequence meets it, or most cases would be infeasible."""
COLOURS = ("red", "blue")


def draw_case(seed):
    case, batches = _draw_plant(seed)
    if batches is not None:
        for step in (
            _draw_levelling,
            _draw_seams,
            _draw_objective,
            _draw_cost,
            _draw_rules,
            _draw_orders,
            _draw_entry,
        ):
            step(case, Drawer(case, batches, case.rng(step.__name__)))
    return case


class Drawer:
    """Draws the pieces of which rules and costs are made."""

    def __init__(self, case, batches, rng):
        self.case = case
        self.batches = batches
        self.rng = rng
        self.names = list(dict.fromkeys(batches.names))
        self.knows_buckets = case.options.get("pick") != "feasible"
        """Whether the number of buckets is settled, so that a bucket may be named."""

    def chance(self, probability):
        return self.rng.random() < probability

    def name(self):
        """Mostly a product that is made or idle, and now and then one without batches."""
        return self.rng.choice([*self.case.instance.names, None] if self.chance(0.1) else self.names)

    def two_names(self):
        return self.rng.sample([*self.case.instance.names, None], 2)

    def some_names(self):
        return tuple(dict.fromkeys(self.name() for _ in range(self.rng.randint(1, 2))))

    def group(self):
        """The keywords `products` and `each` of a rule on a group."""
        if self.chance(0.15):
            self.case.features.add("each")
            return {"products": self.rng.choice(["all", self.some_names()]), "each": True}
        if self.chance(0.2):
            self.case.features.add("group by attribute")
            return {"products": dict(self.rng.choice(self.case.instance.products).attributes)}
        return {"products": self.some_names()}

    def bucket(self):
        return self.rng.randint(1, self.batches.buckets)

    def sequence(self):
        return tuple(self.rng.sample(self.batches.names, self.batches.buckets))

    def has_takt(self):
        return self.case.instance.has_times and self.case.options.get("timing") == "equal"

    def time(self):
        return Fraction(self.rng.randrange(12), 12) * self.case.instance.horizon

    def changeovers(self, prices=(0, 1, 2, 5)):
        """The keywords `table` and `by`."""
        by = "colour" if self.chance(0.3) else None
        products = self.case.instance.products
        kinds = list(dict.fromkeys(made.attributes[by] if by else made.name for made in products))
        table = None
        if self.chance(0.5):
            table = {
                before: {after: self.rng.choice(prices) for after in kinds if after != before}
                for before in kinds
            }
        return {"table": table, "by": by}


# Phase 1


def _draw_plant(seed):
    """A plant with few enough sequences to try them all, and its batching."""
    rng = Case(seed).rng("plant")
    timing = rng.choice(["no times", "no times", "equal", "equal", "packed", "clock", "clock"])
    while True:
        case = Case(seed, features={f"timing {timing}"})
        if timing == "no times":
            _draw_demands(case, rng)
        else:
            _draw_times(case, rng, timing)
            _draw_setups(case, case.rng("setups"))
            _draw_batching_rule(case, rng)
        points = oracle.batchings(case)
        if not points and rng.random() < SHARE_WITHOUT_BATCHING:
            return case, None
        if points and all(map(_is_small, points)) and _count_sequences(points[0]) > 3:
            if timing != "no times":
                _draw_pick(case, rng, points)
            return case, points[0] if case.options.get("pick") == "feasible" else oracle.chosen_batches(case)


def _is_small(batches):
    return batches.buckets <= MOST_BUCKETS and _count_sequences(batches) <= MOST_SEQUENCES


def _count_sequences(batches):
    repeats = math.prod(map(math.factorial, Counter(batches.names).values()))
    return math.factorial(batches.buckets) // repeats


def _product_names(rng):
    """Z is never made."""
    return [*"ABCD"[: rng.choice([1, 2, 2, 3, 3, 3, 4])], *rng.choice(["", "", "Z"])]


def _draw_demands(case, rng):
    weights = rng.choice([[1], [1, 2, 5, Fraction(3, 2), Fraction(10, 7), 0]])
    case.instance = prvp.Instance(
        prvp.Product(
            name,
            0 if name == "Z" else rng.randint(1, 4),
            weight=rng.choice(weights),
            attributes={"colour": rng.choice(COLOURS)},
        )
        for name in _product_names(rng)
    )
    if rng.random() < 0.3:
        case.options["buckets"] = sum(made.demand for made in case.instance.products) + rng.randint(1, 2)


def _draw_times(case, rng, timing):
    packs = rng.choice([[1], [1, 2, 3]])
    products = []
    for name in _product_names(rng):
        pack = rng.choice(packs)
        demand = 0 if name == "Z" else pack * rng.randint(1, 5)
        setup_time, processing_time = rng.choice([0, 1, 2, "1.5"]), rng.choice([1, "0.5", "0.3"])
        colour = {"colour": rng.choice(COLOURS)}
        products.append(prvp.Product(name, demand, setup_time, processing_time, attributes=colour, pack=pack))
    least_time = sum(made.setup_time + made.demand * made.processing_time for made in products)
    case.instance = prvp.Instance(products, least_time * Fraction(rng.randint(9, 25), 10))
    if timing == "clock" and rng.random() < 0.7:
        case.options["max_setup_share"] = rng.choice([1, 1, "30%"])
    case.options["timing"] = timing
    if any(made.pack > 1 for made in products):
        case.features.add("packs")


def _draw_setups(case, rng):
    """Under equal timing, Z has no setup to offer: as the previous product it would change the batches."""
    if rng.random() < 0.5:
        return
    plant, is_packed = case.instance, case.options["timing"] != "equal"
    has_fallback = any(made.setup_time for made in plant.products)
    times = {name: {} for name in plant.names}
    for before in plant.names:
        for after in plant.names:
            if rng.random() < 0.8 or (before != after and not has_fallback):
                choices = [0, 1, 1, Fraction(1, 2), 3] if is_packed or before != "Z" else [0]
                times[before][after] = Fraction(rng.choice(choices))
    case.instance = replace(plant, setups=SetupTable(times))
    case.features.update(["setups", "packed setups"] if is_packed else ["setups"])


def _draw_batching_rule(case, rng):
    rules = [
        prvp.BatchSize("A", min=rng.randint(1, 3)),
        prvp.BatchSize("A", max=rng.randint(1, 4)),
        prvp.MaxSetupShare(Fraction(rng.randint(2, 5), 10)),
    ]
    if case.options["timing"] == "equal":
        rules.append(prvp.MinIdle(Fraction(rng.randint(1, 3), 10)))
    if rng.random() < 0.4:
        _add_rule(case, rng, rng.choice(rules))


def _draw_pick(case, rng, points):
    picks = ["buckets", "buckets", "feasible", "a number of buckets"]
    if case.options["timing"] == "equal":
        picks += ["idle", "idle-share"]
    pick = rng.choice(picks)
    case.features.add(f"pick {pick}")
    if pick == "a number of buckets":
        case.options["buckets"] = rng.choice(points[:2]).buckets
    else:
        case.options["pick"] = pick


def _add_rule(case, rng, rule):
    case.features.add(f"rule {rule.type}")
    if rng.random() < 0.25:
        case.features.add("the instance's own rule")
        case.instance = case.instance.with_rules([*case.instance.rules, rule])
    else:
        case.options["rules"] = [*case.options.get("rules", ()), rule]


# Phase 2


def _draw_levelling(case, draw):
    rng = draw.rng
    if draw.batches.idle and draw.chance(0.4):
        case.features.add("idle weight")
        case.options["idle_weight"] = rng.choice([1, 3, Fraction(1, 2)])
    if draw.chance(0.3):
        case.features.add("power")
        case.options["power"] = rng.choice([2, 2, 3])
    if draw.chance(0.3) and not case.is_by_the_clock:
        quantities = [0, 1, 1, 2, 3, Fraction(1, 2)]
        case.options["parts"] = [
            prvp.Part(
                part, {name: rng.choice(quantities) for name in case.instance.names}, rng.choice([1, 2])
            )
            for part in ["frame", "seal"][: rng.randint(1, 2)]
        ]
        case.options["level"] = rng.choice(["both", "both", "parts", "parts", "products"])
        case.features.add("unlevelled parts" if case.options["level"] == "products" else "parts")


def _draw_seams(case, draw):
    if draw.chance(0.25):
        case.features.add("cyclic")
        case.options["cyclic"] = True
    if draw.chance(0.25) and not {"setups", "cyclic"} <= case.features:
        case.features.add("previous")
        case.options["previous"] = [draw.name() for _ in range(draw.rng.randint(1, 3))]


def _draw_objective(case, draw):
    objectives = [
        name for name, aims in oracle.AIMS.items() if "total" not in aims or not case.is_by_the_clock
    ]
    objective = draw.rng.choice([*objectives, "max", "trade-off"])
    case.features.add(f"objective {objective}")
    if objective == "trade-off":
        case.entry, objective = "tradeoff", "max-then-cost"
    case.options["objective"] = objective
    case.features.update(f"aim {aim}" for aim in oracle.AIMS[objective][1:])


def _draw_cost(case, draw):
    if "aim cost" not in case.features and not draw.chance(0.2):
        return
    if draw.chance(0.4):
        changeovers = draw.changeovers()
        cost = draw.rng.choice(["changeovers", "changeovers", own_code.ChangeoversAndOpening()])
        case.options.update(cost=cost, changeovers=changeovers["table"], by=changeovers["by"])
    else:
        case.options["cost"] = _any_cost(draw)
    _note_cost(case, oracle.Oracle(case, draw.batches).cost)


def _no_transition(before, after):
    """For about half of the pairs, the earlier product is a group that holds both."""
    return prvp.NoTransition([before, after] if str(before) < str(after) else before, after)


def _any_cost(draw):
    rng = draw.rng
    prices = rng.choice([[0, 1, 2, 5], [0, 1, 3, Fraction(1, 2), Fraction(4, 3)]])
    costs = [
        own_code.Crowding(draw.some_names(), rng.randint(2, 3)),
        own_code.ChangeoversAndOpening(**draw.changeovers(prices)),
        prvp.Changeovers(**draw.changeovers(prices)),
    ]
    if draw.case.instance.has_times:
        costs.append(prvp.Setups())
    if draw.knows_buckets:
        tariff = {draw.bucket(): rng.choice([*prices, -2]) for _ in range(4)}
        costs.append(own_code.Tariff(draw.name(), tariff))
        costs.append(own_code.LastBucket(draw.name(), draw.batches.buckets - rng.choice([0, 0, 1])))
    return rng.choice(costs)


def _note_cost(case, cost):
    case.features.add(f"cost {cost.type}")
    if isinstance(cost, own_code.LastBucket):
        case.features.add("helper variables")
    if isinstance(cost, own_code.Crowding):
        case.features.add("logic")


def _quota(draw):
    rng = draw.rng
    first, last = sorted([draw.bucket(), draw.bucket()])
    limits = rng.choice([{"min": 1}, {"max": rng.randint(0, 2)}, {"min": 1, "max": rng.randint(1, 2)}])
    buckets = rng.choice([{"first": first, "last": last}, {"every": 2}, {"first": first, "every": 3}])
    return prvp.Quota(**draw.group(), **limits, **buckets)


def _forbidden(draw):
    if (draw.has_takt() and draw.chance(0.5)) or (draw.case.is_by_the_clock and draw.chance(0.8)):
        draw.case.features.add("rule by time" if draw.has_takt() else "hole")
        start = draw.time()
        return prvp.Forbidden(**draw.group(), start=start, end=start + draw.case.instance.horizon / 4)
    first = draw.bucket()
    return prvp.Forbidden(**draw.group(), first=first, last=min(first + 1, draw.batches.buckets))


def _due(draw):
    due = draw.rng.choice(draw.case.instance.products)
    units = draw.rng.randint(1, due.demand + 1)
    if draw.case.instance.has_times and draw.chance(0.5 if draw.has_takt() else 0.9):
        draw.case.features.add("rule by time" if draw.has_takt() else "due time")
        return prvp.Due(due.name, units, time=draw.time())
    return prvp.Due(due.name, units, draw.bucket())


def _weighted_counts(draw):
    terms = tuple((draw.name(), draw.bucket(), draw.rng.choice([1, -1, -1, 2])) for _ in range(3))
    return own_code.WeightedCounts(terms, draw.rng.randint(-1, 2))


def _max_changeovers(draw):
    changeovers = draw.changeovers() if draw.chance(0.5) else {}
    return prvp.MaxChangeovers(draw.rng.randint(1, 5), **changeovers)


RULES_ON_ANY_BUCKETS = [
    lambda draw: prvp.Ratio(
        **draw.group(), at_most=draw.rng.randint(1, 2), window=draw.rng.choice([3, 4, 9])
    ),
    lambda draw: prvp.MinGap(**draw.group(), buckets=draw.rng.randint(1, 2)),
    lambda draw: prvp.MaxGap(**draw.group(), buckets=draw.rng.randint(1, 4)),
    lambda draw: prvp.MaxRun(**draw.group(), buckets=draw.rng.randint(1, 2)),
    lambda draw: prvp.MinRun(**draw.group(), buckets=draw.rng.randint(2, 3)),
    lambda draw: _no_transition(draw.name(), draw.name()),
    lambda draw: prvp.Precedence(*draw.two_names()),
    lambda draw: own_code.FollowedBy(draw.name(), draw.some_names()),
    lambda draw: _any_cost(draw).at_most(draw.rng.randint(1, 6)),
    _max_changeovers,
]
RULES_THAT_NAME_BUCKETS = [
    lambda draw: prvp.Fixed(draw.name(), draw.bucket()),
    lambda draw: prvp.Prefix(draw.sequence()[:2]),
    lambda draw: own_code.AllOrNone(**draw.group(), bucket=draw.bucket()),
    lambda draw: own_code.CountsDiffer(*draw.two_names(), draw.bucket()),
    lambda draw: own_code.MadeInPairs(draw.some_names(), draw.bucket()),
    _quota,
    _forbidden,
    _due,
    _weighted_counts,
]


def _draw_rules(case, draw):
    makers = list(RULES_ON_ANY_BUCKETS)
    if draw.knows_buckets:
        makers += RULES_THAT_NAME_BUCKETS
    if draw.knows_buckets and case.options.get("timing") == "packed":
        makers += [_due] * 8
    if draw.knows_buckets and case.is_by_the_clock:
        makers += [_due, _forbidden] * 6
    judge, witness = oracle.Oracle(case, draw.batches), draw.sequence()
    for _ in range(draw.rng.choice([0, 1, 1, 2, 2, 3, 4])):
        make = draw.rng.choice(makers)
        rule = make(draw)
        if draw.chance(0.4) and _may_be_soft(rule, judge):
            case.features.add("soft rule")
            rule = replace(rule, soft=True, weight=draw.rng.choice([1, 1, 3, 1000]))
            if rule.weight > 1:
                case.features.add("weighted rule")
        else:
            for _ in range(TRIES_FOR_A_HARD_RULE):
                if judge.violations(rule, witness):
                    rule = make(draw)
        _add_rule(case, draw.rng, rule)
        _note_sequencing_rule(case, rule)


def _may_be_soft(rule, judge):
    """A soft limit on a cost with fractions is scaled. One with requirements, or a hole, is refused."""
    if rule.type not in ("changeovers", "max_cost"):
        return not judge.is_hole(rule)
    limited = judge.limited_by(rule)
    if isinstance(limited, prvp.Setups):
        return False
    prices = list(getattr(limited, "prices", {}).values())
    for prices_from in (getattr(limited, "table", None) or {}).values():
        prices += prices_from.values()
    return all(price == int(price) for price in prices) and not isinstance(limited, own_code.LastBucket)


def _note_sequencing_rule(case, rule):
    case.features.add("sequencing rule")
    if rule.type == "max_cost":
        _note_cost(case, rule.cost)
    if isinstance(rule, own_code.MadeInPairs):
        case.features.add("helper variables")
    limits_a_sum = rule.type == "max_cost" and isinstance(rule.cost, prvp.Changeovers)
    if limits_a_sum or isinstance(rule, own_code.AllOrNone | own_code.CountsDiffer):
        case.features.add("logic")


def _draw_orders(case, draw):
    """One or two orders of a product. With times, their dates are on a calendar that has a break."""
    instance, rng = case.instance, draw.rng
    if not draw.chance(0.5 if case.is_by_the_clock else 0.2):
        return
    product = rng.choice([made for made in instance.products if made.demand])
    is_soft = draw.chance(0.5)
    last_units = sorted({rng.randint(1, product.demand) for _ in range(2)})
    horizon = instance.horizon or draw.batches.buckets
    times = sorted(rng.randint(1, math.ceil(horizon)) for _ in last_units)
    orders = []
    for earlier_units, last_unit, time in zip([0, *last_units], last_units, times, strict=False):
        if instance.has_times:
            due = (
                f"2027-03-01T06:{time:02}"
                if time <= 3
                else f"2027-03-01T{7 + (time - 3) // 60:02}:{(time - 3) % 60:02}"
            )
            case.due_dates.append(prvp.Due(product.name, last_unit, time=time, soft=is_soft))
        else:
            due = str(time)
            case.due_dates.append(prvp.Due(product.name, last_unit, time, soft=is_soft))
        orders.append(CustomerOrder(f"to {last_unit}", product.name, last_unit - earlier_units, due, is_soft))
    case.instance = replace(instance, orders=orders)
    case.features.update(["orders", "sequencing rule", "rule due"])
    if is_soft:
        case.features.add("soft rule")
    if instance.has_times:
        case.features.update(["shifts"] if draw.has_takt() else ["shifts", "due time"])
        calendar = Calendar.of("2027-03-01T06:00", "Mo 06:00-06:03,07:00-23:00")
        case.instance = replace(case.instance, time_unit="min", calendar=calendar)


def _draw_entry(case, draw):
    takes_one_model = case.entry == "solve" and case.options["objective"] != "cost-then-max"
    if takes_one_model and draw.knows_buckets and draw.chance(0.2):
        case.features.add("build, then solve")
        case.entry = "build"
    elif draw.knows_buckets and draw.chance(0.2):
        case.features.add("initial")
        case.options["initial"] = draw.sequence()
    if draw.knows_buckets and draw.chance(0.5 if case.entry == "build" else 0.07):
        case.features.add("native constraint")
        case.pinned = draw.rng.choice(draw.names), draw.bucket()
    case.formulation = draw.rng.choice(["auto", "auto", "bands", "counters", "textbook", own_code.Cells])
    case.features.add(f"formulation {getattr(case.formulation, '__name__', case.formulation)}")
