/** Plays a scenario: starts its campus, and checks it at first and after each step. */
import { BROADCAST } from '../support/frames.ts';
import { LAWS, Violation } from './laws.ts';
import { Network } from './network.ts';
import { Oracle } from './oracle.ts';
import { describe } from './scenario.ts';
import { Traffic } from './traffic.ts';

/** The pauses between probes after a change: within the RPF gap, and before and after a holding time. */
const UNSETTLED_MS = [3, 400, 2700];
const RESTART = { awayMs: 500, pausesMs: [100, 1200, 1200, 1200] };

class Play {
  faults = { dead: new Set(), overloaded: new Set(), cut: new Set() };
  step = 0;

  constructor(scenario, network, tally) {
    Object.assign(this, { scenario, network, traffic: new Traffic(scenario, network, tally) });
  }

  run() {
    const { scenario, network, traffic } = this;
    const oneLevel = Object.values(scenario.links).every(
      ({ level, ends }) => !level && !Object.values(ends).some((end) => end.level),
    );
    for (const [step, events] of [[], ...scenario.steps].entries()) {
      this.step = step;
      const afterwards = events.map(([kind, ...operands]) => this[kind](...operands));
      traffic.oracle = new Oracle(scenario, this.faults);
      for (const [index, ms] of UNSETTLED_MS.entries()) {
        network.advance(ms);
        if (step > 0) traffic.probeUnsettled(step * UNSETTLED_MS.length + index, oneLevel);
      }
      network.settle(
        network.quietMs,
        UNSETTLED_MS.reduce((sum, ms) => sum + ms),
      );
      for (const check of afterwards) check?.();
      if (step > 0) traffic.checkOneWay(step + network.seed, 'lost-silent');
      traffic.checkEverything(step);
      // ESADI spreads what was just learned.
      network.advance(500);
    }
  }

  cut(link, node) {
    this.faults.cut.add(`${link} ${node}`);
    this.network.sim.setPlugged({ node, port: link }, false);
  }

  mend(link, node) {
    this.faults.cut.delete(`${link} ${node}`);
    this.network.sim.setPlugged({ node, port: link }, true);
  }

  kill(node) {
    this.faults.dead.add(node);
    this.faults.overloaded.delete(node);
    this.network.kill(node);
  }

  boot(node) {
    this.faults.dead.delete(node);
    this.faults.overloaded.delete(node);
    this.network.boot(node);
  }

  overload(node) {
    if (!this.faults.dead.has(node)) this.faults.overloaded.add(node);
    this.network.sim.node(node).rbridge?.setOverload(true);
  }

  unload(node) {
    this.faults.overloaded.delete(node);
    this.network.sim.node(node).rbridge?.setOverload(false);
  }

  restart(node) {
    const { faults, network, traffic } = this;
    if (faults.dead.has(node) || faults.overloaded.has(node)) return;
    network.restart(node, RESTART.awayMs);
    for (const [round, ms] of RESTART.pausesMs.entries()) {
      network.advance(ms);
      traffic.checkOneWay(round, 'lost-restart');
      const from = traffic.talkers[round % traffic.talkers.length];
      if (from) traffic.flood(from, BROADCAST, 0, 'lost-restart');
    }
  }

  silence(name) {
    this.traffic.stations.find((each) => each.name === name).silent = true;
  }

  /** Gives a check that no table has gone back, for when the campus has settled. */
  move(name, link) {
    return this.traffic.move(name, link);
  }
}

function describeHop({ from, trill, drops = [] }) {
  const hex = (nickname) => `0x${nickname.toString(16)}`;
  const form = trill ? `${hex(trill.ingress)} ${trill.multi ? 'on tree' : 'to'} ${hex(trill.egress)}` : 'native';
  const sender = from.port === 'eth0' ? `station > ${from.node}` : `${from.node} > ${from.port}`;
  return `${sender}: ${form}${drops.length > 0 ? `; dropped at ${drops.join(', ')}` : ''}`;
}

/**
 * Gives the tally of verdicts, and the first `failure` if there is one. `inspect` sees the network as it then is,
 * and gives more lines for the report.
 */
export function play(scenario, transport, inspect = () => []) {
  const tally = {};
  const network = new Network(scenario, transport);
  const game = new Play(scenario, network, tally);
  try {
    game.run();
    return { tally };
  } catch (error) {
    const { law, message, hops = [] } = error instanceof Violation ? error : { law: 'crash', message: error.stack };
    const { step } = game;
    const report = [
      `${law} (${LAWS[law]}), ${step ? `after step ${step}` : 'at the start'}`,
      message,
      ...hops.map((hop) => `  ${describeHop(hop)}`),
      ...describe({ ...scenario, steps: scenario.steps.slice(0, step) }),
      ...inspect(network),
    ];
    return { tally, failure: { law, step, report: report.join('\n  ') } };
  } finally {
    network.close();
  }
}
