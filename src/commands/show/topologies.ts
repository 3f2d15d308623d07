import { showByTopology } from '../../cli/command.ts';
import { LEVEL } from '../../cli/output.ts';
import type { TopologyRow } from '../../rbridge/views/rows.ts';

/** A table has a line for each link, and the topology's own columns on the first of them. */
type Line = TopologyRow & { readonly continued?: boolean };

const once =
  <T>(cell: (row: Line) => T) =>
  (row: Line): T | string =>
    row.continued ? ' ' : cell(row);

export default showByTopology<Line>(
  'topologies',
  'Each topology: its members, and which of our links are in it',
  [
    [LEVEL[0], once(LEVEL[1])],
    ['PORT', ({ links: [link] }) => link?.port],
    ['NEIGHBOURS', ({ links: [link] }) => link?.neighbors],
    [
      'LINK',
      ({ links: [link] }) =>
        link &&
        (link.reason
          ? `${link.neighbors.length > 0 ? 'left out' : 'no TRILL'}: ${link.reason}`
          : link.labelled
            ? 'usable, labelled'
            : 'usable'),
    ],
    ['RULES', once((row) => (row.id === 0 ? 'all other frames' : row.rules.join(', or ')))],
    ['MEMBERS', once((row) => [...row.members, ...row.unreachable.map((name) => `${name} (unreachable)`)])],
  ],
  {
    expand: (row) =>
      row.links.length > 0 ? row.links.map((link, index) => ({ ...row, links: [link], continued: index > 0 })) : [row],
  },
);
