/** A frame's headers in one line. */
import type { FrameRow } from '../rbridge/views/reports.ts';
import { nameOf } from './probes.ts';

export function describeFrame(frame: FrameRow | null): string {
  if (!frame) return 'a frame too short to read';
  const { src, dst, label, priority, ethertype, topologyLabel, trill } = frame;
  const inner = [
    `${src} > ${dst}`,
    topologyLabel !== null && `topology label ${topologyLabel}`,
    label ? (label.startsWith('fgl') ? label : `VLAN ${label}`) : 'untagged',
    priority > 0 && `priority ${priority}`,
    ethertype !== null && `type 0x${ethertype.toString(16).padStart(4, '0')}`,
  ]
    .filter(Boolean)
    .join(', ');
  if (!trill) return inner;
  const [from, to] = [
    nameOf({ name: trill.ingressName, nickname: trill.ingress }),
    nameOf({ name: trill.egressName, nickname: trill.egress }),
  ];
  return `TRILL from ${from} ${trill.multiDestination ? 'on the tree of' : 'to'} ${to}, hop count ${trill.hopCount}: ${inner}`;
}
