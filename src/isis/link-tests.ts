/** The MTU and BFD tests that an adjacency must pass to go from 2-Way to Report: RFC 7177 sections 5 and 6. */
import type { Mac, SystemId } from '../wire/ids.ts';
import type { MtuPdu } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import type { AdjacencyCheckpoint } from './checkpoint.ts';
import type { Circuit } from './circuit.ts';
import { MtuTest } from './mtu-test.ts';
import { PRIORITY } from './port.ts';

const NO_SYSTEM: SystemId = '0000.0000.0000';

export class LinkTests {
  private probes = 0;

  constructor(
    private readonly circuit: Circuit,
    private readonly raise: (adjacency: Adjacency, event: 'A6' | 'A7') => void,
    private readonly changed: () => void,
  ) {}

  /** `saved` is the MTU result from before a restart, which stands until the new test ends. */
  start(adjacency: Adjacency, saved?: AdjacencyCheckpoint['mtu']): void {
    const { host, port } = this.circuit;
    port.bfd.review();
    if (!port.settings.mtuTest || !this.circuit.isPeer(adjacency)) {
      this.review(adjacency);
      return;
    }
    adjacency.mtuTest = new MtuTest({
      clock: host.env.clock,
      helloIntervalMs: host.helloIntervalMs,
      sz: () => host.sz(),
      tries: port.settings.mtuTries,
      portMtu: () => port.link.mtu,
      probe: (size) => {
        const probeId = (host.level * 256 + port.id) * 2 ** 32 + (this.probes++ >>> 0);
        this.send(adjacency.mac, { kind: 'mtu-probe', probeId, prober: host.systemId, responder: NO_SYSTEM, size });
        return probeId;
      },
      concluded: () => this.mtuConcluded(adjacency),
    });
    if (saved) Object.assign(adjacency.mtuTest, { result: saved.verdict, tested: saved.tested, limit: saved.limit });
    adjacency.mtuTest.start();
  }

  /** Raises event A6 if both tests pass, and A7 if not. */
  review(adjacency: Adjacency): void {
    const { result } = adjacency.mtuTest ?? {};
    const passes =
      result !== 'pending' && result !== 'failed' && (this.circuit.port.bfd.sessionWith(adjacency)?.passes ?? true);
    this.raise(adjacency, passes ? 'A6' : 'A7');
  }

  retestMtu(): void {
    for (const adjacency of this.circuit.adjacencies) adjacency.mtuTest?.start();
  }

  /** Answers an MTU-probe with an MTU-ack of the same size, or passes an MTU-ack to its test. */
  receive(src: Mac, pdu: MtuPdu): void {
    const { host, port, adjacencies } = this.circuit;
    if (pdu.kind === 'mtu-probe') {
      if (pdu.size <= port.link.mtu) this.send(src, { ...pdu, kind: 'mtu-ack', responder: host.systemId });
    } else if (pdu.prober === host.systemId) {
      adjacencies.find(({ mac }) => mac === src)?.mtuTest?.acknowledged(pdu.probeId, pdu.size);
    }
  }

  private send(dst: Mac, pdu: MtuPdu): void {
    this.circuit.port.sendPdu(this.circuit.designatedVlan, dst, pdu, PRIORITY.adjacency);
  }

  private mtuConcluded(adjacency: Adjacency): void {
    const { circuit } = this;
    const { result, limit } = adjacency.mtuTest as MtuTest;
    const link = { neighbor: circuit.nameOf(adjacency), portMtu: circuit.port.link.mtu };
    if (result === 'failed')
      circuit.warn(
        'mtu-failed',
        { ...link, sz: circuit.host.sz() },
        'link not used: its MTU is below the campus minimum',
      );
    if (limit)
      circuit.warn(
        'mtu-limit',
        { ...link, linkMtu: limit },
        "probes suggest that the link's MTU is smaller than the port's: larger frames may be lost",
      );
    this.review(adjacency);
    this.changed();
  }
}
