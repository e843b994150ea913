"""The solvers' own options under which their bounds and verdicts still hold. Any other option voids them.

Names are in lower case, and may have a shell's wildcards. `name=value` admits only those values.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Known:
    """harmless: limits, relative gaps, output, and choices of strategy.
    amounts: absolute gaps and targets, which are in the objective's units and only end the search.
    cutoffs: in the objective's units too; the solver leaves out the solutions that cost more.
    tolerances: harmless up to the value given, which is the solver's default.
    """

    harmless: str = ""
    amounts: str = ""
    cutoffs: str = ""
    tolerances: Mapping[str, float] = field(default_factory=dict)


_HIGHS = Known(
    harmless="""
        time_limit *_iteration_limit mip_max_* mip_rel_gap threads parallel random_seed
        output_flag log_* timeless_log mip_min_logging_interval mip_report_level mip_improving_solution_*
        write_* solution_file ranging
        presolve run_crossover solver=choose solver=simplex solver=ipm solver=ipx solver=hipo
        mip_lp_solver mip_ipm_solver simplex_*strategy simplex_update_limit simplex_m??_concurrency
        mip_detect_symmetry mip_allow_* mip_heuristic_* mip_root_presolve_only mip_lifting_for_probing
        mip_lp_age_limit mip_pool_* mip_pscost_minreliable mip_find_analytic_centre
        user_objective_scale=0 user_bound_scale=0
    """,
    amounts="mip_abs_gap objective_target",
    cutoffs="objective_bound",
    tolerances={
        "mip_feasibility_tolerance": 1e-6,
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
        "ipm_optimality_tolerance": 1e-8,
    },
)

_SCIP = Known(
    harmless="""
        limits/* display/* table/* timing/* memory/* visual/* randomization/* parallel/m??nthreads
        heuristics/* nodeselection/* cutselection/* estimation/restarts/*
        branching/*/priority branching/relpscost/* branching/pscost/* branching/preferbinary branching/score*
        presolving/maxrounds presolving/maxrestarts presolving/*fac presolving/donot*aggr
        presolving/*/maxrounds presolving/*/priority presolving/*/timing
        separating/max*rounds* separating/maxcuts* separating/maxruns separating/minefficacy* separating/poolfreq
        separating/max*bounddist separating/cutagelimit separating/*/freq separating/*/priority separating/*/delay
        separating/*/maxrounds* separating/*/maxsepacuts* separating/*/maxbounddist
        propagating/maxrounds* propagating/*/freq propagating/*/priority propagating/*/maxprerounds
        constraints/*/sepafreq constraints/*/propfreq constraints/*/maxprerounds constraints/*/maxrounds*
        constraints/*/maxsepacuts* constraints/linear/upgrade/* conflict/enable conflict/use*
        lp/threads lp/*algorithm lp/pricing lp/scaling lp/presolving lp/*iterlim lp/solvefreq lp/solutionpolishing
        misc/usesymmetry misc/allow*dualreds misc/catchctrlc misc/printreason
    """,
    amounts="limits/absgap limits/primal limits/dual",
    tolerances={"numerics/feastol": 1e-6, "numerics/dualfeastol": 1e-7},
)

_CPSAT = Known(
    harmless="""
        max_time_in_seconds max_deterministic_time max_num_deterministic_batches max_number_of_conflicts
        max_memory_in_mb relative_gap_limit absolute_gap_limit stop_after_first_solution stop_after_presolve
        num_workers num_search_workers num_full_subsolvers num_violation_ls random_seed log_* name
        subsolvers extra_subsolvers ignore_subsolvers filter_subsolvers interleave_* share_* shared_tree_num_workers
        search_branching randomize_search random_*_ratio permute_* preferred_variable_order initial_polarity
        use_phase_saving restart_* exploit_* hint_conflict_limit repair_hint use_optimization_hints
        linearization_level cut_level add_*_cuts add_lp_constraints_lazily max_num_cuts only_add_cuts_at_level_zero
        max_cut_rounds_at_level_zero root_lp_iterations boolean_encoding_level
        optimize_with_core optimize_with_lb_tree_search use_objective_*_search use_probing_search
        core_minimization_level find_multiple_cores cover_optimization max_sat_* binary_search_num_conflicts
        use_lns use_lns_only use_ls_only use_*_lns lns_* diversify_lns_params
        use_feasibility_* feasibility_jump_* violation_ls_* solution_pool_size
        cp_model_presolve cp_model_probing_level cp_model_use_sat_presolve max_presolve_iterations symmetry_level
        *probing_deterministic_time_limit keep_all_feasible_solutions_in_presolve use_sat_inprocessing
        presolve_inclusion_work_limit=0 fix_variables_to_their_hinted_value=false
    """
)

_GUROBI = Known(
    harmless="""
        timelimit worklimit nodelimit iterationlimit bariterlimit solutionlimit memlimit softmemlimit mipgap
        threads seed concurrentmip nodefile* outputflag logfile logtoconsole displayinterval resultfile solfiles
        method=-1 method=[0-5] nodemethod crossover crossoverbasis barorder barhomogeneous barcorrectors
        simplexpricing normadjust sifting siftmethod degenmoves scaleflag quad numericfocus integralityfocus
        mipfocus branchdir varbranch symmetry disconnected heuristics rins norelheur* pumppasses minrelnodes
        zeroobjnodes submipnodes improvestart* start*limit poolsolutions
        *cuts cutpasses cutaggpasses gomorypasses lazyconstraints
        presolve prepasses precrush predual predeprow presparsify aggregate aggfill dualreductions
    """,
    amounts="mipgapabs bestobjstop bestbdstop",
    cutoffs="cutoff",
    tolerances={"feasibilitytol": 1e-6, "optimalitytol": 1e-6, "intfeastol": 1e-5, "barconvtol": 1e-8},
)

_CPLEX = Known(
    harmless="""
        timelimit dettimelimit mip.limits.* simplex.limits.iterations barrier.limits.iteration mip.tolerances.mipgap
        threads parallel randomseed clocktype workmem workdir *display mip.interval output.* read.datacheck
        lpmethod advance solutiontype barrier.algorithm barrier.crossover barrier.ordering
        simplex.?gradient simplex.crash simplex.pricing simplex.refactor read.scale emphasis.*
        mip.cuts.* mip.strategy.* mip.submip.* mip.ordertype mip.pool.capacity
        mip.polishafter.time mip.polishafter.dettime mip.polishafter.nodes mip.polishafter.solutions
        mip.polishafter.mipgap
        preprocessing.presolve preprocessing.aggregator preprocessing.boundstrength preprocessing.coeffreduce
        preprocessing.dependency preprocessing.dual preprocessing.fill preprocessing.numpass preprocessing.reduce
        preprocessing.reformulations preprocessing.relax preprocessing.repeatpresolve preprocessing.symmetry
    """,
    amounts="mip.tolerances.absmipgap mip.polishafter.absmipgap mip.limits.lowerobjstop mip.limits.upperobjstop",
    cutoffs="mip.tolerances.uppercutoff",
    tolerances={
        "mip.tolerances.integrality": 1e-5,
        "simplex.tolerances.feasibility": 1e-6,
        "simplex.tolerances.optimality": 1e-6,
        "barrier.convergetol": 1e-8,
    },
)

_XPRESS = Known(
    harmless="""
        timelimit soltimelimit maxtime maxstalltime maxcuttime worklimit maxnode maxmipsol lpiterlimit bariterlimit
        maxmemorysoft maxmemoryhard treememorylimit miprelstop *threads randomseed deterministic
        outputlog miplog lplog baroutput defaultalg crossover pricingalg dualgradient scaling numericalemphasis
        nodeselection backtrack varselection branchchoice breadthfirst sbbest sbeffort sbiterlimit miprestart
        heuremphasis heurfreq heursearch* heurdive* feasibilitypump feasibilityjump
        cutstrategy cutfreq cutdepth cutfactor *cutselect *covercuts *gomcuts conflictcuts autocutting
        presolve=[01] presolvepasses preprobing symmetry mipdualreductions
    """,
    amounts="mipabsstop",
    cutoffs="mipabscutoff",
    tolerances={"feastol": 1e-6, "optimalitytol": 1e-6, "miptol": 5e-6, "miprelcutoff": 0.0},
)

_CBC = Known(
    harmless="""
        seconds timemode maxnodes maxsolutions ratiogap threads random*seed loglevel sloglevel
        presolve preprocess=off preprocess=on scaling perturbation strategy nodestrategy strongbranching
        trustpseudocosts cutsonoff cutdepth cutlength passcuts passtreecuts cliquecuts flowcovercuts gomorycuts
        knapsackcuts liftandprojectcuts mixedintegerroundingcuts probingcuts twomircuts zerohalfcuts
        heuristicsonoff feasibilitypump passfeasibilitypump greedyheuristic roundingheuristic rins rens diving*
    """,
    amounts="allowablegap",
    cutoffs="cutoff",
    tolerances={"integertolerance": 1e-6, "primaltolerance": 1e-7, "dualtolerance": 1e-7},
)

_GLPK = Known(
    harmless="""
        tmlim mipgap seed log simplex primal dual std adv bib steep nosteep relax norelax scale noscale
        presol nopresol intopt nointopt xcheck first last mostf drtom pcost dfs bfs bestp bestb
        fpump gomory mir cover clique cuts
    """
)

_SWITCH = range(2)
_COUNT = range(2**31)
_POSITIVE = range(1, 2**31)
# toulbar2 takes these options and no others, so none can void a proof.
TOULBAR2_RANGES: Mapping[str, range | tuple[str, ...]] = {
    "vns": _SWITCH,
    "vnsKmin": _POSITIVE,
    "vnsKmax": _POSITIVE,
    "vnsLDSmin": _POSITIVE,
    "vnsLDSmax": _POSITIVE,
    "btdMode": range(3),
    "order": ("mcs", "min-degree", "min-fill"),
    "vac": _COUNT,
    "hbfs": _SWITCH,
    "DEE": range(5),
    "elimDegree": range(-1, 4),
    "preprocessFunctional": range(3),
    "dichotomicBranching": _SWITCH,
    "lastConflict": _SWITCH,
    "weightedTightness": range(3),
    "solutionBasedPhaseSaving": _SWITCH,
    "seed": _COUNT,
}

KNOWN = {
    "highs": _HIGHS,
    "scip": _SCIP,
    "cpsat": _CPSAT,
    "gurobi": _GUROBI,
    "cplex": _CPLEX,
    "xpress": _XPRESS,
    "cbc": _CBC,
    "glpk": _GLPK,
    "toulbar2": Known(harmless=" ".join(TOULBAR2_RANGES).lower()),
}
