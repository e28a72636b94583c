/* One link whose monitors die, and whose agents are drained and stopped (matchcover/agents/agent.py,
 * monitor.py and aside.py), for spin. permission.pml has the restarts and the reordering; here an
 * update is only late, or replaced by a newer one.
 *
 * Two things must hold. An end stops its monitor, ends a drain, or leaves without a warning only if
 * the other's monitor runs, or has died by itself. And when nothing more will happen, the link is
 * bare only if neither end can have a monitor.
 *
 * Each -D flag takes out one safeguard, and spin must then find a bare link.
 */

#define ACCIDENTS 3
#define DRAINED 1
#define STOPPING 2

typedef Update { byte request, grant, aside; bit inside, failing }

bit monitoring[2], died[2], broken[2]; /* The truth. A broken command starts no monitor. */
bit chosen;                            /* The end that the rules put inside. */
bit gone[2], silent[2], wants[2];
byte drawn[2];
Update own[2], sent[2], heard[2];      /* By sender. */

#define SAME(a, b) (a.request == b.request && a.grant == b.grant && a.aside == b.aside && \
                    a.inside == b.inside && a.failing == b.failing)
#define COPY(a, b) a.request = b.request; a.grant = b.grant; a.aside = b.aside; \
                   a.inside = b.inside; a.failing = b.failing

#define HELD (!silent[me] && own[me].request && heard[other].grant == own[me].request)
#define TAKEN_OVER (HELD && heard[other].inside)
#define OBSTACLE (silent[me] || heard[other].aside == STOPPING || heard[other].failing)
#define WATCHED_THERE (monitoring[other] || died[other])

#define COVERS (silent[me] || (heard[other].aside && heard[other].aside != own[me].aside))
#define DECISION (own[me].aside != STOPPING && \
                  (COVERS || (own[me].aside == heard[other].aside && chosen == me)))

#ifdef DROP_SILENT
#define NEEDED (!silent[me] && (wants[me] || !HELD))
#elif defined(DRAIN_AT_ONCE)
#define NEEDED (wants[me] || (!HELD && own[me].aside != DRAINED))
#else
#define NEEDED (wants[me] || !HELD)
#endif

#ifdef STAY_DRAINED
#define STARTS (NEEDED && own[me].aside != DRAINED)
#else
#define STARTS NEEDED
#endif

#ifdef DONE_AT_ONCE
#define DRAIN_IS_DONE true
#else
#define DRAIN_IS_DONE (TAKEN_OVER && !own[me].inside)
#endif

#ifdef STOP_AT_ONCE
#define MAY_LEAVE true
#else
#define MAY_LEAVE (TAKEN_OVER || OBSTACLE)
#endif

/* What an agent does after every event. */
inline step() {
    wants[me] = DECISION;
    if
    :: !wants[me] && !own[me].request -> drawn[me]++; own[me].request = drawn[me]
    :: wants[me] && own[me].inside ->
       own[me].request = 0;
       own[me].grant = (heard[other].request -> heard[other].request : own[me].grant)
    :: else
    fi;
#ifndef KEEP_GRANT
    own[me].grant = (own[me].failing -> 0 : own[me].grant)
#endif
}

active [2] proctype agent() {
    byte me = _pid, other = 1 - _pid;
    d_step { step() };
end:
    do
    :: d_step { !silent[other] && SAME(sent[me], heard[me]) && !SAME(own[me], sent[me]) ->
                COPY(sent[me], own[me]) }
    :: d_step { !silent[me] && !SAME(sent[other], heard[other]) ->
                COPY(heard[other], sent[other]); step() }
    :: d_step { gone[other] && !silent[me] -> silent[me] = 1; step() }
    :: d_step { wants[me] != DECISION -> step() }
#ifndef NO_CHECK
    :: d_step { own[me].inside && !monitoring[me] -> own[me].inside = 0 }
#endif
    :: d_step { STARTS && !own[me].inside && !broken[me] ->
                monitoring[me] = 1; died[me] = 0; own[me].inside = 1; own[me].failing = 0; step() }
    :: d_step { STARTS && !own[me].inside && broken[me] && !own[me].failing ->
                own[me].failing = 1; step() }
    :: d_step { !NEEDED && own[me].inside && heard[other].inside && own[me].aside != STOPPING ->
                own[me].inside = 0; monitoring[me] = 0; assert(WATCHED_THERE) }
    :: own[me].aside == DRAINED && DRAIN_IS_DONE && !WATCHED_THERE -> assert(false)
    :: atomic { own[me].aside == STOPPING && MAY_LEAVE ->
                assert(WATCHED_THERE || OBSTACLE); gone[me] = 1 };
       break
    od
}

#define UNABLE(end) (broken[end] || gone[end])

active proctype world() {
    byte left = ACCIDENTS;
    bit at;
    do
    :: atomic { left > 0 -> left--;
                if :: !gone[0] -> at = 0 :: !gone[1] -> at = 1 :: else fi;
                if
                :: chosen = !chosen
                :: monitoring[at] -> monitoring[at] = 0; died[at] = 1;
                   if :: broken[at] = 1 :: skip fi
                :: broken[at] -> broken[at] = 0
                :: own[at].aside == 0 -> own[at].aside = DRAINED
                :: own[at].aside == DRAINED -> own[at].aside = 0
                :: own[at].aside = STOPPING
                fi;
                at = 0 }
    :: break
    od;
    timeout;
    assert(monitoring[0] || monitoring[1] || (UNABLE(0) && UNABLE(1)))
}
