/**
 * Tells other RBridges which of their learned addresses are stale, and acts when they tell us: RFC 8383.
 *
 * A forwarder that loses a link names the stations that were on it. A border speaks for the RBridges on one side of
 * it, whose LSPs the other side cannot see. The programs keep each message in its level, and the DBRB's daemon relays
 * it, since area-local labels must be left out and the nicknames of a single-nickname area replaced.
 */
import type { Port } from '../../isis/port.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import { LogRateLimiter } from '../../runtime/timers.ts';
import { type AddressFlush, macNumber, readAddressFlush } from '../../wire/address-flush.ts';
import { formatNickname, isUsableNickname, type Nickname } from '../../wire/ids.ts';
import { ALL_LABELS, formatRanges, inRanges, mergeRanges, subtractRanges, toRanges } from '../../wire/labels.ts';
import type { MacKey, Outputs } from '../outputs.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import type { Topology } from '../topology.ts';
import type { Loss } from './losses.ts';
import { EARLIER_LIFE_AFTER_MS, FlushSender, ORIGINATE_AFTER_MS, RELAY_AFTER_MS } from './sender.ts';

/** Each message costs a sweep of the MAC table, and can be forged (section 4), so only this many a second are obeyed. */
const MAX_PER_SECOND = 200;

export class Flusher {
  private readonly sender: FlushSender;
  private readonly logLimiter: LogRateLimiter;
  private second = { endsAt: 0, received: 0 };
  private flushedEarlierLife = false;

  constructor(
    private readonly rbridge: RBridge,
    private readonly outputs: Pick<Outputs, 'forget'>,
  ) {
    this.sender = new FlushSender(rbridge);
    this.logLimiter = new LogRateLimiter(rbridge.env.clock);
  }

  /** Announces that these stations, which were on one of our ports, are no longer behind us. */
  stationsLost(slot: PortSlot, stations: readonly MacKey[]): void {
    const { levels, ports, config } = this.rbridge;
    const port = ports.at(slot);
    const localLabels = mergeRanges(config.areaLocalLabels);
    for (const topology of levels.topologies) {
      const lost = stations.filter((station) => station.topology === topology.id);
      if (lost.length === 0) continue;
      const rib = port ? topology.stationsOf(port) : topology.home;
      const localRib = port ? topology.localStationsOf(port) : rib;
      const isLocal = ({ label }: MacKey): boolean => inRanges(localLabels, label);
      const campusWide = flushOf(
        ownNickname(rib),
        lost.filter((station) => !isLocal(station)),
      );
      this.sender.send(localRib, flushOf(ownNickname(localRib), lost.filter(isLocal)), ORIGINATE_AFTER_MS);
      this.sender.send(rib, campusWide, ORIGINATE_AFTER_MS);
      this.sendBeyond(topology, rib, campusWide, ORIGINATE_AFTER_MS);
    }
  }

  /** After a calculation, a border passes on what link state shows to be stale. Returns whether our LSPs have changed. */
  review(): boolean {
    this.flushEarlierLife();
    let changed = false;
    for (const topology of this.rbridge.levels.topologies) {
      const joined = joinedRibs(topology);
      this.flushGroups(topology);
      for (const rib of joined) {
        const losses = rib.calculation && rib.losses.review(rib.calculation.campus, rib.role?.aggregated ?? false);
        for (const loss of losses ?? []) changed = this.passOn(topology, rib, loss) || changed;
      }
    }
    return changed;
  }

  /** Takes the data of a message that arrived in `rib`. One that came as unicast is for us alone, and is not relayed. */
  receive(port: Port, rib: Rib, ingress: Nickname, data: Buffer, flooded: boolean): void {
    const { env, config, levels } = this.rbridge;
    const refusal = config.addressFlush ? this.checkRate() : 'disabled';
    const message = refusal ? undefined : readAddressFlush(data);
    port.count(message ? 'address-flush-received' : `rejected-address-flush-${refusal ?? 'corrupt'}`);
    const topology = levels.topologies.find(({ id }) => id === rib.topology);
    const campus = rib.calculation?.campus;
    if (!message || !topology || !campus) return;

    const node = campus.holders.get(ingress)?.node;
    const fromOurArea = rib !== topology.level2 && node !== undefined;
    const nicknames = message.nicknames.length > 0 ? message.nicknames.filter(isUsableNickname) : [ingress];
    const labels = fromOurArea ? message.labels : subtractRanges(message.labels, config.areaLocalLabels);
    if (labels.length === 0) return;
    // Not every link can carry a message in another topology, so one in topology zero speaks for all: RFC 8377 5.3.
    for (const nickname of new Set(nicknames))
      this.outputs.forget({ where: { nickname }, topology: topology.id || undefined, labels, macs: message.macs });
    if (this.logLimiter.allows('received'))
      env.log.info({ from: formatNickname(ingress), labels: formatRanges(labels) }, 'flushing addresses on request');

    if (!flooded) return;
    const flush = { ...message, nicknames, labels };
    // A border has sent its message into each of its own levels already.
    if (rib === topology.level2) {
      for (const area of topology.areas)
        if (area.role?.designated && !isBorderOf(area, ingress)) this.sender.send(area, flush, RELAY_AFTER_MS);
    } else if (fromOurArea && rib.role?.designated && !isBorderOf(rib, ingress)) {
      this.sendBeyond(topology, rib, flush, RELAY_AFTER_MS);
    }
  }

  stop(): void {
    this.sender.stop();
  }

  private checkRate(): 'rate-limited' | undefined {
    const now = this.rbridge.env.clock.now();
    if (now >= this.second.endsAt) this.second = { endsAt: now + 1000, received: 0 };
    return ++this.second.received > MAX_PER_SECOND ? 'rate-limited' : undefined;
  }

  /**
   * After a cold start we cannot name the stations that were behind us, and our lost counters begin again. If we were
   * away for less than another RBridge's SPF delay, nothing else tells it that they may have a new forwarder.
   */
  private flushEarlierLife(): void {
    const { base, all } = this.rbridge.levels;
    if (this.flushedEarlierLife || ownNickname(base.home).length === 0) return;
    if (!all.some(({ instance }) => instance.core.originator.foundEarlierLsp)) return;
    this.flushedEarlierLife = true;
    for (const rib of base.ribs)
      this.sender.send(rib, { nicknames: ownNickname(rib), labels: ALL_LABELS }, EARLIER_LIFE_AFTER_MS);
  }

  /** RFC 9183 5.2. Our leaves know a lost border's stations by the nicknames of its fellows too. */
  private flushGroups({ areas, brokenGroups }: Topology): void {
    const nicknames = [...new Set(brokenGroups.splice(0))];
    for (const area of areas)
      if (area.role?.designated)
        this.sender.send(area, { nicknames, labels: area.role.labelsInside }, ORIGINATE_AFTER_MS);
  }

  /** Returns whether it raised a counter in our LSPs. */
  private passOn(topology: Topology, from: Rib, loss: Loss): boolean {
    const { nickname, withdrawn, forwarderLost, gone, isBorder, sendsFlushes } = loss;
    const inLevel2 = from === topology.level2;
    // The areas see for themselves that a Level 2 nickname has gone, since we stop announcing it.
    if (inLevel2 && gone) return false;
    const relaysCounters = inLevel2 && isBorder;
    if (from.role?.aggregated && withdrawn.length > 0) {
      // Outside, the whole area is behind the same nicknames, so we name the stations that we knew behind this one.
      const removed = (stations: readonly MacKey[]): void =>
        this.sendBeyond(topology, from, flushOf([nickname], stations), ORIGINATE_AFTER_MS);
      this.outputs.forget({ where: { nickname }, topology: topology.id, labels: withdrawn, removed });
    } else if (!relaysCounters) {
      this.sendBeyond(topology, from, { nicknames: [nickname], labels: withdrawn }, ORIGINATE_AFTER_MS);
    }
    // Any port that goes down raises its RBridge's counter. If that RBridge names the stations itself, we spare the
    // other levels a new LSP.
    const lost = mergeRanges([...withdrawn, ...(sendsFlushes && !relaysCounters ? [] : forwarderLost)]);
    const labels = subtractRanges(lost, this.rbridge.config.areaLocalLabels);
    if (labels.length === 0) return false;
    for (const rib of joinedRibs(topology)) if (rib !== from) rib.lostCounters.raise(labels);
    return true;
  }

  /** On a border, sends a flush about one level's RBridges into all our other levels. */
  private sendBeyond(topology: Topology, from: Rib, flush: AddressFlush, delaysMs: readonly number[]): void {
    const joined = joinedRibs(topology);
    if (!joined.includes(from)) return;
    const outside = {
      nicknames: from.role?.aggregated ? from.role.group : flush.nicknames,
      labels: subtractRanges(flush.labels, this.rbridge.config.areaLocalLabels),
      macs: flush.macs,
    };
    for (const rib of joined) if (rib !== from) this.sender.send(rib, outside, delaysMs);
  }
}

function ownNickname({ calculation }: Rib): Nickname[] {
  return calculation?.table.nickname ? [calculation.table.nickname] : [];
}

function flushOf(nicknames: readonly Nickname[], stations: readonly MacKey[]): AddressFlush {
  return {
    nicknames,
    labels: toRanges(stations.map(({ label }) => label)),
    macs: toRanges(stations.map(({ mac }) => macNumber(mac))),
  };
}

/** The areas that we are a border of, with Level 2. There are none if we are no border. */
function joinedRibs({ areas, level2 }: Topology): Rib[] {
  const bordered = areas.filter(({ role }) => role);
  return bordered.length > 0 && level2 ? [...bordered, level2] : bordered;
}

function isBorderOf({ calculation }: Rib, nickname: Nickname): boolean {
  const node = calculation?.campus.holders.get(nickname)?.node;
  return node !== undefined && calculation?.campus.borders.nodes.includes(node) === true;
}
