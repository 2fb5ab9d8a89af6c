/* The paper's simple model in Promela, written from the paper and sharing no code with ospf-ns.
 *
 *   -DROUTERS=2|3   -DTRIANGLE (else a line)
 *   -DLOSSES=n      the links lose up to n messages, which the model assumes they never do
 *   -DSAME_TICK     a seeded defect: an LSA may get the stamp of the one before it
 *   -DPRUNE         drop an update as soon as it holds nothing that its receiver lacks
 *
 * Each assertion is named after the property of `ospf-ns check` that it stands for. No statement
 * has a progress label, so any run that is never quiet is a non-progress cycle. */

#ifndef LOSSES
#define LOSSES 0
#endif
#define PLACES 14

#ifdef TRIANGLE
#define linked(a, b) (a != b)
#else
#define linked(a, b) (a == b + 1 || b == a + 1)
#endif

/* An LSA is a byte: its stamp times 8, plus a bit for each neighbour. 0 is none. */
#define stamp(lsa) ((lsa) >> 3)
#define lists(lsa, router) (((lsa) >> (router)) & 1)
#define pair(a, b) ((a) * 3 + (b))
#define knows(a, b) lists(nbrs[a], b)

mtype = { hello, dbd, req, upd };

/* wire[pair(a, b)] is what a has sent to b: a kind, and an LSA or a header of each router. */
chan wire[9] = [PLACES] of { mtype, byte, byte, byte };
byte lsdb[9];
byte nbrs[3];
byte losses = LOSSES;

hidden byte i, j, k, hops, at, next, waiting, true_links;
hidden byte got[3], out[3];
hidden mtype kind;
hidden byte no_overflow, lsdbs_agree, lsdbs_true, routes_deliver;

inline send(to, what) {
  no_overflow = len(wire[pair(me, to)]) < PLACES;
  assert(no_overflow);
  wire[pair(me, to)] ! what, out[0], out[1], out[2]
}

inline flood() {
  for (j : 0 .. ROUTERS - 1) {
    if
    :: knows(me, j) -> send(j, upd)
    :: else
    fi
  }
}

/* Lines 2 to 7 of HELLO, which DBD repeats. */
inline meet() {
  nbrs[me] = nbrs[me] | (1 << sip);
  for (i : 0 .. 2) { out[i] = 0 }
  if
  :: same_tick -> out[me] = stamp(lsdb[pair(me, me)]) * 8 + nbrs[me]
  :: else ->
     out[me] = (stamp(lsdb[pair(me, me)]) + 1) * 8 + nbrs[me];
     lsdb[pair(me, me)] = out[me]
  fi;
  flood();
  for (i : 0 .. 2) { out[i] = stamp(lsdb[pair(me, i)]) * 8 }
  send(sip, dbd)
}

/* Puts in `out` those of the received LSAs or headers that are newer than the LSDB's. */
inline select_newer() {
  for (i : 0 .. 2) { out[i] = (stamp(got[i]) > stamp(lsdb[pair(me, i)]) -> got[i] : 0) }
}

inline handle() {
  wire[pair(sip, me)] ? kind, got[0], got[1], got[2];
  if
  :: (kind == hello || kind == dbd) && !knows(me, sip) -> meet()
  :: else
  fi;
  if
  :: kind == dbd -> select_newer(); send(sip, req)
  :: kind == req && knows(me, sip) ->
     for (i : 0 .. 2) {
       out[i] = (got[i] && stamp(got[i]) <= stamp(lsdb[pair(me, i)]) -> lsdb[pair(me, i)] : 0)
     }
     send(sip, upd)
  :: kind == upd ->
     select_newer();
     for (i : 0 .. 2) { lsdb[pair(me, i)] = (out[i] -> out[i] : lsdb[pair(me, i)]) }
     if
     :: out[0] || out[1] || out[2] -> flood()
     :: else
     fi
  :: else
  fi
}

#define stale(n) (stamp(got[n]) <= stamp(lsdb[pair(k % 3, n)]))

inline prune() {
#ifdef PRUNE
  for (k : 0 .. 8) {
    waiting = len(wire[k]);
    for (j : 1 .. waiting) {
      wire[k] ? kind, got[0], got[1], got[2];
      if
      :: kind == upd && stale(0) && stale(1) && stale(2)
      :: else -> wire[k] ! kind, got[0], got[1], got[2]
      fi
    }
  }
#endif
  skip
}

/* What router `me` does about its neighbour `sip`. The Hello of sip is sent here, at any time
 * before `me` knows it, which also stands for every order of booting. */
proctype port(byte me, sip) {
  bool same_tick;
end:
  do
  :: d_step {
       !knows(me, sip) && !(wire[pair(sip, me)] ?? [hello, 0, 0, 0]) ->
       wire[pair(sip, me)] ! hello, 0, 0, 0
     }
  :: atomic {
       len(wire[pair(sip, me)]) > 0 ->
#ifdef SAME_TICK
       if
       :: nbrs[me] && !knows(me, sip) -> same_tick = true
       :: skip
       fi;
#endif
       d_step { handle(); prune(); same_tick = false }
     }
  :: d_step { losses > 0 && len(wire[pair(sip, me)]) > 0 -> wire[pair(sip, me)] ? _, _, _, _; losses-- }
  od
}

#define sees(me, a, b) (lists(lsdb[pair(me, a)], b) && lists(lsdb[pair(me, b)], a))

/* Follows a packet from i to j. Among three routers a path is direct or by way of the third. */
inline forward() {
  at = i;
  for (hops : 1 .. ROUTERS) {
    if
    :: at == j
    :: else ->
       next = 3 - at - j;
       at = (sees(at, at, j) -> j : (sees(at, at, next) && sees(at, next, j) -> next : at))
    fi
  }
  routes_deliver = routes_deliver && at == j
}

inline judge() {
  lsdbs_agree = true; lsdbs_true = true; routes_deliver = true;
  for (j : 0 .. ROUTERS - 1) {
    true_links = 0;
    for (i : 0 .. ROUTERS - 1) { true_links = true_links | (linked(i, j) << i) }
    for (i : 0 .. ROUTERS - 1) {
      lsdbs_agree = lsdbs_agree && lsdb[pair(i, j)] == lsdb[pair(j, j)];
      lsdbs_true = lsdbs_true && lsdb[pair(i, j)] % 8 == true_links;
      forward()
    }
  }
  skip
}

init {
  atomic {
    run port(0, 1); run port(1, 0);
#if ROUTERS == 3
    run port(1, 2); run port(2, 1);
#ifdef TRIANGLE
    run port(0, 2); run port(2, 0);
#endif
#endif
  }
  timeout;
  if
  :: d_step { judge(); assert(lsdbs_agree) }
  :: d_step { judge(); assert(lsdbs_true) }
  :: d_step { judge(); assert(routes_deliver) }
  fi
}
