/** One real RBridge with its real maps, in a seeded campus whose other members exist only as Hellos and LSPs. */
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import { fragment } from '../../src/isis/originator.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { readConfig } from '../../src/rbridge/config/config.ts';
import { ownLinkState } from '../../src/rbridge/own-lsp.ts';
import { RBridge } from '../../src/rbridge/rbridge.ts';
import type { Clock } from '../../src/runtime/environment.ts';
import { ALL_ISIS_RBRIDGES, ETHERTYPE_ISIS, writeEthernet } from '../../src/wire/ethernet.ts';
import { writeHello } from '../../src/wire/hello.ts';
import { lspId, nodeId, readMac, readSystemId, type SystemId } from '../../src/wire/ids.ts';
import { MIN_SZ, writeLinkState } from '../../src/wire/link-state.ts';
import { buildLsp, encodePdu } from '../../src/wire/pdu.ts';
import { u16 } from '../../src/wire/tlv.ts';

const LINKS_EACH = 16;
const TREES = 4;
const COSTS = [2000, 2000, 2000, 5000];
const HOLDING_TIME = 3600;

const systemOf = (node: number): SystemId => readSystemId(u16(0x0200, 0, node + 1));
const macOf = (node: number): string => readMac(u16(0x0200, 1, node + 1));

/** We are node zero. */
export class MadeUpCampus {
  readonly rbridge: RBridge;
  readonly plane: DataPlane;
  /** By node: the cost to each neighbour. */
  readonly links: Map<number, number>[];
  onTransmit = (_port: number, _frame: Buffer): void => {};
  private readonly sequences: number[];

  constructor(size: number, clock: Clock) {
    const random = seededRandom(size);
    const below = (limit: number): number => Math.floor(random() * limit);
    this.links = Array.from({ length: size }, () => new Map());
    this.sequences = this.links.map(() => 0);
    for (let made = 0; made < LINKS_EACH * size; ) {
      const [a, b, cost] = [made % size, below(size), COSTS[below(COSTS.length)] as number];
      if (a === b || this.links[a]?.has(b)) continue;
      this.links[a]?.set(b, cost);
      this.links[b]?.set(a, cost);
      made++;
    }

    const neighbors = [...(this.links[0] ?? [])];
    const ports = Object.fromEntries(
      neighbors.map(([, cost], port) => [`p${port}`, { trunk: true, cost, 'mtu-test': false }]),
    );
    const config = readConfig('bench', Buffer.from(JSON.stringify({ nickname: 1, ports: { ...ports, host: {} } })));
    const log = { info: () => {}, warn: () => {}, error: (_: object, message: string) => console.error(message) };
    const plane = new DataPlane(config, log);
    this.plane = plane;
    this.rbridge = new RBridge(
      { clock, log, random },
      config,
      { systemId: systemOf(0), nicknames: [] },
      {
        transmit: (port, frame) => this.onTransmit(port, frame),
        setPorts: (states) => plane.setPorts(states),
        classify: () => 0,
        setForwarding: (forwarding) => plane.setForwarding(forwarding),
        setEsadiStations: () => {},
        forget: () => {},
        rememberNicknames: () => {},
        resumed: () => {},
      },
    );
    for (const [slot, port] of config.ports.entries()) {
      plane.setPort(slot, port);
      this.rbridge.addPort(slot, port);
      this.rbridge.setLink(slot, { up: true, mac: macOf(0), mtu: 1540 });
    }
    for (const [port, [node]] of neighbors.entries()) this.rbridge.receive(port, this.hello(node));
    for (let node = 1; node < size; node++) for (const frame of this.issue(node)) this.rbridge.receive(0, frame);
  }

  /** A node's LSP as it would arrive on our first port, with the next sequence number. */
  issue(node: number): Buffer[] {
    const { config } = this.rbridge;
    const own = ownLinkState(
      { ...config, name: `rb${node}` },
      { ...config, trees: TREES },
      {
        overload: false,
        multilevel: false,
        fglEdge: false,
        nicknames: [{ nickname: node + 1, priority: 0x40 }],
        interests: [{ labels: [1, 1], ipv4Router: true, ipv6Router: true, lostCount: 0, rootBridges: [] }],
        listeners: [],
      },
    );
    const neighbors = [...(this.links[node] ?? [])].map(([other, cost]) => ({ id: nodeId(systemOf(other)), cost }));
    const sequence = ++(this.sequences[node] as number);
    const [sender = 0] = this.links[0]?.keys() ?? [];
    return fragment(writeLinkState({ ...own, neighbors }), 'L1', MIN_SZ).fragments.map((tlvs, number) =>
      frameFrom(
        sender,
        buildLsp({
          scope: 'L1',
          id: lspId(systemOf(node), 0, number),
          sequence,
          lifetime: 1200,
          overload: false,
          isType: 1,
          tlvs,
        }).bytes,
      ),
    );
  }

  close(): void {
    this.rbridge.stop();
    this.plane.close();
  }

  private hello(node: number): Buffer {
    const flags = {
      portId: 1,
      nickname: node + 1,
      outerVlan: 1,
      designatedVlan: 1,
      forwarder: false,
      access: false,
      vlanMapping: false,
      bypassPseudonode: true,
      trunk: true,
    };
    const neighbors = [
      { smallest: true, largest: true, records: [{ mac: macOf(0), mtu: 0, mtuFailed: false, offersOomf: false }] },
    ];
    const tlvs = writeHello({ flags, portCapabilities: 0, scopes: [], neighbors });
    return frameFrom(
      node,
      encodePdu({
        kind: 'lan-hello',
        level: 1,
        maxAreas: 1,
        circuitType: 1,
        source: systemOf(node),
        holdingTime: HOLDING_TIME,
        priority: 64,
        lanId: nodeId(systemOf(node), 1),
        tlvs,
      }),
    );
  }
}

function frameFrom(node: number, payload: Buffer): Buffer {
  return writeEthernet({ dst: ALL_ISIS_RBRIDGES, src: macOf(node), type: ETHERTYPE_ISIS, payload });
}
