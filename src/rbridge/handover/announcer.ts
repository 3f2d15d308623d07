/**
 * When a port starts or stops forwarding a VLAN, tells those who would otherwise go on sending the old way: the next
 * forwarder, the switches on the link, and the rest of the campus.
 */
import { framesOf, sendHandover } from '../../isis/handover-frames.ts';
import type { LanCircuit } from '../../isis/lan-circuit.ts';
import { PRIORITY } from '../../isis/port.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import type { Clock } from '../../runtime/environment.ts';
import { Timer } from '../../runtime/timers.ts';
import { writeRarp } from '../../wire/announcements.ts';
import type { EthernetFrame } from '../../wire/ethernet.ts';
import { expand, toRanges } from '../../wire/labels.ts';
import { chunks } from '../../wire/tlv.ts';
import type { MacSurvey, Outputs } from '../outputs.ts';
import type { PortTable, RBridgePort } from '../port-table.ts';
import type { Stations } from '../stations.ts';
import { type LanActions, LanStations, type SavedStations } from './lan-stations.ts';
import { possibleForwarders, receiveMessage, servingCircuit } from './messages.ts';
import type { VlanStation } from './station-set.ts';

/** 8,000 frames a second, which neither fills a socket's buffer nor holds up the daemon. */
const BURST = { frames: 32, pauseMs: 4 };
const MAX_QUEUED_BURSTS = 8192;

export class StationAnnouncer {
  private readonly lans = new Map<RBridgePort, LanStations>();
  private queue: { readonly port: RBridgePort; readonly isList: boolean; readonly send: () => void }[] = [];
  /** From before a graceful restart, by port name, until each port takes its own. */
  private saved = new Map<string, SavedStations>();
  /** The ports as of the last review. */
  private reviewed?: readonly RBridgePort[];
  private readonly pacing: Timer;
  private readonly sweeping: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly ports: PortTable,
    private readonly stations: Pick<Stations, 'vlansOn'>,
    private readonly ageingMs: number,
    private readonly outputs: Pick<Outputs, 'transmit' | 'forget' | 'inject' | 'sweepSoon'>,
  ) {
    this.pacing = new Timer(clock, () => this.sendBurst());
    this.sweeping = new Timer(clock, () => outputs.sweepSoon?.());
  }

  checkpoint(): [port: string, SavedStations][] {
    return [
      ...this.saved,
      ...[...this.lans].map(([{ name }, lan]): [string, SavedStations] => [name, lan.checkpoint()]),
    ].filter(([, { inherited, received }]) => inherited || received);
  }

  restore(saved: readonly (readonly [port: string, SavedStations])[]): void {
    this.saved = new Map(saved);
  }

  /** Whether some other RBridge depends on hearing of the addresses that we learn, on this port or on any. */
  isSharing(slot?: PortSlot): boolean {
    for (const lan of this.lans.values())
      if (lan.sharing && lan.circuit.port.slot === (slot ?? lan.circuit.port.slot)) return true;
    return false;
  }

  /** To be called when the data plane has the ports' latest states. Returns the ports that have begun to forward a VLAN. */
  review(): RBridgePort[] {
    if (this.reviewed !== this.ports.all)
      for (const port of this.lans.keys()) if (this.ports.at(port.slot) !== port) this.lans.delete(port);
    this.reviewed = this.ports.all;
    const started = this.ports.all.filter((port) => {
      if (this.lans.get(port)?.isSettled(this.stations.vlansOn(port.slot))) return false;
      const lan = this.lanOf(port);
      if (!lan) this.lans.delete(port);
      const release = lan?.circuit.forwarders.releases.take();
      if (lan && release && possibleForwarders(lan.circuit).length > 0) {
        // The next forwarder believes only a neighbour, and needs to know of its appointment.
        lan.circuit.helloNow();
        sendHandover(lan.circuit, release);
        lan.noteRelease([...release.handedOver, ...release.withdrawn]);
      }
      return lan?.review(this.stations.vlansOn(port.slot));
    });
    this.saved.clear();
    this.scheduleSweep();
    return started;
  }

  /** The port is about to be replaced by one with new settings, which is to know the same stations. */
  keepStationsOf(port: RBridgePort): void {
    const lan = this.lans.get(port);
    if (lan) this.saved.set(port.name, lan.checkpoint());
  }

  /** Takes a port off its link, and tells the others on it. The data plane must have stopped forwarding there. */
  leave(port: RBridgePort): void {
    const circuit = servingCircuit(port);
    const release =
      circuit && possibleForwarders(circuit).length > 0 ? circuit.forwarders.releases.takeAll() : undefined;
    for (const each of this.queue) if (each.port === port && each.isList) each.send();
    this.queue = this.queue.filter((each) => each.port !== port);
    this.lans.delete(port);
    for (const each of port.circuits) each.leave();
    if (circuit && release) sendHandover(circuit, release);
  }

  /** A native RBridge Channel message. */
  receive(port: RBridgePort, frame: EthernetFrame): void {
    const lan = this.lanOf(port);
    const received = lan && receiveMessage(lan.circuit, frame);
    if (!lan || !received) return;
    const { sender, message } = received;
    if (message.kind === 'stations') {
      lan.receive(message);
      return;
    }
    const { forwarders } = lan.circuit;
    if (message.kind === 'reach') {
      forwarders.reach.receive(sender, message);
      return;
    }
    // While we listened, we may have taken the frames that the sender put on the link for those of stations on it.
    const listening = [...expand(message.handedOver)].filter((vlan) => forwarders.appointed.get(vlan));
    if (listening.length > 0)
      this.outputs.forget({
        where: { port: port.slot },
        labels: toRanges(listening.map((vlan) => port.labelOf(vlan))),
      });
    forwarders.releases.accept(sender, message);
  }

  /** To be called at the start of each sweep of the MAC table. */
  survey(): MacSurvey | undefined {
    const surveys = [...this.lans.values()].filter((lan) => lan.wantsSurvey).flatMap((lan) => lan.survey() ?? []);
    this.scheduleSweep();
    if (surveys.length === 0) return undefined;
    return {
      add: (station) => {
        for (const survey of surveys) survey.add(station);
      },
      end: () => {
        for (const survey of surveys) survey.end();
        this.scheduleSweep();
      },
    };
  }

  stop(): void {
    this.pacing.stop();
    this.sweeping.stop();
    this.lans.clear();
    this.queue = [];
  }

  private lanOf(port: RBridgePort): LanStations | undefined {
    const circuit = servingCircuit(port);
    if (circuit && !this.lans.has(port)) {
      this.lans.set(
        port,
        new LanStations(circuit, this.ageingMs, this.actionsOn(port, circuit), this.saved.get(port.name)),
      );
      this.saved.delete(port.name);
    }
    return circuit && this.lans.get(port);
  }

  private actionsOn(port: RBridgePort, circuit: LanCircuit): LanActions {
    const { outputs } = this;
    // The port may have lost a VLAN by the time that a burst's turn comes.
    const rarps = (stations: readonly VlanStation[]): Buffer[] =>
      stations
        .filter(([vlan]) => this.stations.vlansOn(port.slot).get(vlan)?.state === 'forwarding')
        .map(([vlan, mac]) => writeRarp(mac, vlan === port.settings.untagged ? undefined : { vlan, priority: 0 }));
    const transmit = (frames: readonly Buffer[], priority = 0): void => {
      for (const frame of frames) outputs.transmit(port.slot, frame, priority);
    };
    const counted = (name: string, frames: Buffer[]): Buffer[] => {
      port.count(name, frames.length);
      return frames;
    };
    return {
      announceOnLink: (stations) =>
        this.enqueue(port, false, stations, (some) => transmit(counted('announced-on-link', rarps(some)))),
      announceToCampus: (stations) =>
        this.enqueue(port, false, stations, (some) =>
          outputs.inject?.(port.slot, counted('announced-to-campus', rarps(some))),
        ),
      share: (list) =>
        this.enqueue(port, true, framesOf(circuit, list), (frames) => transmit(frames, PRIORITY.adjacency)),
    };
  }

  private enqueue<T>(
    port: RBridgePort,
    isList: boolean,
    items: readonly T[],
    send: (some: readonly T[]) => void,
  ): void {
    for (const some of chunks(items, BURST.frames)) {
      if (this.queue.length < MAX_QUEUED_BURSTS) this.queue.push({ port, isList, send: () => send(some) });
      else port.count('handover-list-full', some.length);
    }
    if (this.queue.length > 0 && !this.pacing.running) this.pacing.start(0);
  }

  private sendBurst(): void {
    const next = this.queue.shift();
    if (next && this.lans.has(next.port)) next.send();
    if (this.queue.length > 0) this.pacing.start(BURST.pauseMs);
  }

  private scheduleSweep(): void {
    let due = Number.POSITIVE_INFINITY;
    this.lans.forEach(({ sweepsDue }) => {
      if (sweepsDue.length > 0) due = Math.min(due, sweepsDue[0] as number);
    });
    if (this.outputs.sweepSoon) this.sweeping.startAt(Math.max(due, this.clock.now()));
  }
}
