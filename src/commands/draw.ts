import { BaseCommand, json, socket } from '../cli/command.ts';
import { labArgument, shape } from '../cli/labs.ts';
import { Flags } from '../cli/oclif.ts';
import { printJson } from '../cli/output.ts';
import { LAST_TOPOLOGY } from '../wire/topologies.ts';

export default class Draw extends BaseCommand {
  static override summary = 'Draw the campus, with a tree, a topology or a path picked out';
  static override description = 'An RBridge is given by its name, nickname or system ID.';
  static override examples = [
    '<%= config.bin %> draw > campus.svg',
    '<%= config.bin %> draw --tree 1 --topology 7 > tree.svg',
    '<%= config.bin %> draw leaf-spine --size 8 --path leaf1,leaf8 > paths.svg',
    '<%= config.bin %> draw campus.yaml --format dot',
    '<%= config.bin %> draw --around rb7 --hops 2 > part.svg',
  ];
  static override args = { lab: labArgument };
  static override flags = {
    json,
    socket,
    format: Flags.string({
      description: 'What to print; svg unless given',
      options: ['svg', 'dot'],
      exclusive: ['json'],
    }),
    tree: Flags.string({
      description: 'Highlight a tree, by number or root',
      helpValue: 'NUMBER|ROOT',
      exclusive: ['path'],
    }),
    path: Flags.string({ description: 'Highlight all equal-cost paths between two RBridges', helpValue: 'FROM,TO' }),
    topology: Flags.integer({
      description: 'Highlight a topology, or look for the tree or path in it',
      helpValue: 'ID',
      min: 0,
      max: LAST_TOPOLOGY,
    }),
    around: Flags.string({
      description: 'Only the part near this RBridge or LAN; may be repeated',
      helpValue: 'NAME',
      multiple: true,
      multipleNonGreedy: true,
    }),
    hops: Flags.integer({
      description: 'How far --around reaches; 1 unless given',
      helpValue: 'N',
      min: 0,
      dependsOn: ['around'],
    }),
    force: Flags.boolean({ description: 'Draw an SVG even if it is too large to read' }),
    layout: Flags.string({
      description: "One of Graphviz's engines, in place of the one that suits the campus",
      options: ['dot', 'neato', 'fdp', 'circo'],
    }),
    ...shape,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Draw);
    const [{ openSource }, { pictureOf }, { layoutOf }, { dotOf }, { checkCampusSize, checkExcerptSize, excerptOf }] =
      await Promise.all([
        import('../inspect/campus/open.ts'),
        import('../inspect/draw/picture.ts'),
        import('../inspect/draw/layout.ts'),
        import('../inspect/draw/dot.ts'),
        import('../inspect/draw/excerpt.ts'),
      ]);
    const { around, hops = 1, path } = flags;
    // DOT and JSON are for other programs, and are quick at any size.
    const mustBeReadable = !flags.force && !flags.json && flags.format !== 'dot';
    const source = await openSource(args.lab, flags);
    if (mustBeReadable && !around) checkCampusSize(source.view);
    const whole = pictureOf(source, flags);
    const picture = around ? excerptOf(whole, source.view, { around, hops, path }) : whole;
    if (mustBeReadable && around) checkExcerptSize(picture, hops);
    if (flags.json) return printJson(picture);
    const dot = dotOf(picture, layoutOf(picture, flags.layout));
    process.stdout.write(flags.format === 'dot' ? dot : await (await import('../inspect/draw/svg.ts')).svgOf(dot));
    for (const note of args.lab === undefined ? picture.notes : []) this.logToStderr(`Note: ${note}`);
  }
}
