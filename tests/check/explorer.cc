// Explores the exported automata in whole units of time, by the rules of Uppaal's manual.
// export.rs translates the XML into "model.inc", and compares what this prints with `check`.

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <string>
#include <unordered_set>
#include <vector>

// Uppaal's bounded integer: zero at first, and an error to leave its range.
template <int Low, int High> struct Bounded {
  static constexpr int low = Low, high = High;
  signed char value = 0;
  Bounded() = default;
  Bounded(int given) : value(given) { if (given < Low || given > High) abort(); }
  template <int L, int H> Bounded(Bounded<L, H> other) : Bounded(int(other)) {}
  operator int() const { return value; }
  void operator++(int) { *this = value + 1; }
  void operator--(int) { *this = value - 1; }
};
typedef Bounded<0, 1> Boolean;

enum Sync { none, tau_send, imsg_send, imsg_receive, cast_send, cast_receive };
struct Edge { int source, target; Sync sync; };

#include "model.inc"

ospf routers[N];
qsnd senders[N];

#define VARIABLES(use) \
  use(routers) use(senders) use(sending) use(booted) use(life) use(lsdb) use(last_age) use(busy) use(overflow)
#define SAVE(variable) state.append((const char *)&variable, sizeof variable);
#define LOAD(variable) memcpy((void *)&variable, at, sizeof variable), at += sizeof variable;

std::unordered_set<std::string> seen;
std::deque<const std::string *> waiting;

void load(const std::string &state) {
  const char *at = state.data();
  VARIABLES(LOAD)
}

void reach() {
  // An idle sender's clock is reset before it is next read.
  for (qsnd &sender : senders) if (sender.at == 0) sender.clk = 0;
  std::string state;
  VARIABLES(SAVE)
  auto [place, fresh] = seen.insert(state);
  if (fresh) waiting.push_back(&*place);
}

template <class Automaton> std::vector<int> enabled(Automaton &it, Sync sync, int from = 0) {
  std::vector<int> found;
  for (int edge = 0; edge < int(std::size(it.edges)); edge++)
    if (it.edges[edge].source == it.at && it.edges[edge].sync == sync && it.guard(edge, from))
      found.push_back(edge);
  return found;
}

template <class Automaton> void take(Automaton &it, int edge, int from = 0) {
  it.update(edge, from);
  it.at = it.edges[edge].target;
}

// Returns whether the state has a successor.
bool expand(const std::string &state) {
  bool urgent = false, any = false;
  auto done = [&] { reach(), load(state), any = true; };
  for (int me = 1; me < N; me++) {
    for (int edge : enabled(routers[me], none)) take(routers[me], edge), done();
    for (int edge : enabled(routers[me], tau_send)) take(routers[me], edge), done(), urgent = true;
    for (int edge : enabled(routers[me], imsg_send))
      for (int partner : enabled(senders[me], imsg_receive))
        take(routers[me], edge), take(senders[me], partner), done(), urgent = true;
    for (int edge : enabled(senders[me], cast_send)) {
      // The receivers' guards are read before the sender's update runs.
      std::vector<int> heard[N];
      for (int other = 1; other < N; other++) heard[other] = enabled(routers[other], cast_receive, me);
      take(senders[me], edge);
      for (int other = 1; other < N; other++)
        for (int partner : heard[other]) take(routers[other], partner, me);
      done();
    }
  }
  bool may_wait = !urgent;
  for (int me = 1; me < N; me++) {
    routers[me].local_time++, senders[me].clk++;
    may_wait = may_wait && routers[me].invariant() && senders[me].invariant();
  }
  if (may_wait) done();
  return any;
}

int main() {
  for (int me = 1; me < N; me++) routers[me].me = senders[me].me = me;
  bool always = true, sometimes = false;
  for (reach(); !waiting.empty(); waiting.pop_front()) {
    load(*waiting.front());
    always = always && ALWAYS;
    sometimes = sometimes || SOMETIMES;
    always = expand(*waiting.front()) && always;
  }
  printf("%zu %d %d\n", seen.size(), always, sometimes);
}
