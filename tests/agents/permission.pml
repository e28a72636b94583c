/* Permission on one link (matchcover/agents/links/permission.py, and Agent._move), for spin.
 *
 * An update is never used up: once sent, it may arrive at any time, any number of times, or never.
 * That covers loss, delay, copies and reordering, even across incarnations. The model drops the serials,
 * so it allows more than the code does. Either agent may restart, with or without its monitor,
 * and may drop the link or forget the other end, at any moment.
 *
 * Each -D flag takes out one safeguard, and spin must then find a bare link.
 */

#define INCARNATIONS 2
#define REQUESTS 2 /* In an incarnation. */

/* An update's request, as a number: which of the sender's incarnations, and which of that incarnation's requests. */
#define NUMBER(incarnation, request) (incarnation * REQUESTS + request - 1)
#define BIT(number) (1 << (number))

bit monitoring[2];   /* The truth. */
bit known[2];        /* The link is in the agent's state. */
bit inside[2];       /* Its `inside` command has succeeded, and no other has begun since. */
bit held[2];
byte incarnation[2], drawn[2], request[2];
byte asks[2];        /* The requests that this agent has ever shown, */
byte grants[2];     /* and those of the other's that it has ever granted. */

#define BARE (known[0] && known[1] && !monitoring[0] && !monitoring[1])

inline grant(number) {
    grants[me] = grants[me] | BIT(number);
#ifndef KEEP_REQUEST
    request[me] = 0;
    held[me] = 0
#endif
}

#ifdef GRANT_EARLY
#define MAY_GRANT true
#else
#define MAY_GRANT inside[me]
#endif

#ifdef REUSE_REQUESTS
#define OWN NUMBER(0, request[me])
#else
#define OWN NUMBER(incarnation[me], request[me])
#endif

#ifdef ADOPT_EARLY
#define MAY_ADOPT true
#else
#define MAY_ADOPT (inside[me] || held[me])
#endif

active [2] proctype agent() {
    byte me = _pid, other = 1 - _pid;
end:
    do
    :: d_step { !inside[me] -> monitoring[me] = 1; inside[me] = 1 }  /* `inside` succeeds. */
    :: d_step { held[me] || !known[me] -> inside[me] = 0; monitoring[me] = 0; assert(!BARE) }
    :: d_step { !known[me] && MAY_ADOPT -> known[me] = 1; assert(!BARE) }
    :: d_step { request[me] == 0 && drawn[me] < REQUESTS ->
                drawn[me]++; request[me] = drawn[me]; asks[me] = asks[me] | BIT(OWN) }
    :: d_step { request[me] && (grants[other] & BIT(OWN)) -> held[me] = 1 }
    :: d_step { MAY_GRANT && (asks[other] & BIT(0)) -> grant(0) }
    :: d_step { MAY_GRANT && (asks[other] & BIT(1)) -> grant(1) }
    :: d_step { MAY_GRANT && (asks[other] & BIT(2)) -> grant(2) }
    :: d_step { MAY_GRANT && (asks[other] & BIT(3)) -> grant(3) }
    :: held[me] = 0                                            /* It forgets the other end, */
    :: known[me] = 0                                           /* or the link lapses, */
    :: d_step { known[me] = 0; held[me] = 0; request[me] = 0 }  /* or is dropped. */
    :: atomic { incarnation[me] + 1 < INCARNATIONS ->
                incarnation[me]++; known[me] = 0; inside[me] = 0; held[me] = 0;
                drawn[me] = 0; request[me] = 0;
                if
                :: monitoring[me] = 0  /* The machine restarted too. */
                :: skip
                fi }
    od
}
