import { showByTopology } from '../../cli/command.ts';
import { LEVEL } from '../../cli/table.ts';
import type { TopologyRow } from '../../rbridge/views/rows.ts';

/** A table has a line for each link, and the topology's own columns below the last of them. */
type Line = TopologyRow & { readonly continued?: boolean };

const once =
  <T>(cell: (row: Line) => T) =>
  (row: Line): T | string =>
    row.continued ? ' ' : cell(row);

export default showByTopology<Line>(
  'topologies',
  'Each topology: its members, and which of our links are in it',
  [
    LEVEL,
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
    ['RULES', once((row) => (row.id === 0 ? 'all other frames' : row.rules.join(', or '))), { below: true }],
    [
      'MEMBERS',
      once((row) => [...row.members, ...row.unreachable.map((name) => `${name} (unreachable)`)]),
      { below: true },
    ],
  ],
  {
    expand: (row) =>
      row.links.length > 0
        ? row.links.map((link, index) => ({ ...row, links: [link], continued: index < row.links.length - 1 }))
        : [row],
  },
);
