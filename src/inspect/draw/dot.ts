/** A picture in Graphviz's language. */
import { formatNickname, type NodeId } from '../../wire/ids.ts';
import { UNUSABLE_COST } from '../../wire/link-state.ts';
import type { DrawingLayout } from './layout.ts';
import type { DrawnLink, DrawnNode, Picture } from './picture.ts';

type Attributes = Record<string, string | number | false | undefined>;

const COLOR = {
  text: '#1f2933',
  line: '#52606d',
  faint: '#b8c2cc',
  level2: '#2563eb',
  highlight: '#ea580c',
  overload: '#b91c1c',
};
const FILL = {
  plain: 'white',
  marked: '#fed7aa',
  overload: '#fee2e2',
  lan: '#e4e7eb',
  area: '#f1f5f0',
  level2: '#eaf1fe',
};
/** A wide font whose metrics Graphviz knows, so that labels still fit if the viewer substitutes another. */
export const FONT = 'DejaVu Sans';
const SHOWN_NICKNAMES = 2;
const MAX_LABEL = 48;

/** Graphviz reads escapes and entities in labels, and names come from the wire. */
function quote(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;').replaceAll('\n', '\\n')}"`;
}

function list(attributes: Attributes): string {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined && value !== false);
  return `[${given.map(([name, value]) => `${name}=${typeof value === 'number' ? value : quote(String(value))}`).join(' ')}]`;
}

function shortened(name: string): string {
  const letters = [...name];
  return letters.length > MAX_LABEL ? `${letters.slice(0, MAX_LABEL).join('')}…` : name;
}

function nodeLine(node: DrawnNode, { places }: DrawingLayout): string {
  const { id, name, kind, nicknames, overload, border, member, marked, highlighted } = node;
  const place = places?.get(id);
  const more = nicknames.length > SHOWN_NICKNAMES && `${nicknames.length - SHOWN_NICKNAMES} more`;
  const lines = [
    shortened(name),
    ...nicknames.slice(0, SHOWN_NICKNAMES).map(formatNickname),
    more,
    overload && 'overload',
  ];
  const shapes = {
    rbridge: {},
    lan: { shape: 'ellipse', style: 'filled', fillcolor: FILL.lan, height: 0.3 },
    hidden: { style: 'rounded,dashed,filled', label: name.replace(/ (behind|and other) /, '\n$1 ') },
  };
  return `${quote(id)} ${list({
    label: lines.filter(Boolean).join('\n'),
    pos: place && `${place.map((inches) => inches.toFixed(2))}!`,
    ...shapes[kind],
    ...(border && { peripheries: 2 }),
    ...(!member && { color: COLOR.faint, fontcolor: COLOR.faint }),
    ...(overload && { color: COLOR.overload, fillcolor: FILL.overload }),
    ...(highlighted && { color: COLOR.highlight, penwidth: 1.5 }),
    ...(marked && { fillcolor: FILL.marked }),
  })}`;
}

/** The cost that most links have, if there is one. The caption gives it once, to keep the links clear. */
function usualCost({ links }: Picture): number | undefined {
  const costs = links.flatMap((link) => link.costs).filter((cost) => cost !== null && cost !== UNUSABLE_COST);
  const middle = (costs as number[]).sort((a, b) => a - b)[costs.length >> 1];
  return 2 * costs.filter((cost) => cost === middle).length > costs.length ? middle : undefined;
}

class LinkWriter {
  readonly usual: number | undefined;
  private readonly dense: boolean;
  private readonly names: ReadonlyMap<NodeId, string>;

  constructor(
    private readonly picture: Picture,
    private readonly layout: DrawingLayout,
  ) {
    this.usual = usualCost(picture);
    this.names = new Map(picture.nodes.map(({ id, name }) => [id, name]));
    this.dense = picture.links.length > 1.6 * picture.nodes.length && picture.links.length > 12;
  }

  /** Between columns, straight lines from side to side stay clear of the nodes. */
  get straight(): boolean {
    const { engine, places } = this.layout;
    return places !== undefined || (this.dense && engine === 'dot' && this.picture.regions.length === 1);
  }

  line(link: DrawnLink): string {
    const { level, parallel, member, highlighted, towards } = link;
    const [first = 0, second = 0] = link.ends.map((id) => this.layout.columns.get(id));
    const ordered = <T>([a, b]: readonly [T, T]): [T, T] => (first > second ? [b, a] : [a, b]);
    const [[tail, head], [out, back]] = [ordered(link.ends), ordered(link.costs)];
    const cost = (value: number | null): string | false =>
      value === UNUSABLE_COST ? 'unusable' : value !== null && value !== this.usual && String(value);
    const oneWay = (ends: readonly NodeId[], value: number | null): string | false =>
      cost(value) && `${ends.map((id) => shortened(this.names.get(id) ?? id)).join('→')} ${value}`;
    const even = out === back || out === null || back === null;
    const others = link.topologies.filter((id) => id !== 0 && id !== this.picture.topology);
    const label = [
      ...(even ? [cost(out ?? back)] : [oneWay([tail, head], out), oneWay([head, tail], back)]),
      (parallel ?? 1) > 1 && `×${parallel}`,
      others.length > 0 && `T${others.join()}`,
    ];
    const faint = !member || this.picture.highlight !== null;
    const color = highlighted
      ? COLOR.highlight
      : level === 2 && member
        ? COLOR.level2
        : faint
          ? COLOR.faint
          : COLOR.line;
    const arrows = [towards.includes(head), towards.includes(tail)];
    return `${quote(tail)} -- ${quote(head)} ${list({
      [this.straight ? 'xlabel' : 'label']: label.some(Boolean) && ` ${label.filter(Boolean).join(even ? ' ' : '\n')} `,
      color,
      penwidth: highlighted ? (this.dense ? 1.8 : 2.5) : level === 2 ? 1.8 : this.dense && 0.6,
      style:
        (out ?? back) === null && member
          ? 'dotted'
          : (!member || out === UNUSABLE_COST || back === UNUSABLE_COST) && 'dashed',
      dir: arrows[0] ? (arrows[1] ? 'both' : 'forward') : arrows[1] && 'back',
      constraint: this.layout.engine === 'dot' && first === second && 'false',
      ...(this.straight && first !== second && { tailport: 'e', headport: 'w' }),
    })}`;
  }
}

function captionOf({ title, highlight, nodes, links, regions, topology }: Picture, usual?: number): string {
  const key = [
    usual !== undefined && `Unmarked links cost ${usual}`,
    nodes.some(({ border }) => border) && 'borders have a double line',
    regions.some(({ level }) => level === 2) && 'Level 2 links are blue',
    links.some(({ topologies }) => topologies.some((id) => id !== 0 && id !== topology)) && 'T marks a topology',
    links.some(({ member }) => !member) && 'dashed links are not in the topology',
    links.some(({ parallel, costs }) => parallel === null && costs[0] !== null) && 'parallel links show as one',
  ].filter(Boolean);
  const explained = key.join('; ').replace(/^./, (letter) => letter.toUpperCase());
  const wrapped = key.length > 2 ? explained.replace(/^(.{40,}?;) /, '$1\n') : explained;
  // Graphviz crashes on an empty line, so the gap above the caption is a space.
  return [' ', [title, highlight].filter(Boolean).join('. '), wrapped].filter(Boolean).join('\n');
}

export function dotOf(picture: Picture, layout: DrawingLayout): string {
  const { regions, nodes, links } = picture;
  const linkWriter = new LinkWriter(picture, layout);
  const boxes = regions.length > 1 || nodes.some(({ kind }) => kind === 'hidden') ? regions : [];
  const boxed = new Set<NodeId>();
  const clusters = boxes.flatMap(({ name, level }, index) => {
    const members = nodes.filter((node) => node.regions[0] === name);
    for (const { id } of members) boxed.add(id);
    const style = {
      label: name,
      style: 'rounded,filled',
      color: COLOR.faint,
      fillcolor: level === 2 ? FILL.level2 : FILL.area,
    };
    const inside = [`graph ${list({ ...style, labelloc: 't' })}`, ...members.map((node) => nodeLine(node, layout))];
    return members.length > 0 ? [`subgraph cluster_${index} {`, ...inside.map((line) => `  ${line}`), '}'] : [];
  });
  const font = { fontname: FONT, fontcolor: COLOR.text };
  const spacing =
    layout.engine === 'dot'
      ? {
          rankdir: 'LR',
          nodesep: linkWriter.straight ? 0.12 : 0.35,
          ranksep: linkWriter.straight ? Math.min(6, 1 + nodes.length / 14) : 0.4,
        }
      : !layout.places && { mode: 'sgd', overlap: 'false', sep: '+14' };
  const lines = [
    `graph ${list({
      layout: layout.engine,
      ...spacing,
      splines: linkWriter.straight || links.length > 150 ? 'line' : 'true',
      outputorder: 'edgesfirst',
      pad: 0.2,
      label: captionOf(picture, linkWriter.usual),
      ...font,
      fontsize: 12,
    })}`,
    `node ${list({ shape: 'box', style: 'rounded,filled', fillcolor: FILL.plain, color: COLOR.line, ...font, fontsize: 11, width: 0.7, height: 0.4, margin: '0.08,0.04' })}`,
    `edge ${list({ ...font, fontsize: 10, arrowsize: 0.6, len: 1.4 })}`,
    ...clusters,
    ...nodes.filter(({ id }) => !boxed.has(id)).map((node) => nodeLine(node, layout)),
    ...links.toSorted((a, b) => Number(a.highlighted) - Number(b.highlighted)).map((link) => linkWriter.line(link)),
  ];
  return `graph campus {\n${lines.map((line) => `  ${line}\n`).join('')}}\n`;
}
